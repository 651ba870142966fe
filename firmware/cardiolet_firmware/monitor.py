"""The monitor alone: samples in; beats, heart rate and episodes out. It takes no pin, timer or console.

`Monitor` is public, and keeps working from release to release; see docs/embedding.md.
"""

import cardiolet_model as model
import micropython

from cardiolet_firmware import gap
from cardiolet_firmware.layout import (
    ANALYSIS_TICKS,
    BLOCK_SAMPLES,
    CLOCK_MASK,
    IO_ANALYSES,
    IO_BRADY_BPM,
    IO_COUNT,
    IO_CURSOR,
    IO_EPISODES,
    IO_EVENT_WORDS,
    IO_HEART_RATE,
    IO_MAINS_HZ,
    IO_PAUSE_SAMPLES,
    IO_TACHY_BPM,
    IO_VT_BEATS,
    IO_VT_BPM,
    REASON_ADVICE,
    REASONS,
    RECORD_HEADER_WORDS,
    SAMPLE_RATE_HZ,
    TICK_SAMPLES,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    ptr16 = array[int]
    ptr32 = array[int]


@micropython.viper
def _copy(block: ptr16, samples: ptr16, start: int, count: int) -> int:
    for index in range(count):
        block[index] = samples[start + index] & 0xFFFF
    return 0


@micropython.viper
def _next_report(events: ptr32, start: int, stop: int, beats: int, episodes: int, advice: int) -> int:
    """Few records are for a callback, and bytecode is slow to pass over the others."""
    while start < stop:
        stream = events[start]
        if stream == beats or stream == episodes or stream == advice:  # noqa: SIM109
            break
        start += RECORD_HEADER_WORDS + events[start + 1]
    return start


_newest = [0]  # the number of the Monitor that the generated module works for


class Monitor:
    """There is one generated module, so making a Monitor ends the one before."""

    # Cardiolet's own firmware sets these, to keep its log, strips and live view at 360 Hz.
    _own_clock = False
    _ring: "array[int] | None" = None

    def __init__(
        self,
        *,
        mains_hz: int = 60,
        brady_bpm: int = 40,
        tachy_bpm: int = 140,
        pause_s: float = 4,
        vt_bpm: int = 100,
        vt_beats: int = 4,
        scale_uv: "float | None" = None,
        on_beat: "Callable[[int, str], object] | None" = None,
        on_episode: "Callable[[str, bool, int, int], object] | None" = None,
        on_advice: "Callable[[str, str, int, int], object] | None" = None,
    ) -> None:
        if mains_hz not in (50, 60):
            raise ValueError("mains_hz must be 50 or 60")
        if not (20 <= brady_bpm < tachy_bpm <= 250 and 2 <= pause_s <= 10):
            raise ValueError("needs 20 <= brady_bpm < tachy_bpm <= 250, and pause_s from 2 to 10")
        if not (100 <= vt_bpm <= 250 and 3 <= vt_beats <= 32):
            raise ValueError("needs vt_bpm from 100 to 250, and vt_beats from 3 to 32")
        self._on_beat, self._on_episode, self._on_advice = on_beat, on_episode, on_advice
        self._scale_uv = scale_uv
        self._checked: object = None
        self._feeding = False
        self._limits = mains_hz, brady_bpm, tachy_bpm, round(pause_s * SAMPLE_RATE_HZ), vt_bpm, vt_beats
        self._start()
        gap.clear()

    def _start(self) -> None:
        self._input = None
        if self._scale_uv is not None or model.INPUT_HZ != SAMPLE_RATE_HZ:
            from cardiolet_firmware.inputs import Input

            self._input = Input(self._scale_uv)
        self._number = _newest[0] = _newest[0] + 1
        model.reset()
        slots = IO_MAINS_HZ, IO_BRADY_BPM, IO_TACHY_BPM, IO_PAUSE_SAMPLES, IO_VT_BPM, IO_VT_BEATS
        for slot, limit in zip(slots, self._limits):
            model.io[slot] = int(limit)

    def _io(self) -> "array[int]":
        if self._number != _newest[0]:
            raise RuntimeError("a newer Monitor has ended this one")
        return model.io

    @property
    def input_hz(self) -> int:
        """The rate that it was built for, at which it takes samples and counts time."""
        return model.INPUT_HZ

    @property
    def heart_rate_bpm(self) -> int:
        """0 while there is none."""
        return self._io()[IO_HEART_RATE]

    @property
    def episodes(self) -> list[str]:
        """The kinds that are on now."""
        return [name for kind, name in enumerate(model.KINDS) if self._io()[IO_EPISODES] & 1 << kind]

    @property
    def analysing(self) -> bool:
        """Whether an analysis on demand is under way."""
        return self._io()[IO_ANALYSES] > 0

    def advise(self) -> None:
        """Start an AED's analysis, unless one is under way. `on_advice` gets the answer within 8 s."""
        if model.STREAMS[2] < 0:
            raise ValueError("this model has no head for the analysis on demand")
        self._io()[IO_ANALYSES] = 1

    def feed(self, samples: "array[int]", start: int = 0, stop: int = -1) -> None:
        """Microvolts, with -32768 for one that was not measured; or counts. Callbacks run inside it.

        If any raises, it still takes every sample and makes every other call, and then raises the first.
        """
        io, source = self._io(), self._input
        scaling, ring = source and source.scaling, self._ring
        copy_frame = source and source.copy_frame
        if self._feeding:
            raise RuntimeError("a callback cannot feed its monitor")
        stop = len(samples) if stop == -1 else stop
        # Machine code checks nothing, and the check of the type allocates.
        if not 0 <= start <= stop <= len(samples):
            raise IndexError("start and stop must lie within the samples")
        if samples is not self._checked and stop:
            if isinstance(samples, (list, tuple)) or len(bytes(samples[:1])) != (4 if scaling else 2):
                raise TypeError('samples must be an array("h"), or with scale_uv an array("i")')
            self._checked = samples
        self._feeding, error = True, None
        try:
            while start < stop:
                count = stop - start if stop - start < BLOCK_SAMPLES else BLOCK_SAMPLES
                if scaling:
                    _copy(model.block, scaling.microvolts(samples, start, count), 0, count)
                else:
                    _copy(model.block, samples, start, count)
                io[IO_COUNT] = count
                io[IO_CURSOR] = 0
                while io[IO_CURSOR] < count and model.step():
                    if copy_frame and ring:
                        copy_frame(ring, model.frame, io, len(ring))
                    if io[IO_EVENT_WORDS]:
                        error = self._take(io[IO_EVENT_WORDS], error)
                        if self._number != _newest[0]:  # a callback has made another
                            self._io()
                start += count
                if source and not self._own_clock:
                    source.follow()
        finally:
            self._feeding = False
        if error:
            raise error

    def _take(self, words: int, error: Exception | None) -> Exception | None:
        """Pass on what a frame's records report. Give the first error so far."""
        events = model.events
        beats, episodes, advice = model.STREAMS
        start = _next_report(events, 0, words, beats, episodes, advice)
        while start < words:
            clock = None if self._own_clock else self._input
            stream, time, first = events[start], events[start + 2], events[start + 3]
            try:
                if stream == beats and self._on_beat:
                    self._on_beat(clock.nearest(time) if clock else time, model.LABELS[first])
                elif stream == episodes and self._on_episode:
                    self._report(
                        self._on_episode, model.KINDS[first], events[start + 4] == 1, time, events[start + 5]
                    )
                elif stream == advice and self._on_advice:
                    self._report(
                        self._on_advice,
                        REASON_ADVICE[first],
                        REASONS[first],
                        time,
                        ANALYSIS_TICKS * TICK_SAMPLES,
                    )
            except Exception as raised:
                error = error or raised
            start += RECORD_HEADER_WORDS + events[start + 1]
            start = _next_report(events, start, words, beats, episodes, advice)
        return error

    def _report(
        self, callback: "Callable[..., object]", what: str, detail: object, now: int, age: int
    ) -> None:
        time = (now - age) & CLOCK_MASK
        if self._input and not self._own_clock:
            time, now = self._input.nearest(time), self._input.fed(now)
        callback(what, detail, time, now)
