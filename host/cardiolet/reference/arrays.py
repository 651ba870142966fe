"""Small array tools. Every signal is zero before it starts, like the device's rings."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_FORGOTTEN = 1e-20  # a weight too small to change a float
NEARLY_ZERO = 1e-9  # keeps a divisor from being zero


def share(part: ArrayLike, rest: ArrayLike) -> Floats:
    """`part / (part + rest)`: a ratio that stays between 0 and 1, and needs no logarithm."""
    return np.asarray(np.divide(part, np.add(part, rest) + NEARLY_ZERO))


def around(signal: Floats, centres: Integers, offsets: ArrayLike) -> Floats:
    """A row of `signal[centre + offsets]` for each centre."""
    indices = centres[:, None] + np.asarray(offsets)
    return np.where(indices < 0, 0.0, signal[np.maximum(indices, 0)])


def between(signal: Floats, positions: Floats, offsets: ArrayLike) -> Floats:
    """Like `around`, interpolated at fractional positions."""
    whole = np.floor(positions).astype(np.int64)
    left = around(signal, whole, offsets)
    return left + (around(signal, whole + 1, offsets) - left) * (positions - whole)[:, None]


def delayed(values: Floats, steps: int = 1) -> Floats:
    return np.concatenate([np.zeros((steps, *values.shape[1:])), values])[: len(values)]


def filtered(values: Floats, taps: ArrayLike) -> Floats:
    return np.convolve(np.append(values, 0.0), np.asarray(taps))[: len(values)]


def running_mean(values: Floats, length: int) -> Floats:
    """Follow `values` down the first axis, moving `1 / length` of the way at each step."""
    # SciPy's `lfilter` takes a second to import. Each pass here doubles the steps that a mean looks back.
    means, kept, steps = np.asarray(values / length), 1 - 1 / length, 1
    while kept > _FORGOTTEN:
        means[steps:] += kept * means[:-steps]
        kept, steps = kept * kept, 2 * steps
    return means
