"""Floats that know how far the device's rounding can take it from them.

The reference computes each value once, in floats. Beside it go the ends of its worst case, which start at
the steps below and part by the rules of interval arithmetic. They are worked out only when `hil` asks, so
training does not pay for them.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cardiolet.reference import arrays
from cardiolet.reference.arrays import Floats
from cardiolet_codegen.design.quantise import ONE, quantise_filter

# The least change that the device can hold.
ECG_STEP_UV = 1 / 8
ENVELOPE_STEP_UV = 1 / 64
RR_STEP_SAMPLES = 1 / 128
FEATURE_STEP = 1 / ONE

# From this many steps on, `ratio` in macros.j2 drops nine bits of its divisor.
_LARGE_PART_STEPS, _LARGE_DIVISOR_STEPS = 2**18, 2**9

Step = np.ndarray | float
Error = ArrayLike | Callable[[], ArrayLike]
Ends = Callable[[], tuple[ArrayLike, ArrayLike]]


class Rounded:
    """`values`, and for each the `low` and `high` that the device's must lie between."""

    __array_ufunc__ = None  # an array on the left of an operator leaves it to this class

    def __init__(self, values: ArrayLike, error: Error = 0.0, *, ends: Ends | None = None) -> None:
        """Give the most by which the device's may differ either way, or else a call for both ends."""
        self.values: Floats = np.asarray(values, dtype=np.float64)
        self._ends = ends or partial(_widened, self.values, self.values, error)

    @cached_property
    def _span(self) -> tuple[Floats, Floats]:
        low, high = self._ends()
        return np.minimum(low, self.values), np.maximum(high, self.values)

    @property
    def low(self) -> Floats:
        return self._span[0]

    @property
    def high(self) -> Floats:
        return self._span[1]

    @property
    def error(self) -> Floats:
        return np.maximum(self.values - self.low, self.high - self.values)

    def worked_out(self) -> "Rounded":
        """The same, without holding on to every array that it came from."""
        span = self._span
        return Rounded(self.values, ends=lambda: span)

    def give_or_take(self, more: Error) -> "Rounded":
        """After the device has moved it by that much more, either way."""
        return Rounded(self.values, ends=lambda: _widened(self.low, self.high, more))

    def rounded_down(self, step: Step) -> "Rounded":
        return Rounded(self.values, ends=lambda: (self.low - step, self.high))

    def through(self, rising: Callable[[Floats], ArrayLike]) -> "Rounded":
        """Apply a function that never falls when an input rises, such as a sum, a maximum or a clip."""
        return Rounded(rising(self.values), ends=lambda: (rising(self.low), rising(self.high)))

    def sum(self, axis: int = -1, keepdims: bool = False) -> "Rounded":
        return self.through(lambda values: values.sum(axis, keepdims=keepdims))

    def mean(self, axis: int = -1, keepdims: bool = False) -> "Rounded":
        return self.through(lambda values: values.mean(axis, keepdims=keepdims))

    def max(self, axis: int = -1, keepdims: bool = False) -> "Rounded":
        return self.through(lambda values: values.max(axis, keepdims=keepdims))

    def min(self, axis: int = -1, keepdims: bool = False) -> "Rounded":
        return self.through(lambda values: values.min(axis, keepdims=keepdims))

    def clip(self, low: float | None, high: float | None) -> "Rounded":
        return self.through(lambda values: np.clip(values, low, high))

    def delayed(self, steps: int = 1) -> "Rounded":
        return self.through(lambda values: arrays.delayed(values, steps))

    def reshape(self, *shape: int) -> "Rounded":
        return self.through(lambda values: values.reshape(shape))

    def squared(self) -> "Rounded":
        return abs(self).through(np.square)

    def root(self) -> "Rounded":
        return self.clip(0, None).through(np.sqrt)

    def near_best(self) -> np.ndarray:
        """Along the last axis, those that the device may find greatest."""
        return np.asarray(self.high >= self.low.max(axis=-1, keepdims=True))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, where: Any) -> "Rounded":
        return self.through(lambda values: values[where])

    def __neg__(self) -> "Rounded":
        return Rounded(-self.values, ends=lambda: (-self.high, -self.low))

    def __abs__(self) -> "Rounded":
        def ends() -> tuple[Floats, Floats]:
            return np.maximum(self.low, -self.high).clip(0), np.maximum(-self.low, self.high)

        return Rounded(np.abs(self.values), ends=ends)

    def __add__(self, other: "Number") -> "Rounded":
        second = rounded(other)
        return Rounded(
            self.values + second.values, ends=lambda: (self.low + second.low, self.high + second.high)
        )

    def __sub__(self, other: "Number") -> "Rounded":
        return self + -rounded(other)

    def __rsub__(self, other: ArrayLike) -> "Rounded":
        return -self + other

    def __mul__(self, other: "Number") -> "Rounded":
        second = rounded(other)

        def ends() -> tuple[Floats, Floats]:
            corners = [one * two for one in self._span for two in second._span]
            return np.min(corners, axis=0), np.max(corners, axis=0)

        return Rounded(self.values * second.values, ends=ends)

    def __truediv__(self, positive: Step) -> "Rounded":
        return self.through(lambda values: values / positive)

    def __gt__(self, other: "Number") -> "Rounded":
        """One or zero, and either where the two are within rounding of a tie."""
        return (self - other).through(lambda lead: lead > 0)

    __radd__ = __add__
    __rmul__ = __mul__


