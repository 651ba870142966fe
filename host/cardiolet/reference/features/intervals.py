"""What tells atrial fibrillation from sinus rhythm with ectopic beats."""

import numpy as np

from cardiolet.reference.arrays import Floats, share
from cardiolet.reference.features.registry import feature
from cardiolet.reference.intervals import Intervals
from cardiolet_codegen.design import INTERVAL_TOLERANCES, TYPICAL_RR_SAMPLES


@feature("intervals")
def irregularity(intervals: Intervals) -> Floats:
    """How often an interval matches the one 1, 2, 3 or 4 before it, or the mean, at each tolerance."""
    rr = intervals.rr_samples
    mean = rr.sum(axis=1, keepdims=True) // rr.shape[1]
    differences = [*(np.abs(rr[:, lag:] - rr[:, :-lag]) for lag in (1, 2, 3, 4)), np.abs(rr - mean)]
    columns = [
        (256 * difference < tolerance * mean).mean(axis=1)
        for difference in differences
        for tolerance in INTERVAL_TOLERANCES
    ]
    return np.column_stack([*columns, (rr > mean).mean(axis=1), share(mean[:, 0], TYPICAL_RR_SAMPLES)])
