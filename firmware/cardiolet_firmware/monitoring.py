"""Running the monitor on the board's own samples. Nothing allocates until an episode starts or ends."""

import struct
from array import array
from time import ticks_diff, ticks_ms

import cardiolet_model as model

from cardiolet_firmware.episode_log import EpisodeLog, read_log
from cardiolet_firmware.feeder import Feeder
from cardiolet_firmware.indicators import LONG_PRESS, SHORT_PRESS, Indicators
from cardiolet_firmware.kinds import ADVISES, AUDIBLE, KINDS, LETHAL, SERIOUS
from cardiolet_firmware.layout import (
    BATCH_SAMPLES,
    CLOCK_MASK,
    IO_CLOCK,
    NO_SAMPLES,
    REASONS,
    RING_SAMPLES,
    SAMPLE_RATE_HZ,
    SOUND_PAUSED,
)
from cardiolet_firmware.monitor import Monitor
from cardiolet_firmware.protocol import (
    ADVICE,
    ADVISE,
    ANALYSING,
    BEAT,
    EVENT_WORDS,
    LOG,
    SILENCE,
    STRIP,
    WATCH,
    WATCH_HEADER,
    WATCH_REQUEST,
    WATCH_SAMPLES,
)
from cardiolet_firmware.strips import Strips, newest_strip, serve_strip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cardiolet_firmware.feeder import FrontEnd

_RING_EVENTS = 32  # more beats than the ring of samples can span
_GUARD_SAMPLES = 128  # the oldest samples are not sent, since new ones are about to overwrite them
_PAUSE_BATCHES = 120 * SAMPLE_RATE_HZ // BATCH_SAMPLES
_STARVED_MS, _LONGEST_PASS_MS = 1000, 250

# Made once, as the strips' is. At 360 Hz the front end's own ring serves.
_resampled = array("h", bytes(2 * RING_SAMPLES)) if model.INPUT_HZ != SAMPLE_RATE_HZ else None


def _span(wanted: int, newest: int, kept: int) -> tuple[int, int]:
    """The first item and the number of items that a ring can give from `wanted` on. -1 wants all."""
    count = kept if wanted < 0 else min(kept, (newest - wanted) & CLOCK_MASK)
    return (newest - count) & CLOCK_MASK, count


def _from_ring(ring: "array[int]", first: int, count: int) -> bytes:
    first %= len(ring)
    view = memoryview(ring)
    return bytes(view[first : first + count]) + bytes(view[: max(0, first + count - len(ring))])


