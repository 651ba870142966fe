"""Couplets, runs and bigeminy of one label of beat."""

import re
from dataclasses import dataclass

import numpy as np

from cardiolet.jobs.summary.intervals import Intervals, Stretch

# Over a text with a letter for each beat, x for the label and n for normal, and a dash for a whole interval.
_COUPLET, _RUN = r"(?<!x-)x-x(?!-x)", r"x(-x){2,}"
_BIGEMINY = r"(n-x-){2,}n-x(?!-x)"


@dataclass(frozen=True)
class Patterns:
    couplets: int
    runs: int  # of three or more
    longest_run: Stretch | None
    fastest_run: Stretch | None
    bigeminy: int  # times that it took turns with normal beats, thrice or more
    longest_bigeminy: Stretch | None


def find_patterns(intervals: Intervals, own: np.ndarray, normal: np.ndarray) -> list[list[Stretch]]:
    """The couplets, the runs and the bigeminy. `own` and `normal` have a flag for each beat."""
    letters = np.full(2 * len(own), b" ")
    letters[::2] = np.select([own, normal], [b"x", b"n"], b"?")
    letters[1:-1:2][intervals.whole] = b"-"
    text = letters.tobytes().decode()
    return [
        [intervals.stretch(found.start() // 2, found.end() // 2) for found in re.finditer(pattern, text)]
        for pattern in (_COUPLET, _RUN, _BIGEMINY)
    ]


def count_patterns(couplets: list[Stretch], runs: list[Stretch], bigeminy: list[Stretch]) -> Patterns:
    return Patterns(
        len(couplets),
        len(runs),
        max(runs, key=lambda each: (each.beats, each.bpm), default=None),
        max(runs, key=lambda each: each.bpm, default=None),
        len(bigeminy),
        max(bigeminy, key=lambda each: each.beats, default=None),
    )
