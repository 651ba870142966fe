"""Beats and episodes in seconds, from what the alarms announced."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from cardiolet.model import Model
from cardiolet.model.kinds import rank
from cardiolet.reference.announcements import Announcements, announced
from cardiolet.reference.output import Output
from cardiolet_codegen.design import QRS_OFFSETS
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_firmware.layout import (
    ANALYSIS_TICKS,
    INVALID,
    REASON_ADVICE,
    REASONS,
    SAMPLE_RATE_HZ,
    TICK_SAMPLES,
)

TAIL_SAMPLES = 10 * TICK_SAMPLES
ANALYSIS_SAMPLES = ANALYSIS_TICKS * TICK_SAMPLES
SHORTEST_SAMPLES = 2 * SAMPLE_RATE_HZ  # in less, a peak has no neighbours to be judged against


@dataclass(frozen=True, slots=True)
class Beat:
    time_s: float
    label: str


@dataclass(frozen=True)
class Episode:
    kind: str
    start_s: float
    raised_s: float  # when the device said so
    end_s: float
    cleared_s: float | None = field(default=None, compare=False)  # when it withdrew the alarm, if it did

    def overlaps(self, other: "Episode") -> bool:
        """Whether the two are of one kind, and share a moment."""
        return self.kind == other.kind and self.start_s <= other.end_s and other.start_s <= self.end_s


@dataclass(frozen=True)
class Advice:
    """The answer of an analysis on demand."""

    start_s: float
    decided_s: float
    advice: str  # shock, no_shock or unclear
    reason: str

    @property
    def episode(self) -> Episode:
        """As a log lists it."""
        return Episode(f"ADVICE_{self.advice.upper()}", self.start_s, self.decided_s, self.decided_s)


def advice_of(reason: str, decided_s: float) -> Advice:
    start_s = round(decided_s - ANALYSIS_SAMPLES / SAMPLE_RATE_HZ, 6)
    return Advice(start_s, decided_s, REASON_ADVICE[REASONS.index(reason)], reason)


@dataclass(frozen=True)
class Findings:
    beats: list[Beat]
    episodes: list[Episode]
    rates_bpm: list[int] = field(default_factory=list)  # at each tick; 0 while none is shown
    analyses: list[Advice] = field(default_factory=list)


def with_tail(samples: NDArray[np.int16], input_hz: int = SAMPLE_RATE_HZ) -> NDArray[np.int16]:
    """Append the seconds that flush the last beats out of the delay lines.

    The tail repeats the last sample, give or take a microvolt, so that it is not taken for a lead coming off.
    It does that slowly enough to get through a resampler.
    """
    last = int(samples[-1]) if len(samples) else INVALID
    tail = np.full(ratio_of(input_hz).inputs_for(TAIL_SAMPLES), last, dtype=np.int16)
    if last != INVALID:
        hold = 1 if input_hz == SAMPLE_RATE_HZ else input_hz // 30
        tail[np.arange(len(tail)) // hold % 2 == 0] -= 1 if last > 0 else -1
    return np.concatenate([samples, tail])


def findings(model: Model, output: Output, sample_count: int) -> Findings:
    """What the monitor reports of the first `sample_count` samples."""
    return in_seconds(announced(model, output), sample_count)


def in_seconds(said: Announcements, sample_count: int) -> Findings:
    """An episode that is still open after `sample_count` samples ends with them.

    A QRS that they end inside is always N, since half of any QRS looks unlike the usual beat.
    """
    duration_s = sample_count / SAMPLE_RATE_HZ
    beats = [
        Beat(time / SAMPLE_RATE_HZ, label if time < sample_count - QRS_OFFSETS[-1] else "N")
        for time, label in said.beats
        if sample_count >= SHORTEST_SAMPLES and 0 <= time < sample_count
    ]
    episodes: dict[str, list[Episode]] = {}
    for kind, active, time, now in said.changes:
        if now > sample_count:
            break
        earlier, time_s = episodes.setdefault(kind, []), time / SAMPLE_RATE_HZ
        if active:
            start_s = max(time_s, earlier[-1].end_s if earlier else 0.0)
            earlier.append(Episode(kind, start_s, now / SAMPLE_RATE_HZ, duration_s))
        elif earlier:
            earlier[-1] = replace(
                earlier[-1], end_s=max(time_s, earlier[-1].start_s), cleared_s=now / SAMPLE_RATE_HZ
            )
    every = (episode for of_kind in episodes.values() for episode in of_kind)
    in_order = sorted(every, key=lambda each: (each.start_s, each.raised_s, rank(each.kind)))
    analyses = [advice_of(reason, now / SAMPLE_RATE_HZ) for now, reason in said.advice if now <= sample_count]
    return Findings(beats, in_order, said.rates_bpm[: sample_count // TICK_SAMPLES], analyses)
