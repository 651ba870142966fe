"""A matrix whose rows are stretches of one lead, one after another, and not leads side by side."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiolet.records.signals.leads import some_of
from cardiolet.records.signals.looks import beat_together
from cardiolet.records.signals.recording import Signal, in_memory

FEWEST_TO_JOIN = 6  # fewer rows may meet by chance
_ROW = re.compile(r"(.+) (\d+)")
_EDGE = 8  # samples


def _run_on(rows: Sequence[Signal]) -> bool:
    """Whether each starts about a sample's step from where the last ended, and nearer than the others do."""
    if len(rows) < FEWEST_TO_JOIN or min(row.count for row in rows) < _EDGE:
        return False
    starts = np.array([row.fetch(0, _EDGE) for row in rows])
    ends = np.array([row.fetch(row.count - 1, row.count)[0] for row in rows])
    jumps = np.abs(starts[:, 0] - ends[:, None])
    seam = np.median(np.diagonal(jumps, 1))
    return bool(seam <= 2 * np.abs(np.diff(starts)).mean() and seam < np.median(jumps) / 2)


def with_other_rows(signal: Signal, signals: Sequence[Signal], fs: float | None) -> Signal:
    """`signal` was chosen from `signals` with no --lead. Join the rest of its matrix to it, or note them."""
    names = [each.lead for each in signals]
    own = _ROW.fullmatch(signal.lead)
    places = {
        int(found[2]): place
        for place, name in enumerate(names)
        if own and (found := _ROW.fullmatch(name)) and found[1] == own[1]
    }
    others = [place for _, place in sorted(places.items()) if names[place] != signal.lead]
    if not own or not others or any("--lead picks" in note for note in signal.notes):
        return signal
    if 2 * sum(beat_together(signals[place], signal, fs) for place in others) >= len(others):
        return signal  # leads of one heart
    if not _run_on(rows := [signals[place] for _, place in sorted(places.items())]):
        note = f"only {signal.lead} was read; --lead picks another: {some_of(names, others)}"
        return replace(signal, notes=(note, *signal.notes))
    values = np.concatenate([row.fetch(0, row.count) for row in rows])
    note = f"the {len(rows)} rows of {own[1]} run on from one another, and are joined; --lead picks one alone"
    joined = in_memory(own[1], values, signal.fs_hz, signal.unit, signal.began)
    return replace(joined, notes=(note, *signal.notes))
