"""What a window's own shape cannot tell: its size, its sharpest waves, its beats, and what came before."""

from collections.abc import Mapping

import numpy as np

from cardiolet.reference.arrays import filtered
from cardiolet.reference.beats import QRS_PART
from cardiolet.reference.features.registry import Columns, feature
from cardiolet.reference.rounding import (
    ECG_STEP_UV,
    FEATURE_STEP,
    Number,
    Rounded,
    ratio,
    rounded,
    running_mean,
    share,
)
from cardiolet.reference.windows import Windows
from cardiolet_codegen import design

_SIZE_STEP_UV = ECG_STEP_UV / 32


def _compared(hops: Mapping[str, Number], pairs: design.Comparisons, step: float) -> Columns:
    """Follow each hop's measures quickly, and as `lately_` slowly, and give the share of each pair."""
    means = {}
    for name, values in hops.items():
        means[name] = running_mean(values, design.QUICK_HOPS, step)
        means[f"lately_{name}"] = (
            rounded(values).through(_from_the_first).rounded_down((design.SLOW_HOPS - 1) * step)
        )
    return {
        f"{part}_vs_{rest}": share(means[part], means[rest] if isinstance(rest, str) else rest, step)
        for part, rest in pairs
    }


def _from_the_first(values: np.ndarray) -> np.ndarray:
    """A slow mean that starts settled."""
    return np.asarray(values[:1] + running_mean(values - values[:1], design.SLOW_HOPS, 0).values)


@feature("window")
def levels(windows: Windows) -> Columns:
    """The size of the signal and of its band above 45 Hz: absolute, mean against peak, and against lately."""
    ecg, hops = windows.signal.ecg, {}
    for name, signal in (("size", ecg), ("high", filtered(ecg, design.HIGH_BAND_TAPS))):
        sizes = windows.last(np.minimum(np.abs(signal), design.ECG_LIMIT_UV), windows.group.hop_samples)
        hops[name] = Rounded(sizes.mean(axis=1)).rounded_down(_SIZE_STEP_UV)
        hops[f"{name}_peak"] = Rounded(sizes.max(axis=1))
    return _compared(hops, design.LEVEL_PAIRS, _SIZE_STEP_UV)


@feature("window")
def recent_beats(windows: Windows) -> Columns:
    """The beats that came lately: how many, how sure and narrow, and how like the last half minute's."""
    beats = windows.beats()
    slopes = np.diff(beats.waves[:, QRS_PART])
    usual = running_mean(slopes, design.MEAN_QRS_BEATS, FEATURE_STEP).delayed()
    apart, together = abs(usual - slopes).sum(), (abs(usual) + np.abs(slopes)).sum()
    dissimilarity = beats.trace(f"{windows.group.name}.beats").settle(
        "dissimilarity", ratio(apart, together, FEATURE_STEP).clip(0, 1)
    )
    narrow = np.maximum(design.NARROW_WIDTH - beats.widths, 0)
    similar = np.maximum(design.SIMILAR_LIMIT - dissimilarity, 0)
    each = {
        "beats": np.ones(len(narrow)),
        "margin": beats.margins,
        "width": beats.widths,
        "dissimilarity": dissimilarity,
        "narrow": narrow,
        "similar": similar,
        "both": np.minimum(narrow, similar),
    }
    hop_numbers, count = (beats.arrivals - 1) // windows.group.hop_samples, len(windows.ends)
    hops = {name: np.bincount(hop_numbers, values, count)[:count] for name, values in each.items()}
    return _compared(hops, design.BEAT_MEASURE_PAIRS, FEATURE_STEP)
