"""What tells a QRS from a T wave or noise. Nothing here depends on polarity, gain or earlier decisions."""

import numpy as np

from cardiolet.reference.arrays import around
from cardiolet.reference.features.registry import Columns, by_name, feature
from cardiolet.reference.peaks import Peaks
from cardiolet.reference.rounding import (
    ECG_STEP_UV,
    ENVELOPE_STEP_UV,
    FEATURE_STEP,
    Number,
    Rounded,
    joined,
    ratio,
    share,
)
from cardiolet_codegen.design import (
    CHANGE_LAGS,
    FALLING_PEAKS,
    FLANK_STEPS,
    NEIGHBOURHOOD_NAMES,
    REMEMBERED_PEAKS,
    RISING_PEAKS,
)


def _height_against(peaks: Peaks, others: dict[str, Number]) -> Columns:
    return {f"vs_{name}": share(peaks.heights, other, ENVELOPE_STEP_UV) for name, other in others.items()}


@feature("peak")
def prominence(peaks: Peaks) -> Columns:
    """Height against the tallest point of each neighbourhood, their mean, and the peak's own flanks."""
    tops = [part.max(axis=1) for part in peaks.neighbours]
    mean = Rounded(np.hstack(peaks.neighbours).mean(axis=1)).rounded_down(ENVELOPE_STEP_UV)
    flanks = around(peaks.signal.envelope, peaks.steps, list(FLANK_STEPS.values())).T
    names = (*NEIGHBOURHOOD_NAMES, "mean", *FLANK_STEPS)
    return _height_against(peaks, dict(zip(names, (*tops, mean, *flanks), strict=True)))


@feature("peak")
def sharpness(peaks: Peaks) -> Columns:
    """Height against the outline's change over 1, 2, 4 and 8 steps, its curvature and its net rise."""
    outlines = peaks.outlines
    changes = {f"change_{lag}": outlines[:, lag:] - outlines[:, :-lag] for lag in CHANGE_LAGS}
    changes["bend"] = outlines[:, 2:] - 2 * outlines[:, 1:-1] + outlines[:, :-2]
    changes["rise"] = outlines[:, -1:] - outlines[:, :1]
    return _height_against(
        peaks, {name: abs(change).mean().rounded_down(ENVELOPE_STEP_UV) for name, change in changes.items()}
    )


@feature("peak")
def recurrence(peaks: Peaks) -> Columns:
    """The three smallest distances between its slopes and recent peaks', and its height against theirs."""
    slopes = peaks.slopes
    sizes = abs(slopes).sum()
    lags = range(1, REMEMBERED_PEAKS + 1)
    distances = [
        ratio(abs(slopes - slopes.delayed(lag)).sum(), sizes + sizes.delayed(lag), ECG_STEP_UV)
        for lag in lags
    ]
    ranked = joined(np.column_stack, distances).clip(0, 1).through(np.sort)
    ranks = joined(np.column_stack, [share(sizes, sizes.delayed(lag), ECG_STEP_UV) for lag in lags])
    nearest = by_name(("nearest", "second_nearest", "third_nearest"), ranked)
    return nearest | {"size_rank": ranks.mean().rounded_down(FEATURE_STEP)}


@feature("peak")
def relative_height(peaks: Peaks) -> Columns:
    """Height against a level that remembers tall peaks through a pause, and that one spike cannot lift."""
    trace, levels, level, error = peaks.trace("qrs.level"), [], 0.0, 0.0
    for height in peaks.heights.tolist():
        level = float(trace.step("level", level or height, error))
        levels.append(level)
        if height > level:
            level, error = (
                level + (min(height, 2 * level) - level) / RISING_PEAKS,
                ENVELOPE_STEP_UV * (1 - 1 / RISING_PEAKS),
            )
        else:
            level, error = level - level / FALLING_PEAKS, ENVELOPE_STEP_UV / 2
    return _height_against(peaks, {"level": levels})
