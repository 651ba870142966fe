"""Heart rate variability, by the definitions of the 1996 Task Force (Circulation 93(5))."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiolet.jobs.summary.intervals import Intervals, covered_s
from cardiolet.records.signals.spans import Span

NEIGHBOURS = 5  # on each side, whose median is the usual interval
EARLY, LATE = 0.85, 1.5  # shares of that
FEWEST = 0.05  # of all intervals; fewer normal ones are more likely mistakes than a sinus rhythm


class Variability(NamedTuple):
    normal_intervals: int
    sdnn_ms: float | None
    rmssd_ms: float | None
    pnn50_percent: float | None


def normal_intervals_ms(intervals: Intervals, normal: np.ndarray, fibrillation: Sequence[Span]) -> np.ndarray:
    """NaN for each that is not from one sinus beat to the next.

    A beat from the atria looks normal, so it is known by coming early. A late one follows a missed beat.
    """
    lengths_ms = 1000 * intervals.lengths_s
    kept = intervals.whole & normal[:-1] & normal[1:] & (covered_s(intervals.times_s, fibrillation) == 0)
    if kept.any():
        around = sliding_window_view(np.pad(lengths_ms[kept], NEIGHBOURS, "reflect"), 2 * NEIGHBOURS + 1)
        shares = np.ones(len(kept))
        shares[kept] = lengths_ms[kept] / np.median(around, axis=1)
        early = shares < EARLY
        kept &= ~early & ~np.append(False, early[:-1]) & (shares < LATE)
    return np.where(kept, lengths_ms, np.nan)


def variability(lengths_ms: np.ndarray) -> Variability:
    """A difference is taken only between two normal intervals that share a beat."""
    kept_ms, steps_ms = (each[~np.isnan(each)] for each in (lengths_ms, np.diff(lengths_ms)))
    if len(steps_ms) <= FEWEST * len(lengths_ms):
        return Variability(len(kept_ms), None, None, None)
    over = np.abs(steps_ms).round(3) > 50  # 18 samples are 50 ms exactly, whatever floats make of them
    return Variability(
        len(kept_ms),
        float(kept_ms.std(ddof=1)),
        float(np.sqrt(np.mean(steps_ms**2))),
        100 * float(over.mean()),
    )
