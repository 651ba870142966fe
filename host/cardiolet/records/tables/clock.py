"""The sampling rate and the gaps of a table, from its time column.

Converters sample evenly, while stamps are rounded, late, shared by a packet or out of order. So a row's
time is its number times the period, plus a lag that the stamps only steer. A lasting rise in lag is a gap.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.ndimage import median_filter

from cardiolet.errors import CardioletError

SETTLING_S = 5.0  # a change in lag must last half of this to count
SHORTEST_GAP_S = 0.025
RESTART_S = 2.0  # a longer step back is a clock that started again
WORST_JITTER_S = 1.0
FEWEST_STAMPS = 4


@dataclass(frozen=True)
class Clock:
    """An even grid of samples, and the row that fills each place on it."""

    fs_hz: float
    places: np.ndarray  # the corners of a piecewise linear map from places to rows
    rows: np.ndarray
    in_gap: np.ndarray  # whether the stretch after each corner is a gap
    notes: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return round(self.places[-1])

    def gaps_before_s(self, rows: np.ndarray) -> np.ndarray:
        """The time in all the gaps up to each of these rows."""
        sums = np.r_[0, np.cumsum(np.diff(self.places) * self.in_gap[:-1])]
        return np.asarray(sums[np.searchsorted(self.rows, rows, side="right") - 1] / self.fs_hz)

    def fill(self, values: np.ndarray, start: int, stop: int) -> np.ndarray:
        places = np.arange(start, stop)
        rows = np.rint(np.interp(places, self.places, self.rows)).astype(np.int64)
        filled = values[np.minimum(rows, len(values) - 1)].astype(float)
        filled[self.in_gap[np.searchsorted(self.places, places, side="right") - 1]] = np.nan
        return filled


def _slope(rows: np.ndarray, stamps: np.ndarray, reach: int) -> float:
    reach = max(1, min(reach, len(rows) // 4))
    slopes = (stamps[reach:] - stamps[:-reach]) / (rows[reach:] - rows[:-reach])
    middle = np.quantile(slopes, 0.5, method="lower")
    # The median ignores gaps; the mean around it undoes the rounding of the stamps.
    return float(slopes[np.abs(slopes - middle) <= 0.2 * abs(middle)].mean())


def typical_step(rows: np.ndarray, stamps: np.ndarray) -> float:
    """From one row to the next, in the stamps' unit."""
    changed = np.diff(stamps, prepend=np.nan) != 0
    rows, stamps = rows[changed], stamps[changed]
    if len(rows) < FEWEST_STAMPS:
        raise CardioletError("the time column changes too seldom to give a sampling rate; give --fs")
    near, far = _slope(rows, stamps, 16), _slope(rows, stamps, 1024)
    # Rows stamped on arrival come in bursts, which only the long view sees past.
    step = near if near > far / 4 else far
    if step <= 0:
        raise CardioletError("the time column runs backwards; sort the rows by time")
    return step