Number = Rounded | ArrayLike


def rounded(number: Number) -> Rounded:
    """A plain array is exact."""
    return number if isinstance(number, Rounded) else Rounded(number)


def _widened(low: Floats, high: Floats, error: Error) -> tuple[Floats, Floats]:
    by = np.asarray(error() if callable(error) else error, dtype=np.float64)
    return low - by, high + by


def joined(join: Callable[[list[Floats]], ArrayLike], numbers: Sequence[Number]) -> Rounded:
    """Put arrays together, as with `np.column_stack`."""
    parts = list(map(rounded, numbers))

    def ends() -> tuple[ArrayLike, ArrayLike]:
        return join([part.low for part in parts]), join([part.high for part in parts])

    return Rounded(join([part.values for part in parts]), ends=ends)


def ratio(part: Number, whole: Number, step: Step) -> Rounded:
    """`part / whole` as a feature, from sizes that the device counts in `step`."""
    above, below = rounded(part), rounded(whole)

    def ends() -> tuple[Floats, Floats]:
        least = np.maximum(above.low, 0) / (below.high + _added_to_divisor(above, step))
        return least - FEATURE_STEP, above.high / (np.maximum(below.low, 0) + step)

    return Rounded(above.values / (below.values + arrays.NEARLY_ZERO), ends=ends)


def share(part: Number, rest: Number, step: Step) -> Rounded:
    """`part / (part + rest)` likewise."""
    above, other = rounded(part), rounded(rest)

    def ends() -> tuple[Floats, Floats]:
        least = arrays.share(np.maximum(above.low, 0), other.high + _added_to_divisor(above, step))
        return least - FEATURE_STEP, above.high / (above.high + np.maximum(other.low, 0) + step)

    return Rounded(arrays.share(above.values, other.values), ends=ends)


def _added_to_divisor(part: Rounded, step: Step) -> Floats:
    return np.asarray(np.where(part.high / step < _LARGE_PART_STEPS, 1, _LARGE_DIVISOR_STEPS) * step)


def running_mean(values: Number, length: int, step: float) -> Rounded:
    """Each move is rounded down, and remembered for `length` moves. Twin: `follow` in macros.j2."""
    means = rounded(values).through(lambda values: arrays.running_mean(values, length))
    return means.rounded_down((length - 1) * step)


def centroid(weights: Rounded, places: ArrayLike) -> Rounded:
    """The weighted mean of `places`, for each row of weights."""
    total = weights.values.sum(axis=1) + arrays.NEARLY_ZERO
    centres = weights.values @ np.asarray(places) / total

    def error() -> Floats:
        levers = np.abs(np.asarray(places) - centres[:, None])
        least_total = np.maximum(weights.low, 0).sum(axis=1) + arrays.NEARLY_ZERO
        return np.asarray(np.minimum((weights.error * levers).sum(axis=1) / least_total, levers.max(axis=1)))

    return Rounded(centres, error)


def tap_errors(taps: Sequence[float], bound: int) -> Floats:
    """What quantising adds to each tap of a filter for inputs up to `bound`. Over a step is no rounding."""
    fixed = quantise_filter(taps, bound)
    step = 2.0 ** np.ceil(np.log2(bound * np.abs(taps).sum() / 2**30))  # stated here, as that is under test
    return np.clip(np.array(fixed.taps) * 2.0**-fixed.shift - taps, -step, step)


def filtered(signal: Rounded, taps: Sequence[float], bound: int) -> Rounded:
    """Through a filter whose taps are quantised, before its output is rounded."""

    def error() -> Floats:
        slips = tap_errors(taps, bound)
        from_taps = np.abs(arrays.filtered(signal.values, slips))
        return from_taps + arrays.filtered(signal.error, np.abs(taps + slips))

    return Rounded(arrays.filtered(signal.values, taps), error)
