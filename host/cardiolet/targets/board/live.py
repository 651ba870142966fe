"""Reading a running monitor's reports and its episode log. Wrapping clocks end here."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cardiolet.reference.output import unwrapped
from cardiolet_firmware import episode_log, protocol
from cardiolet_firmware.layout import CLOCK_MASK, INVALID, REASONS, SAMPLE_RATE_HZ

_HEADER = struct.Struct(protocol.WATCH_HEADER)
_EVENT = struct.Struct(f"<{protocol.EVENT_WORDS}i")


@dataclass(frozen=True)
class LiveBeat:
    sample: int
    label: str


@dataclass(frozen=True)
class LiveChange:
    kind: str
    active: bool
    sample: int  # where the episode starts or ends
    raised_sample: int  # when the board said so


@dataclass(frozen=True)
class Update:
    """Times count samples since the monitor started. Beats and changes trail the samples."""

    first_sample: int
    samples: np.ndarray  # int16 microvolts; it goes on from the last update, with INVALID for any gap
    beats: list[LiveBeat]
    changes: list[LiveChange]
    heart_rate_bpm: int  # 0 when unknown
    active: tuple[str, ...]
    late_samples: int  # this and the next two are totals since the monitor started
    lost_samples: int
    log_failures: int
    missed_samples: int  # this and the next were gone from the board before this update asked for them
    missed_events: int
    analysing: bool = False
    advice: tuple[tuple[int, str], ...] = ()  # when each new analysis on demand ended, and its reason

    @property
    def next_sample(self) -> int:
        return self.first_sample + len(self.samples)


@dataclass(frozen=True)
class LoggedEpisode:
    """Times are seconds since that run of the monitor started."""

    run: int
    kind: str
    start_s: float
    raised_s: float
    end_s: float | None  # None if it is still open, or the run ended first
    reason: str = ""  # of an analysis on demand


class Watcher:
    """Keeps a host's place in the board's rings of samples and events."""

    def __init__(self, labels: Sequence[str], kinds: Sequence[str]) -> None:
        self._labels, self._kinds = labels, kinds
        self._next: tuple[int, int] | None = None

    def request(self) -> bytes:
        wanted = (-1, -1) if self._next is None else (place & CLOCK_MASK for place in self._next)
        return struct.pack(protocol.WATCH_REQUEST, *wanted)

    def read(self, reply: bytes) -> Update:
        first_sample, count, first_event, events, rate_bpm, active, *counters = _HEADER.unpack_from(reply)
        wanted_sample, wanted_event = self._next or (first_sample, first_event)
        missed_samples = (first_sample - wanted_sample) & CLOCK_MASK
        missed_events = (first_event - wanted_event) & CLOCK_MASK
        samples = np.frombuffer(reply, "<i2", count, _HEADER.size)
        samples = np.concatenate([np.full(missed_samples, INVALID, np.int16), samples])
        self._next = wanted_sample + len(samples), first_event + events

        beats, changes, advice = [], [], []
        for kind, flag, time, now in _EVENT.iter_unpack(reply[_HEADER.size + 2 * count :]):
            sample = unwrapped(time, 0, wanted_sample)
            if kind == protocol.BEAT:
                beats.append(LiveBeat(sample, self._labels[flag]))
            elif kind == protocol.ADVICE:
                advice.append((unwrapped(now, 0, sample), REASONS[flag]))
            else:
                changes.append(LiveChange(self._kinds[kind], bool(flag), sample, unwrapped(now, 0, sample)))
        kinds = tuple(kind for index, kind in enumerate(self._kinds) if active >> index & 1)
        late, lost, log_failures = counters
        rest = missed_samples, missed_events, bool(active & protocol.ANALYSING), tuple(advice)
        return Update(
            wanted_sample, samples, beats, changes, rate_bpm, kinds, late, lost, log_failures, *rest
        )


def count_damaged(content: bytes) -> int:
    return sum(protocol.decode(body) is None for body in content.split(protocol.FLAG) if body)


def parse_log(content: bytes) -> list[LoggedEpisode]:
    """Pair starts with ends. An end whose start has been rotated out is dropped."""
    episodes: list[LoggedEpisode] = []
    open_at: dict[tuple[int, str], int] = {}
    for run, laps, name, active, time, now in episode_log.entries(content):
        now += laps * (CLOCK_MASK + 1)
        time_s = max(0, unwrapped(time, 0, now)) / SAMPLE_RATE_HZ
        kind, _, reason = name.partition(" ")
        if reason:
            episodes.append(
                LoggedEpisode(run, kind, time_s, now / SAMPLE_RATE_HZ, now / SAMPLE_RATE_HZ, reason)
            )
        elif active:
            open_at[run, kind] = len(episodes)
            episodes.append(LoggedEpisode(run, kind, time_s, now / SAMPLE_RATE_HZ, None))
        elif (index := open_at.pop((run, kind), None)) is not None:
            episodes[index] = replace(episodes[index], end_s=time_s)
    return episodes
