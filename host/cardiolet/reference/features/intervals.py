"""What tells atrial fibrillation from sinus rhythm with ectopic beats."""

import numpy as np

from cardiolet.reference import rounding
from cardiolet.reference.arrays import share
from cardiolet.reference.features.registry import Columns, feature
from cardiolet.reference.intervals import Intervals
from cardiolet.reference.rounding import FEATURE_STEP, Rounded, running_mean
from cardiolet_codegen.design import (
    INTERVAL_LAGS,
    INTERVAL_TOLERANCES,
    P_WAVE_BEATS,
    P_WAVE_SLOPES,
    TYPICAL_RR_SAMPLES,
)


@feature("intervals")
def irregularity(intervals: Intervals) -> Columns:
    """How often an interval matches the one 1, 2, 3 or 4 before it, or the mean, at each tolerance."""
    rr = intervals.rr_samples
    mean = rr.sum(axis=1, keepdims=True) // rr.shape[1]
    differences = {f"lag_{lag}": rr[:, lag:] - rr[:, :-lag] for lag in INTERVAL_LAGS} | {"mean": rr - mean}
    columns = {
        f"{name}_within_{tolerance}": (256 * np.abs(difference) < tolerance * mean).mean(axis=1)
        for name, difference in differences.items()
        for tolerance in INTERVAL_TOLERANCES
    }
    columns |= {"longer": (rr > mean).mean(axis=1), "mean_vs_typical": share(mean[:, 0], TYPICAL_RR_SAMPLES)}
    return {name: Rounded(column).rounded_down(FEATURE_STEP) for name, column in columns.items()}


@feature("intervals")
def p_waves(intervals: Intervals) -> Columns:
    """How steadily each slope before the QRS recurs, and how large the steady and the changing parts are."""
    names = [*(f"steady_{point}" for point in range(P_WAVE_SLOPES)), "steady", "size", "scatter"]
    if intervals.waves is None:
        return dict.fromkeys(names, np.full(len(intervals.times), np.nan))
    slopes = np.diff(intervals.waves[:, : P_WAVE_SLOPES + 1])
    means = running_mean(slopes, P_WAVE_BEATS, FEATURE_STEP)
    steady = abs(means)[intervals.last_waves]
    scatter = running_mean(abs(means - slopes), P_WAVE_BEATS, FEATURE_STEP)[intervals.last_waves]
    pairs = [(steady[:, point], scatter[:, point]) for point in range(P_WAVE_SLOPES)]
    pairs += [(steady.sum(), scatter.sum()), (steady.sum(), Rounded(1)), (scatter.sum(), Rounded(1))]
    return {name: rounding.share(*pair, FEATURE_STEP) for name, pair in zip(names, pairs, strict=True)}
