"""What tells a QRS from a T wave or noise. Nothing here depends on polarity, gain or earlier decisions."""

import numpy as np

from cardiolet.reference.arrays import Floats, around, delayed, share
from cardiolet.reference.features.registry import feature
from cardiolet.reference.peaks import Peaks
from cardiolet_codegen.design import REMEMBERED_PEAKS


@feature("peak")
def prominence(peaks: Peaks) -> Floats:
    """Height against the tallest point of each neighbourhood, their mean, and the peak's own flanks."""
    others = [part.max(axis=1) for part in peaks.neighbours]
    others.append(np.hstack(peaks.neighbours).mean(axis=1))
    others.extend(around(peaks.signal.envelope, peaks.steps, (-12, -6, 6, 12)).T)
    return share(peaks.heights[:, None], np.column_stack(others))


@feature("peak")
def sharpness(peaks: Peaks) -> Floats:
    """Height against the outline's change over 1, 2, 4 and 8 steps, its curvature and its net rise."""
    outlines = peaks.outlines
    changes = [np.abs(outlines[:, lag:] - outlines[:, :-lag]).mean(axis=1) for lag in (1, 2, 4, 8)]
    changes.append(np.abs(np.diff(outlines, 2)).mean(axis=1))
    changes.append(np.abs(outlines[:, -1] - outlines[:, 0]))
    return share(peaks.heights[:, None], np.column_stack(changes))


@feature("peak")
def recurrence(peaks: Peaks) -> Floats:
    """The three smallest distances between its slopes and recent peaks', and its height against theirs."""
    slopes = peaks.outlines[:, 5:17] - peaks.outlines[:, 3:15]
    sizes = np.abs(slopes).sum(axis=1)
    lags = range(1, REMEMBERED_PEAKS + 1)
    distances = np.column_stack(
        [
            np.abs(slopes - delayed(slopes, lag)).sum(axis=1) / (sizes + delayed(sizes, lag) + 1e-9)
            for lag in lags
        ]
    )
    rank = np.mean([share(sizes, delayed(sizes, lag)) for lag in lags], axis=0)
    return np.column_stack([np.sort(distances, axis=1)[:, :3], rank])


@feature("peak")
def stature(peaks: Peaks) -> Floats:
    """Height against a level that remembers tall peaks through a pause, and that one spike cannot lift."""
    levels, level = [], 0.0
    for height in peaks.heights.tolist():
        level = level or height
        levels.append(level)
        level += (min(height, 2 * level) - level) / 4 if height > level else -level / 64
    return share(peaks.heights, levels)[:, None]
