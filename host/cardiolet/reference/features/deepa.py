"""The eight statistics of Deepa and Subramoniam, each of the window's details of levels 3 to 6, pooled."""

import numpy as np

from cardiolet.reference.arrays import Floats
from cardiolet.reference.features.registry import feature
from cardiolet.reference.packets import Packets
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design_methods import DETAIL_LIMIT, DETAIL_UNIT_UV, MODE_BINS, POOLED_DETAILS


def _details(windows: Windows) -> Floats:
    """In units of 0.1 mV, at the scale of an orthonormal transform at 360 Hz."""
    packets = Packets(windows)
    details = np.hstack([packets[path] * 2 ** (len(path) / 2 + 1) for path in POOLED_DETAILS])
    return np.clip(details * packets.peaks_mv * 1000 / DETAIL_UNIT_UV, -DETAIL_LIMIT, DETAIL_LIMIT)


def _median(values: Floats) -> Floats:
    return np.asarray(np.quantile(values, 1 / 2, axis=1, keepdims=True, method="lower"))


@feature("window")
def detail_mean(windows: Windows) -> Floats:
    return np.asarray(_details(windows).mean(axis=1, keepdims=True))


@feature("window")
def detail_median(windows: Windows) -> Floats:
    return _median(_details(windows))


@feature("window")
def detail_mode(windows: Windows) -> Floats:
    """The middle of the fullest of sixteen bins from the least value to the greatest."""
    details = _details(windows)
    least, width = details.min(axis=1, keepdims=True), np.ptp(details, axis=1, keepdims=True) / MODE_BINS
    bins = np.minimum((details - least) // (width + 1e-12), MODE_BINS - 1)
    counts = (bins[:, :, None] == np.arange(MODE_BINS)).sum(axis=1)
    return np.asarray(least + width * (counts.argmax(axis=1, keepdims=True) + 1 / 2))


@feature("window")
def detail_deviation(windows: Windows) -> Floats:
    return np.asarray(_details(windows).std(axis=1, keepdims=True))


@feature("window")
def detail_mean_deviation(windows: Windows) -> Floats:
    return np.asarray(np.abs(_details(windows) - detail_mean(windows)).mean(axis=1, keepdims=True))


@feature("window")
def detail_median_deviation(windows: Windows) -> Floats:
    return _median(np.abs(_details(windows) - detail_median(windows)))


@feature("window")
def detail_l1(windows: Windows) -> Floats:
    """The L1 norm over the count of details, so that it does not grow with the window."""
    return np.asarray(np.abs(_details(windows)).mean(axis=1, keepdims=True))


@feature("window")
def detail_l2(windows: Windows) -> Floats:
    """The L2 norm over the root of the count, likewise."""
    return np.asarray(np.sqrt((_details(windows) ** 2).mean(axis=1, keepdims=True)))
