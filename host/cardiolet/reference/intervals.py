"""Runs of RR intervals between beats that are not ventricular. Twin: `intervals.py.j2`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cardiolet.reference.arrays import Floats, Integers
from cardiolet_codegen.design import HOPS_IN_A_RUN, LONGEST_RR_SAMPLES


@dataclass
class Intervals:
    rr_samples: Integers  # a row for each run, oldest first
    times: Integers  # the middle of each run
    last_beats: Integers  # the number of the beat that ends it
    waves: Floats | None  # of the beat after every interval, as in `Beats`; None from annotations alone
    last_waves: Integers  # the number of the one that ends each run


def find_intervals(
    times: Integers, ventricular: NDArray[np.bool_], count: int, waves: Floats | None = None
) -> Intervals:
    gaps = np.diff(times)
    usable = np.flatnonzero(~ventricular[1:] & ~ventricular[:-1] & (gaps > 0) & (gaps < LONGEST_RR_SAMPLES))
    ends = np.arange(count, len(usable) + 1, count // HOPS_IN_A_RUN)
    runs = usable[ends[:, None] + np.arange(-count, 0)]
    return Intervals(
        gaps[runs],
        times[runs[:, count // 2] + 1],
        runs[:, -1] + 1,
        None if waves is None else waves[usable + 1],
        ends - 1,
    )