def _lags(rows: np.ndarray, times_s: np.ndarray, period_s: float) -> tuple[np.ndarray, float, list[slice]]:
    """Each stamp's lag with outliers pulled in, the jitter, and the stretches between lasting steps."""
    lags_s = times_s - rows * period_s
    width = int(np.clip(SETTLING_S / (period_s * np.mean(np.diff(rows))), 3, max(3, len(rows) // 2))) | 1
    settled_s = median_filter(lags_s, width, mode="nearest")
    jitter_s = float(np.quantile(np.abs(lags_s - settled_s), 0.95))
    # A pace that wanders smoothly also strays from the median, but it is no jitter.
    jitter_s = min(jitter_s, float(np.quantile(np.abs(np.diff(lags_s)), 0.998)))
    tolerance_s = max(SHORTEST_GAP_S, 2.5 * period_s, 3 * jitter_s)
    edges = [0, *(np.flatnonzero(np.abs(np.diff(settled_s)) > tolerance_s) + 1).tolist(), len(rows)]
    lags_s = np.where(np.abs(lags_s - settled_s) > tolerance_s, settled_s, lags_s)
    return lags_s, jitter_s, [slice(*pair) for pair in pairwise(edges)]


def _drift(rows: np.ndarray, lags_s: np.ndarray, stretches: list[slice]) -> float:
    """The least-squares slope of lag against row that all stretches share."""
    covariance = variance = 0.0
    for stretch in stretches:
        centred = rows[stretch] - rows[stretch].mean()
        covariance += (centred * (lags_s[stretch] - lags_s[stretch][0])).sum()
        variance += (centred * centred).sum()
    return covariance / variance if variance else 0.0


def _corners(
    rows: np.ndarray, lags_s: np.ndarray, ends: tuple[int, int], period_s: float, jitter_s: float
) -> tuple[np.ndarray, np.ndarray]:
    """Rows and lags to join with straight lines: level, unless the lag wanders by more than jitter."""
    spacing_s = np.clip(20 * jitter_s / period_s, 0.5, 120)
    pieces = int(np.clip((ends[1] - ends[0]) * period_s / spacing_s, 1, max(1, len(rows) // 16)))
    middles = np.array([piece.mean() for piece in np.array_split(rows, pieces)])
    levels_s = np.array([np.median(piece) for piece in np.array_split(lags_s, pieces)])
    if np.ptp(levels_s) <= max(1.5 * period_s, jitter_s):
        return np.array(ends), np.full(2, np.median(lags_s))
    first_s, last_s = 1.5 * levels_s[[0, -1]] - 0.5 * levels_s[[1, -2]]
    return np.r_[ends[0], middles, ends[1]], np.r_[first_s, levels_s, last_s]


def fit_clock(rows: np.ndarray, times_s: np.ndarray, row_count: int, lead_in_s: float = 0.0) -> Clock:
    """`rows` are the rows that have stamps. `lead_in_s` is a gap before the first row."""
    period_s = typical_step(rows, times_s)
    # Of the rows that came at once, only the first says when.
    alone = np.r_[True, np.abs(np.diff(times_s)) > np.diff(rows) * period_s / 4]
    if alone.sum() >= FEWEST_STAMPS:
        rows, times_s = rows[alone], times_s[alone]
    for _ in range(2):
        lags_s, jitter_s, stretches = _lags(rows, times_s, period_s)
        period_s += _drift(rows, lags_s, stretches)
    if jitter_s > WORST_JITTER_S or period_s <= 0:
        raise CardioletError("the time column is too uneven to give a sampling rate; give --fs")
    whole_hz = max(1, round(1 / period_s))
    if abs(1 / whole_hz - period_s) * row_count <= max(period_s / 2, jitter_s):
        period_s = 1 / whole_hz
    lags_s, jitter_s, stretches = _lags(rows, times_s, period_s)

    # A log often starts or ends in mid-line, and half a stamp is no gap.
    edges = [int(rows[stretch.start]) for stretch in stretches[1:]]
    ends = list(pairwise([0, *edges, row_count]))
    kept = [(stretch, pair) for stretch, pair in zip(stretches, ends, strict=True) if pair[1] - pair[0] > 2]
    places, corner_rows, in_gap = [0.0], [0.0], [True]
    place, reached_s, restarts_s = round(lead_in_s / period_s), None, []
    for stretch, pair in kept or [(slice(None), (0, row_count))]:
        at_rows, at_lags_s = _corners(rows[stretch], lags_s[stretch], pair, period_s, jitter_s)
        step_s = 0.0 if reached_s is None else at_lags_s[0] - reached_s
        if step_s < -RESTART_S:
            restarts_s.append(place * period_s)
        place += max(0, round(step_s / period_s))
        # After a short step back, the clock may catch up again without that being a gap.
        reached_s = at_lags_s[-1] - (step_s if -RESTART_S <= step_s < 0 else 0)
        at_places = np.maximum.accumulate(
            place + at_rows - at_rows[0] + (at_lags_s - at_lags_s[0]) / period_s
        )
        place = int(np.ceil(at_places[-1]))
        places += [*at_places[:-1], place]
        corner_rows += at_rows.tolist()
        in_gap += [False] * (len(at_rows) - 1) + [True]
    notes = []
    if restarts_s:
        notes.append(
            f"the time column starts again at {restarts_s[0]:.1f} s ({len(restarts_s)} such in all); "
            "the rows are joined there, and any time lost is unknown"
        )
    fs_hz = round(1 / period_s, 9)
    return Clock(fs_hz, np.array(places), np.array(corner_rows), np.array(in_gap), tuple(notes))