class Monitoring:
    def __init__(self, settings: dict, front_end: "FrontEnd", indicators: Indicators, clock: int = 0) -> None:
        self._front_end = front_end
        self._indicators = indicators
        key, run = newest_strip()
        self._log = EpisodeLog(run)
        self._strips = Strips(key, self._log.run, clock // BATCH_SAMPLES)
        self._paused_until = 0
        self._monitor = Monitor(
            scale_uv=front_end.scale_uv,
            on_beat=self._on_beat,
            on_episode=self._on_episode,
            on_advice=self._on_advice,
            **settings["monitor"],
        )
        self._monitor._ring, self._monitor._own_clock = _resampled, True
        self._events = array("i", bytes(4 * EVENT_WORDS * _RING_EVENTS))
        self._clock = self._next_event = model.io[IO_CLOCK] = clock
        self._beat = False  # whether one was reported in this batch
        self._laps = self._kept_events = self._kept_samples = self._starved_ms = 0
        self._active = 0  # a bit for each of KINDS
        self._pass_ms = ticks_ms()
        self._feeder = Feeder(front_end, self._monitor)
        self._late, self._lost = front_end.late, front_end.lost
        self._ring = _resampled or front_end.ring
        self._offset = 0 if _resampled else self._feeder.clock - clock  # of a sample's place from its time
        # The inputs that complete the next batch, in 360ths. A resampler looks a little ahead.
        self._wanted = BATCH_SAMPLES * model.INPUT_HZ
        if _resampled:
            self._wanted += (model.INPUT_LEAD + 2) * SAMPLE_RATE_HZ

    def advance(self) -> int:
        """Process the batches that are ready. Give the milliseconds until the next, or 0 if none came."""
        ready, clock, faulty = self._feeder.collect(), self._clock, self._front_end.fault
        count = self._wanted // SAMPLE_RATE_HZ
        if ready < count:
            self._wait_for_samples()
            if faulty:  # a chip that is being tried again gives nothing for a while
                self._indicators.show_fault()
            self._log.flush(self._strips.now)
            return 0
        if (not faulty) != (not self._active & 1 << NO_SAMPLES):
            self.note(NO_SAMPLES, bool(faulty))
        self._starved_ms = 0
        press = self._indicators.press()  # once a pass, or a stall would make a moment seem to last
        while ready >= count:
            first = clock + self._offset
            self._clock = clock = (clock + BATCH_SAMPLES) & CLOCK_MASK
            if not clock:
                self._laps += 1
            if self._kept_samples < RING_SAMPLES - _GUARD_SAMPLES:
                self._kept_samples += BATCH_SAMPLES
            self._beat = False
            self._strips.now += 1
            if press == SHORT_PRESS:
                self._silence()
            elif press == LONG_PRESS:
                self._advise()
            press = 0
            self._feeder.feed(count)
            self._strips.add(self._ring, first)
            paused = self._active & 1 << SOUND_PAUSED
            if paused and (self._strips.now == self._paused_until or not self._active & AUDIBLE):
                self._end_pause()
            if faulty:
                self._indicators.show_fault()
            else:
                self._indicators.show(self._active, self._beat, clock)
            ready -= count
            self._wanted += BATCH_SAMPLES * model.INPUT_HZ - count * SAMPLE_RATE_HZ
            count = self._wanted // SAMPLE_RATE_HZ
        # The buzzer comes first. One write a pass keeps a stall short enough to bridge.
        if not self._log.flush(self._strips.now):
            self._strips.advance()
        return (count - ready) * 1000 // model.INPUT_HZ + 3

    def _wait_for_samples(self) -> None:
        """Only time spent waiting counts: after a stall, the samples are there."""
        now_ms = ticks_ms()
        if self._starved_ms < _STARVED_MS:
            self._starved_ms += (
                min(ticks_diff(now_ms, self._pass_ms), _LONGEST_PASS_MS) if self._starved_ms else 1
            )
            self._pass_ms = now_ms
            return
        if not self._active & 1 << NO_SAMPLES:
            self.note(NO_SAMPLES, True)
        self._indicators.show_fault()

    def _silence(self) -> None:
        """Pause the sound, if there is any."""
        if self._active & AUDIBLE and not self._active & 1 << SOUND_PAUSED:
            self._paused_until = self._strips.now + _PAUSE_BATCHES
            self.note(SOUND_PAUSED, True)

    def _advise(self) -> None:
        """Start an analysis. A model that has none can only answer that the rhythm is unclear."""
        if ADVISES:
            self._monitor.advise()
            self._active |= ANALYSING
        else:
            self._indicators.answer("unclear")

    def _end_pause(self) -> None:
        if self._active & 1 << SOUND_PAUSED:
            self.note(SOUND_PAUSED, False)

    def close(self) -> None:
        self._indicators.show_stopped()
        self._log.write()
        self._strips.close()

    def serve(self, kind: int, request: bytes) -> bytes:
        if kind == WATCH:
            return self._watch(request)
        if kind == STRIP:
            return serve_strip(request)
        if kind == LOG:
            self._log.write()
            return read_log(request[0])
        if kind == SILENCE:
            self._silence()
        elif kind == ADVISE:
            self._advise()
        else:
            raise ValueError("unexpected request")
        return b""

    def note(self, kind: int, active: bool) -> None:
        """Something about the board, and not the patient."""
        self._on_episode(KINDS[kind], active, self._clock, self._clock)

    def _remember(self, kind: int, flag: int, time: int, now: int) -> None:
        events, first = self._events, self._next_event % _RING_EVENTS * EVENT_WORDS
        events[first] = kind
        events[first + 1] = flag
        events[first + 2] = time
        events[first + 3] = now
        self._next_event = (self._next_event + 1) & CLOCK_MASK
        if self._kept_events < _RING_EVENTS:
            self._kept_events += 1

    def _on_beat(self, time: int, label: str) -> None:
        self._beat = True
        self._remember(BEAT, model.LABELS.index(label), time, 0)

    def _on_episode(self, name: str, active: bool, time: int, now: int) -> None:
        kind = KINDS.index(name)
        if active and SERIOUS & 1 << kind:
            self._strips.keep(name, LETHAL & 1 << kind)
        if active and AUDIBLE & 1 << kind:
            self._end_pause()
        self._active = self._active & ~(1 << kind) | active << kind
        self._remember(kind, active, time, now)
        self._write(name, active, time, now, active and LETHAL & 1 << kind != 0)

    def _on_advice(self, advice: str, reason: str, time: int, now: int) -> None:
        name = "ADVICE_" + advice.upper()
        self._active &= ~ANALYSING
        self._indicators.answer(advice)
        self._strips.keep(name, advice == "shock")
        self._remember(ADVICE, REASONS.index(reason), time, now)
        self._write(name + " " + reason, True, time, now, True)

    def _write(self, name: str, active: bool, time: int, now: int, urgent: bool) -> None:
        # `now` trails the clock, and so may belong to the lap before.
        self._log.append(max(0, self._laps - (now > self._clock)), name, active, time, now, urgent)

    def _watch(self, request: bytes) -> bytes:
        """What has happened since the host last asked. The board keeps no state for it."""
        wanted_sample, wanted_event = struct.unpack(WATCH_REQUEST, request)
        first_sample, samples = _span(wanted_sample, self._clock, self._kept_samples)
        samples = min(samples, WATCH_SAMPLES)
        first_event, events = _span(wanted_event, self._next_event, self._kept_events)
        spans = (first_sample, samples, first_event, events)
        rate_bpm = 0 if self._active & 1 << NO_SAMPLES else self._monitor.heart_rate_bpm
        failures = self._log.failures + self._strips.failures
        late, lost = self._front_end.late - self._late, self._front_end.lost - self._lost
        status = rate_bpm, self._active, late & CLOCK_MASK, lost & CLOCK_MASK, failures
        return (
            struct.pack(WATCH_HEADER, *(spans + status))
            + _from_ring(self._ring, first_sample + self._offset, samples)
            + _from_ring(self._events, first_event * EVENT_WORDS, events * EVENT_WORDS)
        )
