"""The features that recipes can name."""

from collections.abc import Callable
from typing import Any, TypeVar

from cardiolet.model.recipe import Unit
from cardiolet.reference.arrays import Floats

Feature = Callable[[Any], Floats]
F = TypeVar("F", bound=Feature)

FEATURES: dict[Unit, dict[str, Feature]] = {"peak": {}, "beat": {}, "window": {}, "intervals": {}}


def feature(on: Unit) -> Callable[[F], F]:
    """Register a function that gives a row of values for each peak, beat, window or run of intervals.

    Its integer twin is the macro of the same name under `templates/features/`.
    """

    def register(function: F) -> F:
        FEATURES[on][function.__name__] = function
        return function

    return register
