"""The eight statistics of Deepa and Subramoniam, each of the window's details of levels 3 to 6, pooled."""

from collections.abc import Callable

import numpy as np

from cardiolet.reference.arrays import Floats
from cardiolet.reference.features.registry import Columns, feature
from cardiolet.reference.packets import Packets
from cardiolet.reference.rounding import FEATURE_STEP, Rounded, joined
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design.methods import DETAIL_LIMIT, DETAIL_UNIT_UV, MODE_BINS, POOLED_DETAILS

_DETAIL_STEP_UV, _GAIN_STEP = 1 / 16, 2.0**-16


def _details(windows: Windows) -> Rounded:
    """In units of 0.1 mV, at the scale of an orthonormal transform at 360 Hz."""
    packets, levels = Packets(windows), []
    for path in POOLED_DETAILS:
        gain = Rounded(2 ** (len(path) / 2 + 1) / DETAIL_UNIT_UV, _GAIN_STEP / 2)
        levels.append((packets[path] * packets.peaks_mv * 1000).give_or_take(_DETAIL_STEP_UV) * gain)
    return joined(np.hstack, levels).clip(-DETAIL_LIMIT, DETAIL_LIMIT).give_or_take(FEATURE_STEP)


def _mean(values: Rounded) -> Rounded:
    return values.mean().give_or_take(FEATURE_STEP / 2)


def _median(values: Rounded) -> Rounded:
    return values.through(lambda values: np.quantile(values, 1 / 2, axis=1, method="lower"))


def _root_mean_square(values: Rounded) -> Rounded:
    """The device squares ten bits of each."""
    step = np.maximum(np.abs(values.values).max(axis=1) / 511, FEATURE_STEP)
    squares = values.give_or_take(step[:, None]).squared().mean().give_or_take(step**2)
    return squares.root().give_or_take(step / 32 + FEATURE_STEP)


def _about(centre: Callable[[Rounded], Rounded], windows: Windows) -> Rounded:
    details = _details(windows)
    return details - centre(details)[:, None]


@feature("window")
def detail_mean(windows: Windows) -> Columns:
    return {"value": _mean(_details(windows))}


@feature("window")
def detail_median(windows: Windows) -> Columns:
    return {"value": _median(_details(windows))}


@feature("window")
def detail_mode(windows: Windows) -> Columns:
    """The middle of the fullest of sixteen bins from the least value to the greatest."""
    details = _details(windows)
    least, most = details.min(keepdims=True), details.max(keepdims=True)

    def at(bins: np.ndarray) -> Rounded:
        return least * (1 - bins / MODE_BINS) + most * (bins / MODE_BINS)

    edges, middles = (
        at(np.arange(1.0, MODE_BINS)),
        at(np.arange(MODE_BINS) + 1 / 2).give_or_take(FEATURE_STEP),
    )
    below = (edges[:, :, None] > details[:, None]).sum()
    none, every = (np.full((len(details), 1), count) for count in (0, details.values.shape[1]))
    counts = joined(np.hstack, [below, every]) - joined(np.hstack, [none, below])

    def ends() -> tuple[Floats, Floats]:
        near = counts.near_best()
        return middles.low.min(axis=1, where=near, initial=np.inf), middles.high.max(
            axis=1, where=near, initial=-np.inf
        )

    return {
        "value": Rounded(middles.values[np.arange(len(details)), counts.values.argmax(axis=1)], ends=ends)
    }


@feature("window")
def detail_deviation(windows: Windows) -> Columns:
    return {"value": _root_mean_square(_about(_mean, windows))}


@feature("window")
def detail_mean_deviation(windows: Windows) -> Columns:
    return {"value": _mean(abs(_about(_mean, windows)))}


@feature("window")
def detail_median_deviation(windows: Windows) -> Columns:
    return {"value": _median(abs(_about(_median, windows)))}


@feature("window")
def detail_l1(windows: Windows) -> Columns:
    """The L1 norm over the count of details, so that it does not grow with the window."""
    return {"value": _mean(abs(_details(windows)))}


@feature("window")
def detail_l2(windows: Windows) -> Columns:
    """The L2 norm over the root of the count, likewise."""
    return {"value": _root_mean_square(_details(windows))}
