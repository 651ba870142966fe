"""Running the signal path on the board's own samples. Nothing allocates until an episode starts or ends."""

import struct
from array import array

from micropython import const

from cardiolet_firmware.episode_log import EpisodeLog
from cardiolet_firmware.indicators import Indicators
from cardiolet_firmware.layout import CLOCK_MASK, FRAME_SAMPLES
from cardiolet_firmware.protocol import BEAT, EVENT_WORDS, WATCH_HEADER, WATCH_REQUEST
from cardiolet_firmware.sampler import RING_SAMPLES, Sampler
from cardiolet_firmware.signal_path import SignalPath

_RING_EVENTS = const(64)
_GUARD_SAMPLES = const(128)  # the oldest samples are not sent, since the timer is about to overwrite them
_REPLY_SAMPLES = const(512)


def _span(wanted: int, newest: int, kept: int) -> tuple[int, int]:
    """The first item and the number of items that a ring can give from `wanted` on. -1 wants all."""
    count = kept if wanted < 0 else min(kept, (newest - wanted) & CLOCK_MASK)
    return (newest - count) & CLOCK_MASK, count


def _from_ring(ring: "array[int]", first: int, count: int) -> bytes:
    first %= len(ring)
    view = memoryview(ring)
    return bytes(view[first : first + count]) + bytes(view[: max(0, first + count - len(ring))])


class Monitoring:
    def __init__(self, settings: dict, sampler: Sampler, indicators: Indicators, clock: int = 0) -> None:
        self._sampler = sampler
        self._indicators = indicators
        self._log = EpisodeLog()
        self._path = SignalPath(settings, clock, self._on_change, self._on_beat)
        self._events = array("i", bytes(4 * EVENT_WORDS * _RING_EVENTS))
        self._clock = clock
        self._laps = self._next_event = self._kept_events = self._kept_samples = 0
        self._beat = False
        sampler.start(clock)

    def advance(self) -> None:
        """Process the whole frames that the sampler has ready."""
        ring, block = self._sampler.ring, self._path.block
        for _ in range(((self._sampler.clock - self._clock) & CLOCK_MASK) // FRAME_SAMPLES):
            first = self._clock % RING_SAMPLES
            for index in range(FRAME_SAMPLES):
                block[index] = ring[first + index] & 0xFFFF
            self._clock = (self._clock + FRAME_SAMPLES) & CLOCK_MASK
            if not self._clock:
                self._laps += 1
            self._kept_samples = min(self._kept_samples + FRAME_SAMPLES, RING_SAMPLES - _GUARD_SAMPLES)
            self._beat = False
            self._path.run(FRAME_SAMPLES)
            self._indicators.show(self._path.alarms.active, self._beat, self._clock)

    def _remember(self, kind: int, flag: int, time: int, now: int) -> None:
        events, first = self._events, self._next_event % _RING_EVENTS * EVENT_WORDS
        events[first] = kind
        events[first + 1] = flag
        events[first + 2] = time
        events[first + 3] = now
        self._next_event = (self._next_event + 1) & CLOCK_MASK
        self._kept_events = min(self._kept_events + 1, _RING_EVENTS)

    def _on_beat(self, time: int, ventricular: int) -> None:
        self._beat = True
        self._remember(BEAT, ventricular, time, 0)

    def _on_change(self, kind: int, active: int, time: int, now: int) -> None:
        self._remember(kind, active, time, now)
        # `now` trails the clock, and so may belong to the lap before.
        self._log.append(max(0, self._laps - (now > self._clock)), kind, active, time, now)

    def watch(self, request: bytes) -> bytes:
        """What has happened since the host last asked. The board keeps no state for it."""
        wanted_sample, wanted_event = struct.unpack(WATCH_REQUEST, request)
        first_sample, samples = _span(wanted_sample, self._clock, self._kept_samples)
        samples = min(samples, _REPLY_SAMPLES)
        first_event, events = _span(wanted_event, self._next_event, self._kept_events)
        alarms, sampler = self._path.alarms, self._sampler
        spans = (first_sample, samples, first_event, events)
        status = (alarms.heart_rate_bpm, alarms.active, sampler.late, sampler.lost, self._log.failures)
        return (
            struct.pack(WATCH_HEADER, *(spans + status))
            + _from_ring(sampler.ring, first_sample, samples)
            + _from_ring(self._events, first_event * EVENT_WORDS, events * EVENT_WORDS)
        )
