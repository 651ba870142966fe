"""The rate and regularity of a rhythm, from its wave alone. Twin: `cycles.py.j2`."""

import numpy as np

from cardiolet.reference.arrays import Floats
from cardiolet.reference.windows import GAP_STEP_UV, Windows
from cardiolet_codegen.design import (
    CYCLE_SLACK,
    FIRST_CYCLE_LAG,
    FIRST_REGULAR_LAG,
    REPEAT_LAGS,
    STEP_SAMPLES,
)

_LAG_SAMPLES = REPEAT_LAGS.step * STEP_SAMPLES


def report_cycles(windows: Windows) -> None:
    """The shortest lag at which the signal repeats nearly as well as at any, and how well at long lags."""
    name, ends, probe = windows.group.name, windows.ends[windows.full], windows.signal.probe
    gaps = probe.trace(f"{name}.gaps", ends, ends).settle("gap", windows.gaps[windows.full]) / GAP_STEP_UV
    trace = probe.trace(f"{name}.cycle", ends, ends)
    for part, values in zip(("samples", "irregularity"), _cycles(gaps), strict=True):
        trace.settle(part, values)


def _cycles(gaps: Floats) -> tuple[Floats, Floats]:
    means = gaps.sum(axis=1) // gaps.shape[1]
    left, middle, right = (gaps[:, FIRST_CYCLE_LAG + step : gaps.shape[1] - 1 + step] for step in (-1, 0, 1))
    # A dip is taken to be a V, whose point lies between two lags.
    depths = np.maximum(middle - np.abs(left - right) // 2, 0)
    depths = np.where((middle <= left) & (middle < right), depths, np.inf)
    near = depths <= (depths.min(axis=1) + means // CYCLE_SLACK)[:, None]
    rows = np.arange(len(gaps)), near.argmax(axis=1)
    left, middle, right = left[rows], middle[rows], right[rows]
    shifts = (left - right) * (_LAG_SAMPLES // 2) // np.maximum(np.maximum(left, right) - middle, 1)
    samples = np.array(REPEAT_LAGS)[FIRST_CYCLE_LAG + rows[1]] * STEP_SAMPLES + shifts
    left_over = np.minimum(depths[:, FIRST_REGULAR_LAG - FIRST_CYCLE_LAG :].min(axis=1), means + 1)
    return np.where(np.isfinite(depths[rows]), samples, 0), left_over * 256 // (means + 1) / 256
