"""What tells atrial fibrillation from sinus rhythm with ectopic beats."""

import numpy as np

from cardiolet.reference.arrays import share
from cardiolet.reference.features.registry import Columns, feature
from cardiolet.reference.intervals import Intervals
from cardiolet.reference.rounding import FEATURE_STEP, Rounded
from cardiolet_codegen.design import INTERVAL_LAGS, INTERVAL_TOLERANCES, TYPICAL_RR_SAMPLES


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
