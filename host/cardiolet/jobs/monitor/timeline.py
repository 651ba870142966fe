"""One unbroken clock for a session, through which the link may drop and the board restart."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cardiolet.reference.findings import Advice, Beat, Episode, advice_of
from cardiolet.reference.output import unwrapped
from cardiolet.targets.board import Hello, Update
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

_SLACK_S = 2  # between the board's clock and the host's, for the time that replies take
_REPLAYED = 32  # events that a board may send again to a new link
_FASTEST = 100  # a virtual board may run faster than real time


@dataclass(frozen=True)
class Change:
    kind: str
    active: bool
    time_s: float  # where the episode starts or ends
    raised_s: float
    seen: bool = True  # or else it happened at some time before, and the host has only now learnt of it


@dataclass(frozen=True)
class Entry:
    """An episode, as far as the host saw it. While it is open, its end is the present."""

    episode: Episode
    start_seen: bool = True
    end: Literal["seen", "unseen", "open"] = "seen"


@dataclass(frozen=True)
class Status:
    time_s: float = 0
    outage: str = ""  # why the board is out of reach; its rate and alarms are then unknown
    heart_rate_bpm: int | None = None
    active: tuple[str, ...] = ()
    late_samples: int = 0  # this and the next two are the board's totals since it started
    lost_samples: int = 0
    log_failures: int = 0
    missed_s: float = 0  # of signal that never reached the host
    restarts: int = 0
    warnings: tuple[str, ...] = ()  # what the board says of itself
    advises: bool = False  # whether it has the analysis on demand
    analysing: bool = False


@dataclass(frozen=True)
class Progress:
    """What is new since the last one."""

    status: Status
    samples: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int16))
    beats: list[Beat] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    analyses: list[Advice] = field(default_factory=list)


class Timeline:
    """Its times are seconds since the first sample that the host got."""

    def __init__(self) -> None:
        self.status = Status()
        self.priorities: Mapping[str, str] = {}  # of the kinds that the board's model names
        self.beats: list[Beat] = []
        self.advice: Advice | None = None  # the last
        self._ended: list[Entry] = []
        self._open: dict[str, Change] = {}
        self._count = 0  # of samples so far
        self._offset: int | None = None  # from the board's clock to this one
        self._reported: deque[Change] = deque(maxlen=_REPLAYED)

    @property
    def entries(self) -> list[Entry]:
        return self._ended + [_entry(on, self.status.time_s, "open") for on in self._open.values()]

    @property
    def episodes(self) -> list[Episode]:
        """Those still open end now."""
        return [entry.episode for entry in self.entries]

    def meet(self, board: Hello) -> None:
        self.status = replace(self.status, warnings=tuple(board.warnings), advises=board.advises)
        self.priorities = board.priorities

    def lose(self, reason: str) -> Progress:
        self.status = replace(self.status, outage=reason, heart_rate_bpm=None, active=(), analysing=False)
        return Progress(self.status)

    def resume(self, updates: list[Update], absent_s: float) -> Progress:
        """Take a new link's first updates. They replay the board's last seconds, up to its present."""
        first, now = updates[0].first_sample, updates[-1].next_sample
        if self._offset is None:
            self._offset = -first
            return self.add(updates)
        advance = unwrapped(now + self._offset - self._count, 0, 0)
        changes = []
        if (
            not max(0, 0.9 * absent_s - _SLACK_S)
            <= advance / SAMPLE_RATE_HZ
            <= _FASTEST * (absent_s + _SLACK_S)
        ):
            # It restarted, so only the host's clock can say how long the gap was.
            advance = max(round(absent_s * SAMPLE_RATE_HZ), now - first)
            changes = self._settle(())
            self.status = replace(self.status, restarts=self.status.restarts + 1)
        self._offset = self._count + advance - now
        progress = self.add(updates, replayed=True)
        return replace(progress, changes=changes + progress.changes)

    def add(self, updates: list[Update], replayed: bool = False) -> Progress:
        offset, last = self._offset or 0, updates[-1]

        def seconds(sample: int) -> float:
            return (sample + offset) / SAMPLE_RATE_HZ

        gap = updates[0].first_sample + offset - self._count
        pieces = [np.full(max(gap, 0), INVALID, np.int16), *(update.samples for update in updates)]
        samples = np.concatenate(pieces)[max(-gap, 0) :]
        self._count += len(samples)
        missed = max(gap, 0) + sum(update.missed_samples for update in updates)
        self.status = replace(
            self.status,
            time_s=self._count / SAMPLE_RATE_HZ,
            outage="",
            heart_rate_bpm=last.heart_rate_bpm or None,
            active=last.active,
            analysing=last.analysing,
            late_samples=last.late_samples,
            lost_samples=last.lost_samples,
            log_failures=last.log_failures,
            missed_s=self.status.missed_s + missed / SAMPLE_RATE_HZ,
        )

        seen_s = self.beats[-1].time_s if self.beats else 0
        beats = [Beat(seconds(beat.sample), beat.label) for update in updates for beat in update.beats]
        beats = [beat for beat in beats if beat.time_s > seen_s]
        self.beats += beats
        changes = [
            Change(change.kind, change.active, max(seconds(change.sample), 0), seconds(change.raised_sample))
            for update in updates
            for change in update.changes
            if seconds(change.raised_sample) >= 0
        ]
        if replayed:
            changes = [change for change in changes if change not in self._reported]
        self._reported += changes
        changes = [change for change in changes if self._apply(change)]
        analyses = [
            advice_of(reason, seconds(sample)) for update in updates for sample, reason in update.advice
        ]
        analyses = [
            each for each in analyses if each.decided_s > (self.advice.decided_s if self.advice else 0)
        ]
        for each in analyses:
            self.advice = each
            self._ended.append(Entry(replace(each.episode, start_s=max(each.start_s, 0))))
        return Progress(self.status, samples, beats, changes + self._settle(last.active), analyses)

    def _apply(self, change: Change) -> bool:
        if change.active == (change.kind in self._open):
            return False
        if change.active:
            self._open[change.kind] = change
        else:
            start = self._open.pop(change.kind)
            self._ended.append(_entry(start, change.time_s, "seen" if change.seen else "unseen"))
        return True

    def _settle(self, active: tuple[str, ...]) -> list[Change]:
        """Follow the board's alarms where their changes were never seen, such as before the session."""
        now_s = self.status.time_s
        changes = (Change(kind, kind in active, now_s, now_s, seen=False) for kind in (*self._open, *active))
        return [change for change in changes if self._apply(change)]


def _entry(start: Change, end_s: float, end: Literal["seen", "unseen", "open"]) -> Entry:
    return Entry(Episode(start.kind, start.time_s, start.raised_s, max(end_s, start.time_s)), start.seen, end)
