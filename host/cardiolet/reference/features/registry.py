"""The features that recipes can name."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cardiolet.model.recipe import Unit
from cardiolet.reference.arrays import Floats
from cardiolet.reference.rounding import Number, Rounded, joined

Columns = Mapping[str, Number]  # by name; a plain array among them must be the device's to the bit
Feature = Callable[[Any], Columns | Floats]
F = TypeVar("F", bound=Feature)

FEATURES: dict[Unit, dict[str, Feature]] = {"peak": {}, "beat": {}, "window": {}, "intervals": {}}
UNSTATED_ERROR = 0.02  # for a feature that says nothing of its rounding; relative above a value of one


class Measured(NamedTuple):
    names: list[str]
    table: Rounded


def feature(on: Unit) -> Callable[[F], F]:
    """Register a function that gives a value in each column for each peak, beat, window or run of intervals.

    It gives `Columns`, or else a bare table. Its integer twin is the macro of the same name under
    `templates/features/`.
    """

    def register(function: F) -> F:
        FEATURES[on][function.__name__] = function
        return function

    return register


def by_name(names: Iterable[str], table: Rounded) -> dict[str, Rounded]:
    return {name: table[:, place] for place, name in enumerate(names)}


def measure(on: Unit, name: str, subject: object) -> Measured:
    columns = FEATURES[on][name](subject)
    if isinstance(columns, Mapping):
        return Measured(list(columns), joined(np.column_stack, list(columns.values())))
    error = UNSTATED_ERROR * np.maximum(np.abs(columns), 1)
    return Measured([str(place) for place in range(columns.shape[1])], Rounded(columns, error))
