"""Episodes against reference rhythms: any overlap is a match."""

import statistics
from collections.abc import Sequence
from dataclasses import dataclass, field

from cardiolet.records.signals.annotations import UNLABELLED, Annotations, EpisodeLike
from cardiolet.records.signals.spans import Span, merged, seconds_in, within, without
from cardiolet.scoring.counts import Counts

SUSTAINED_S = 10.0


@dataclass(frozen=True)
class Rule:
    kinds: tuple[str, ...]  # the monitor's
    rhythms: tuple[str, ...]  # the reference's
    left_out: tuple[str, ...]  # reference rhythms that count neither way


# Much of what vfdb calls noise follows VT or VF, so it is no negative. Fibrillation is bracketed wherever
# beats are annotated, but VT and AF can hide in time that has no rhythm note.
RULES = {
    "VF": Rule(("VF", "VFL"), ("VF", "VFL"), ("NOISE",)),
    "VT": Rule(("VT",), ("VT",), ("NOISE", UNLABELLED)),
    "VT or VF": Rule(("VT", "VF", "VFL"), ("VT", "VF", "VFL"), ("NOISE",)),
    "shock in VF": Rule(("SHOCK_ADVISED",), ("VF", "VFL"), ("NOISE", "VT")),
    "AF": Rule(("AF",), ("AFIB",), ("NOISE", "AFL", UNLABELLED)),
}


@dataclass(frozen=True)
class EpisodeScore:
    episodes: Counts = field(default_factory=Counts)
    sustained: Counts = field(default_factory=Counts)  # reference episodes of SUSTAINED_S or longer
    seconds: Counts = field(default_factory=Counts)
    delays_s: tuple[float, ...] = ()  # from onset to alarm, where the alarm was not on already
    hours: float = 0.0

    def __add__(self, other: "EpisodeScore") -> "EpisodeScore":
        return EpisodeScore(
            self.episodes + other.episodes,
            self.sustained + other.sustained,
            self.seconds + other.seconds,
            self.delays_s + other.delays_s,
            self.hours + other.hours,
        )

    @property
    def median_delay_s(self) -> float | None:
        return statistics.median(self.delays_s) if self.delays_s else None

    @property
    def longest_delay_s(self) -> float | None:
        return max(self.delays_s, default=None)

    @property
    def false_per_hour(self) -> float | None:
        return self.episodes.false / self.hours if self.hours else None


def _scored_time(rule: Rule, annotations: Annotations, duration_s: float) -> list[Span]:
    unknown = () if len(annotations.beat_times_s) else (UNLABELLED,)
    return without((0.0, duration_s), [*annotations.spans(*rule.left_out, *unknown), *annotations.unreadable])


def _rule(name: str) -> Rule:
    return RULES.get(name, Rule((name,), (name,), ("NOISE", UNLABELLED)))


def wrong_spans(
    name: str, annotations: Annotations, episodes: Sequence[EpisodeLike], duration_s: float
) -> tuple[list[Span], list[Span]]:
    """The scored time that was missed, and that which was falsely in alarm."""
    rule = _rule(name)
    scored = _scored_time(rule, annotations, duration_s)
    true = annotations.spans(*rule.rhythms)
    detected = [(each.start_s, each.end_s) for each in episodes if each.kind in rule.kinds]
    missed, false = (
        [part for span in merged(own) for alone in without(span, other) for part in within(alone, scored)]
        for own, other in ((true, detected), (detected, true))
    )
    return missed, false


def score_episodes(
    name: str, annotations: Annotations, episodes: Sequence[EpisodeLike], duration_s: float
) -> EpisodeScore:
    """Score one of RULES, or a model's own kind, from a record's start. Episodes that touch are one."""
    rule = _rule(name)
    scored = _scored_time(rule, annotations, duration_s)
    alarms = [episode for episode in episodes if episode.kind in rule.kinds]
    # Each episode becomes the list of its parts that lie in scored time.
    true, detected = (
        [parts for span in merged(spans) if (parts := within(span, scored))]
        for spans in (annotations.spans(*rule.rhythms), [(alarm.start_s, alarm.end_s) for alarm in alarms])
    )

    def shared_s(parts: list[Span], others: list[list[Span]]) -> float:
        return sum(seconds_in(within(part, other)) for part in parts for other in others)

    found = [parts for parts in true if shared_s(parts, detected)]
    delays_s = []
    for parts in found:
        raised_s = min(alarm.raised_s for alarm in alarms if within((alarm.start_s, alarm.end_s), parts))
        if raised_s >= parts[0][0]:
            delays_s.append(raised_s - parts[0][0])
    overlap_s = sum(shared_s(parts, detected) for parts in found)
    return EpisodeScore(
        Counts(len(true), len(found), len(detected), sum(shared_s(parts, true) > 0 for parts in detected)),
        Counts(*(sum(seconds_in(parts) >= SUSTAINED_S for parts in group) for group in (true, found))),
        Counts(sum(map(seconds_in, true)), overlap_s, sum(map(seconds_in, detected)), overlap_s),
        tuple(delays_s),
        seconds_in(scored) / 3600,
    )
