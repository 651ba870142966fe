"""The intervals between beats: which of them count, and the rates and pauses that they give."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiolet.records.signals.spans import Span, merged
from cardiolet.reference.findings import Episode

PAUSE_S = 2
RATE_INTERVALS = 8  # the lowest and highest rates are means of this many
_LONGEST_IN_VT_S = 1  # a longer one there means that the wave hides its beats


@dataclass(frozen=True)
class Stretch:
    """Beats in a row, from the first to the last."""

    start_s: float
    end_s: float
    beats: int
    bpm: float


def spans_of(episodes: Iterable[Episode], *kinds: str) -> list[Span]:
    return merged((each.start_s, each.end_s) for each in episodes if each.kind in kinds)


def covered_s(edges_s: np.ndarray, spans: Sequence[Span]) -> np.ndarray:
    """How much of the time from each edge to the next lies in these spans, which are in order and apart."""
    if not spans:
        return np.zeros(max(len(edges_s) - 1, 0))
    corners_s = np.ravel(spans)
    totals_s = np.append(0, np.cumsum(corners_s[1::2] - corners_s[::2])).repeat(2)[1:-1]
    return np.diff(np.interp(edges_s, corners_s, totals_s))


@dataclass(frozen=True, eq=False)
class Intervals:
    times_s: np.ndarray  # of the beats
    whole: np.ndarray  # for each interval, whether any beat in it would have been seen

    @classmethod
    def of(cls, times_s: Sequence[float], episodes: Sequence[Episode], unread: Sequence[Span]) -> Self:
        times = np.array(times_s, float)
        hidden = covered_s(times, merged([*unread, *spans_of(episodes, "VF", "VFL")])) > 1e-6
        hidden |= covered_s(times, spans_of(episodes, "VT", "SHOCK_ADVISED")) > _LONGEST_IN_VT_S
        return cls(times, ~hidden & (np.diff(times) > 0))

    @property
    def lengths_s(self) -> np.ndarray:
        """NaN for one that is not whole."""
        return np.where(self.whole, np.diff(self.times_s), np.nan)

    def between(self, start_s: float, end_s: float) -> Self:
        """Those that end in that time."""
        first, stop = np.searchsorted(self.times_s[1:], (start_s, end_s))
        return type(self)(self.times_s[first : stop + 1], self.whole[first:stop])

    def stretch(self, first: int, last: int) -> Stretch:
        start_s, end_s = self.times_s[[first, last]].tolist()
        return Stretch(start_s, end_s, last - first + 1, 60 * (last - first) / (end_s - start_s))

    def mean_bpm(self) -> float | None:
        return float(60 / np.nanmean(self.lengths_s)) if self.whole.any() else None

    def extremes(self) -> tuple[Stretch, Stretch] | tuple[None, None]:
        """The slowest and the fastest."""
        lengths_s = np.append(self.lengths_s, [np.nan] * RATE_INTERVALS)
        sums_s = sliding_window_view(lengths_s, RATE_INTERVALS).sum(axis=1)
        if np.isnan(sums_s).all():
            return None, None
        slowest, fastest = int(np.nanargmax(sums_s)), int(np.nanargmin(sums_s))
        return self.stretch(slowest, slowest + RATE_INTERVALS), self.stretch(
            fastest, fastest + RATE_INTERVALS
        )

    def silences(self, asystoles: Iterable[Span]) -> np.ndarray:
        """The start and length of each time that is known to hold no beat.

        That is each whole interval, and any asystole that a gap or an end of the recording cuts short.
        """
        found = np.column_stack([self.times_s[:-1], self.lengths_s])[self.whole]
        whole, more = np.pad(self.whole, (1, 2)), []
        for start_s, end_s in asystoles:
            first, stop = np.searchsorted(self.times_s, (start_s, end_s), "right")
            edges_s = np.array([start_s, *self.times_s[first:stop], end_s])
            more.append(np.column_stack([edges_s[:-1], np.diff(edges_s)])[~whole[first : stop + 1]])
        return np.vstack([found, *more])
