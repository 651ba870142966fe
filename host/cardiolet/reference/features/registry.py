"""The features that recipes can name."""

import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.model.recipe import Unit
from cardiolet.reference.arrays import Floats
from cardiolet.reference.rounding import Number, Rounded, joined
from cardiolet_codegen.design import former_names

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

    It gives `Columns`, or else a bare table. Its integer twin is the macro of the same name.
    """

    def register(function: F) -> F:
        name = former_names.listed_as(
            function.__name__, function.__module__.removeprefix("cardiolet.reference.")
        )
        if name in former_names.FEATURES or any(
            name in each and each[name].__module__ != function.__module__ for each in FEATURES.values()
        ):
            raise ValueError(f"there is a feature called {name!r} already")
        FEATURES[on][name] = function
        return function

    return register


def by_name(names: Iterable[str], table: Rounded) -> dict[str, Rounded]:
    return {name: table[:, place] for place, name in enumerate(names)}


def measure(on: Unit, name: str, subject: object) -> Measured:
    if name not in FEATURES[on]:
        raise CardioletError(f'no function for the feature {name!r} is registered with @feature("{on}")')
    function = FEATURES[on][name]
    try:
        columns = function(subject)
    except Exception as failure:
        if function.__module__.startswith("cardiolet."):
            raise
        place = traceback.extract_tb(failure.__traceback__)[1]
        raise CardioletError(f"{place.filename}, line {place.lineno}: {failure!r}") from failure
    if isinstance(columns, Mapping):
        return Measured(list(columns), joined(np.column_stack, list(columns.values())))
    error = UNSTATED_ERROR * np.maximum(np.abs(columns), 1)
    return Measured([str(place) for place in range(columns.shape[1])], Rounded(columns, error))
