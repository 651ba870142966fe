"""Runs of RR intervals between beats that are not ventricular. Twin: `intervals.py.j2`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cardiolet.reference.arrays import Integers
from cardiolet_codegen.design import INTERVALS, INTERVALS_HOP, LONGEST_RR_SAMPLES


@dataclass
class Intervals:
    rr_samples: Integers  # a row for each run, oldest first
    times: Integers  # the middle of each run
    last_beats: Integers  # the number of the beat that ends it


def find_intervals(times: Integers, ventricular: NDArray[np.bool_]) -> Intervals:
    gaps = np.diff(times)
    usable = np.flatnonzero(~ventricular[1:] & ~ventricular[:-1] & (gaps > 0) & (gaps < LONGEST_RR_SAMPLES))
    runs = usable[np.arange(INTERVALS, len(usable) + 1, INTERVALS_HOP)[:, None] + np.arange(-INTERVALS, 0)]
    return Intervals(gaps[runs], times[runs[:, INTERVALS // 2] + 1], runs[:, -1] + 1)
