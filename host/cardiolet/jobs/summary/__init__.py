"""What a reviewer of a long recording asks first. docs/holter.md defines each figure."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from cardiolet.jobs.summary.intervals import PAUSE_S, Intervals, Stretch, covered_s, spans_of
from cardiolet.jobs.summary.patterns import Patterns, count_patterns, find_patterns
from cardiolet.jobs.summary.variability import normal_intervals_ms, variability
from cardiolet.model.kinds import rank
from cardiolet.records.signals.moments import since_midnight_s
from cardiolet.records.signals.spans import Span, seconds_in, without
from cardiolet.reference.findings import Beat, Episode

HOUR_S = 3600


@dataclass(frozen=True)
class KindTotal:
    count: int
    total_s: float
    longest_s: float
    longest_start_s: float


@dataclass(frozen=True)
class Hour:
    start_s: float
    end_s: float
    unread_s: float
    counts: dict[str, int]
    lowest_bpm: float | None
    mean_bpm: float | None
    highest_bpm: float | None
    v_couplets: int
    v_runs: int
    pauses: int
    af_s: float


@dataclass(frozen=True)
class Summary:
    """None stands for a figure that the recording or the model cannot give."""

    start_s: float
    end_s: float
    began: datetime | None  # the clock time at second 0
    unread_s: float
    unread_percent: float
    lowest_rate: Stretch | None
    mean_bpm: float | None
    highest_rate: Stretch | None
    counts: dict[str, int]  # this and the next two are by label
    percents: dict[str, float]
    patterns: dict[str, Patterns]
    v_percent: float
    pauses: int
    longest_pause_s: float | None  # the longest interval, even if that is too short to count among `pauses`
    longest_pause_start_s: float | None
    af_percent: float | None  # of the time that could be read
    episodes: dict[str, KindTotal]
    normal_intervals: int
    sdnn_ms: float | None
    rmssd_ms: float | None
    pnn50_percent: float | None
    hours: list[Hour]


def summarise(
    beats: Sequence[Beat],
    episodes: Sequence[Episode],
    unread: Sequence[Span],
    span_s: Span,
    *,
    labels: Sequence[str] = ("N", "V"),
    finds_af: bool = True,
    began: datetime | None = None,
) -> Summary:
    """The first of `labels` is the normal beat's."""
    intervals = Intervals.of([beat.time_s for beat in beats], episodes, unread)
    given = np.array([beat.label for beat in beats], str)
    normal = given == labels[0]
    counts = {label: int(np.sum(given == label)) for label in labels}
    percents = {label: 100 * count / max(len(beats), 1) for label, count in counts.items()}
    found = {label: find_patterns(intervals, given == label, normal) for label in labels[1:]}
    af, asystoles = (_readable(spans_of(episodes, kind), unread) for kind in ("AF", "ASYSTOLE"))
    silences = intervals.silences(asystoles)
    pause_starts_s = silences[silences[:, 1].round(6) > PAUSE_S, 0]
    longest = silences[silences[:, 1].argmax()].tolist() if len(silences) else (None, None)
    unread_s, length_s = float(seconds_in(unread)), span_s[1] - span_s[0]
    edges_s, (couplets, runs, _) = _hour_edges(span_s, began), found.get("V", ([], [], []))
    by_label = {label: _hourly(intervals.times_s[given == label], edges_s) for label in labels}
    couplet_counts, run_counts = (
        _hourly([each.start_s for each in own], edges_s) for own in (couplets, runs)
    )
    pause_counts = _hourly(pause_starts_s, edges_s)
    hours_af_s, hours_unread_s = (covered_s(edges_s, spans).tolist() for spans in (af, unread))
    hours = [
        Hour(
            start_s,
            end_s,
            hours_unread_s[hour],
            {label: own[hour] for label, own in by_label.items()},
            *_rates(intervals.between(start_s, end_s)),
            couplet_counts[hour],
            run_counts[hour],
            pause_counts[hour],
            hours_af_s[hour],
        )
        for hour, (start_s, end_s) in enumerate(pairwise(edges_s.tolist()))
    ]
    lowest, highest = intervals.extremes()
    return Summary(
        start_s=span_s[0],
        end_s=span_s[1],
        began=began,
        unread_s=unread_s,
        unread_percent=100 * unread_s / length_s if length_s else 0,
        lowest_rate=lowest,
        mean_bpm=intervals.mean_bpm(),
        highest_rate=highest,
        counts=counts,
        percents=percents,
        patterns={label: count_patterns(*own) for label, own in found.items()},
        v_percent=percents.get("V", 0),
        pauses=len(pause_starts_s),
        longest_pause_s=longest[1],
        longest_pause_start_s=longest[0],
        af_percent=100 * seconds_in(af) / (length_s - unread_s) if finds_af and length_s > unread_s else None,
        episodes=_kind_totals(episodes),
        **variability(normal_intervals_ms(intervals, normal, af))._asdict(),
        hours=hours,
    )


def _readable(spans: Sequence[Span], unread: Sequence[Span]) -> list[Span]:
    """Each span is cut only by the holes near it, so that a long recording costs no more than its length."""
    starts_s, ends_s = [start_s for start_s, _ in unread], [end_s for _, end_s in unread]
    return [
        part
        for span in spans
        for part in without(span, unread[bisect(ends_s, span[0]) : bisect(starts_s, span[1])])
    ]


def _hourly(times_s: Sequence[float] | np.ndarray, edges_s: np.ndarray) -> list[int]:
    return list(np.histogram(times_s, edges_s)[0].tolist())


def _hour_edges(span_s: Span, began: datetime | None) -> np.ndarray:
    """On the hours of the wall clock if there is one, and else of the file's."""
    past_s = since_midnight_s(began) if began else 0
    first_s = span_s[0] + HOUR_S - (span_s[0] + past_s) % HOUR_S
    return np.array([span_s[0], *np.arange(first_s, span_s[1], HOUR_S), span_s[1]], float)


def _rates(intervals: Intervals) -> tuple[float | None, float | None, float | None]:
    lowest, highest = intervals.extremes()
    return lowest.bpm if lowest else None, intervals.mean_bpm(), highest.bpm if highest else None


def _kind_totals(episodes: Sequence[Episode]) -> dict[str, KindTotal]:
    totals = {}
    for kind in sorted({each.kind for each in episodes}, key=rank):
        own = [(each.end_s - each.start_s, each.start_s) for each in episodes if each.kind == kind]
        totals[kind] = KindTotal(len(own), sum(length_s for length_s, _ in own), *max(own))
    return totals
