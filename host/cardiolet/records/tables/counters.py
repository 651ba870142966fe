"""The gaps that a counter shows. It numbers samples or packets, and may wrap."""

import numpy as np

from cardiolet.records.tables.clock import FEWEST_STAMPS, RESTART_S, Clock
from cardiolet.records.tables.packets import loss_note

NEARLY_A_TURN = 0.98


def _middle(values: np.ndarray) -> float:
    return float(np.quantile(values, 0.5, method="lower"))


def _changes(rows: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    changed = np.diff(counts, prepend=np.nan) != 0
    return rows[changed], counts[changed]


def _turn(counts: np.ndarray, step: float) -> float | None:
    """The count at which it wraps: one that recurs, or a round one that it comes close to."""
    steps, span = np.diff(counts), float(np.ptp(counts))
    turns, times = np.unique(step - steps[steps < -span / 2], return_counts=True)
    if not len(turns):
        return None
    if times[-1] > 1 and turns[-1] > span:
        return float(turns[-1])
    round_turns = (float(base ** np.ceil(np.log(span + 0.5) / np.log(base))) for base in (2, 10))
    return next((turn for turn in round_turns if span + step >= NEARLY_A_TURN * turn), None)


def counted_clock(
    name: str, rows: np.ndarray, counts: np.ndarray, row_count: int, fs_hz: float, *, shared: bool
) -> Clock | None:
    """None if the column does not count evenly. If it is `shared`, rows of other kinds have counts too."""
    rows, counts = _changes(rows, counts)
    if len(rows) < FEWEST_STAMPS:
        return None
    steps = np.diff(counts)
    step = _middle(steps)
    if step <= 0 or np.mean(steps == step) < 1 / 2:
        return None
    # A torn line strays far and comes straight back.
    torn = (np.abs(steps[:-1]) > 4 * step) & np.isin(steps[:-1] + steps[1:], (0, step, 2 * step))
    whole = np.r_[rows[1] - rows[0] > 1 or steps[0] == step, ~torn, True]
    rows, counts = _changes(rows[whole], counts[whole])
    if len(rows) < FEWEST_STAMPS:
        return None

    steps, size = np.diff(counts), _middle(np.diff(rows))
    expected = step * np.maximum(1, np.rint(np.diff(rows) / size))
    if turn := _turn(counts, step):
        steps = (steps + turn // 4) % turn - turn // 4
    far = np.abs(steps - expected) * size / step > RESTART_S * fs_hz
    restarts = far & ((steps < 0) | (counts[1:] == counts.min()))
    # In order, since a packet that came late was not lost.
    ordered = np.sort(np.r_[0, np.cumsum(np.where(restarts, expected, steps))])
    lost = np.rint((np.diff(ordered) - expected) * size / step)
    at, lost = rows[1:][lost > 0], lost[lost > 0]

    notes = []
    if back := np.count_nonzero(restarts | (steps < 0)):
        notes.append(
            f"{name} steps back or starts again in {back} places; "
            "the rows are joined there, and any time lost is unknown"
        )
    if len(lost) and shared:
        notes.append(
            f"{name} skips in {len(lost)} places, perhaps for rows of other kinds; "
            f"if not, {lost.sum() / fs_hz:.1f} s were lost, and the rhythm may seem irregular"
        )
        at, lost = at[:0], lost[:0]
    elif len(lost):
        unseen = (
            f"; {name} wraps every {turn * size / step / fs_hz:.3g} s, so a longer loss seems shorter"
            if turn
            else ""
        )
        notes.append(loss_note(lost, fs_hz) + unseen)
    corners = np.r_[0, np.repeat(at, 2), row_count]
    places = corners + np.repeat(np.r_[0, np.cumsum(lost)], 2)
    return Clock(fs_hz, places, corners, np.arange(len(corners)) % 2 == 1, tuple(notes))
