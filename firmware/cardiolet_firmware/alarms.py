"""Heart rate and confirmed episodes, from the signal path's records. The board and the host both run this."""

from cardiolet_firmware.episodes import Episodes
from cardiolet_firmware.layout import (
    ASYSTOLE,
    BRADY,
    CLOCK_MASK,
    LEAD_OFF,
    NOISE,
    QUALITY_STREAM,
    RECORD_HEADER_WORDS,
    SAMPLE_RATE_HZ,
    TACHY,
    TICK_SAMPLES,
    VF,
    VFL,
    VT,
)
from cardiolet_firmware.rate import HeartRate
from cardiolet_firmware.rhythms import FAST, Rhythms
from cardiolet_firmware.runs import VT_BPM, Run
from cardiolet_firmware.verdict import NO_KIND, ONE, Verdict

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

_HALF_CLOCK = (CLOCK_MASK + 1) // 2
_DETECTION_LAG = 352  # the most samples between a QRS and its record
_RECOVERY = 2 * SAMPLE_RATE_HZ  # the jump when a lead is put on hides beats for up to this long
_CLIPPING_TICKS = 6  # fibrillation can hold an amplifier at its rail for nearly this long
_FORGET_TICKS = 8
_MARCHING = 3 * SAMPLE_RATE_HZ  # a steady rhythm's last label is never older
_OPEN_HUM_UV, _LOUD_HUM_UV = 60, 300  # a sample's mean step, in hum of about 0.1 and 0.5 mV
_HUM_RISE_UV = 32  # for each beat, since the last ones are labelled after a lead has come off
_LONGEST_INTERVAL = 10 * SAMPLE_RATE_HZ
_RATE_BEATS = 4  # beats in a row over the limit that start TACHY
_SLOW_MARGIN = 3 * ONE  # one starts BRADY, since each takes so long to come
_RATE_HYSTERESIS_BPM = 3
_VENTRICULAR, _ARTIFACT = 1, 2


def elapsed(later: int, earlier: int) -> int:
    """Samples from one time to another, across the clock's wrap."""
    return ((later - earlier + _HALF_CLOCK) & CLOCK_MASK) - _HALF_CLOCK


class Alarms:
    """Feed it each frame's records. Alarms change only at a tick, and nothing here allocates."""

    def __init__(
        self,
        heads: "Sequence[tuple[int, str, int, Sequence[str]]]",
        brady_bpm: int,
        tachy_bpm: int,
        pause_samples: int,
        on_change: "Callable[[int, bool, int, int], None]",
        on_beat: "Callable[[int, bool], None]",
    ) -> None:
        self._limits_bpm = (brady_bpm, tachy_bpm)
        self._pause_samples = pause_samples
        self._on_beat = on_beat
        self.episodes = Episodes(on_change)
        self._rate, self._run, self._rhythms = HeartRate(), Run(), Rhythms()
        self._rate_verdict = Verdict([NO_KIND, BRADY, TACHY], _RATE_BEATS * ONE)
        for stream, on, confirm, classes in heads:
            if on == "peak":
                self._peak_stream = stream
            elif on == "beat":
                self._beat_stream = stream
            elif on != "cycle":
                self._rhythms.add(stream, confirm, classes)
        self._cycle_streams = [head[0] for head in heads if head[1] == "cycle"]
        self._verdicts = [
            self._rhythms.verdicts[head[0]] for head in heads if head[0] in self._rhythms.verdicts
        ]
        self._verdicts.append(self._rate_verdict)
        self._quiet_since = -1  # the last beat, or the last moment when none could be expected
        self._last_beat = -1
        self._pending_peak = -1  # accepted, but not yet labelled
        self._off_ticks = self._hum = self._hum_with_beats = 0
        self._open = False  # beats have given way to hum

    def heart_rate_bpm(self) -> int:
        """Not a property: a class that has one is several times slower to store any attribute."""
        confirmed, bpm = self.episodes.confirmed, self._rate.bpm
        if confirmed & (1 << VT | 1 << VFL):
            bpm = self._rhythms.cycle_bpm or bpm
        if confirmed & FAST and bpm <= VT_BPM:
            return 0  # the rate from before, or of the few complexes that were taken for beats
        return 0 if self.episodes.shown & (1 << VF | 1 << ASYSTOLE | 1 << LEAD_OFF) else bpm

    def feed(self, events: "Sequence[int]", words: int) -> None:
        start = 0
        while start < words:
            stream, time, value = events[start], events[start + 2], events[start + 3]
            if stream == QUALITY_STREAM:
                self._rhythms.take_size(events[start + 4] > value)  # a rail is not faint
                self._hum = events[start + 5]
                self._tick(time, value)
            elif stream == self._peak_stream:
                if value:
                    self._pending_peak = time
            elif stream == self._beat_stream:
                self._beat(time, value, events[start + 4])
            elif stream in self._rhythms.verdicts:
                self._rhythms.decide(stream, time, value, events[start + 4])
            elif stream in self._cycle_streams:
                self._rhythms.take_cycle(value, events[start + 4])
            start += RECORD_HEADER_WORDS + events[start + 1]

    def _beat(self, time: int, label: int, margin: int) -> None:
        episodes = self.episodes
        if time == self._pending_peak:
            self._pending_peak = -1
        if label == _ARTIFACT:
            return
        if not episodes.shown & 1 << VF:
            self._on_beat(time, label == _VENTRICULAR)
        quiet = elapsed(time, self._quiet_since)
        if quiet < 0 and self._last_beat < 0:
            return  # from before a lead came off, or too soon after, to say anything of the rhythm
        # A pause just over the limit can end before the detector's lag lets a tick see it.
        if quiet > self._pause_samples:
            episodes.start(ASYSTOLE, self._quiet_since)
        episodes.stop(ASYSTOLE, time)
        interval = elapsed(time, self._last_beat) if self._last_beat >= 0 else _LONGEST_INTERVAL
        run_samples = self._run.add(interval, label == _VENTRICULAR, margin)
        if not run_samples:
            episodes.stop(VT, self._last_beat)
        elif not episodes.shown & 1 << NOISE:
            episodes.start(VT, time - run_samples)
        self._watch_rate(time, interval)
        self._last_beat, self._open = time, False
        if quiet > 0:
            self._quiet_since = time

    def _watch_rate(self, time: int, interval: int) -> None:
        rate, verdict = self._rate, self._rate_verdict
        if interval >= _LONGEST_INTERVAL:
            rate.forget()
        elif interval > 0:
            rate.add(interval)
        if rate.bpm:
            self._hum_with_beats = min(self._hum, self._hum_with_beats + _HUM_RISE_UV)
            slow = rate.is_below(self._limits_bpm[0] + (_RATE_HYSTERESIS_BPM if verdict.kind == BRADY else 0))
            fast = rate.bpm > self._limits_bpm[1] - (_RATE_HYSTERESIS_BPM if verdict.kind == TACHY else 0)
            # The mean lags the beats by half of what it covers.
            since = (time - rate.span_samples // 2) & CLOCK_MASK
            verdict.weigh(1 if slow else 2 if fast else 0, _SLOW_MARGIN if slow else 0, since)

    def _tick(self, now: int, lead_off: int) -> None:
        episodes = self.episodes
        if self._quiet_since < 0:
            self._quiet_since = (now - TICK_SAMPLES + _RECOVERY) & CLOCK_MASK
        if episodes.shown & 1 << VT:
            self._rate_verdict.forget(now)  # or TACHY would outlast the run that caused it
        self._off_ticks = min(self._off_ticks + 1, _FORGET_TICKS) if lead_off else 0
        if lead_off and not self._clipping():
            self._lose_lead(now)
        else:
            self._listen(now)
        self._rhythms.marching = self._run.is_steady() and elapsed(now, self._last_beat) < _MARCHING
        episodes.announce(self._verdicts, now)

    def _clipping(self) -> bool:
        if self._off_ticks >= _CLIPPING_TICKS or self.episodes.holding & 1 << LEAD_OFF:
            return False
        return bool(self.episodes.confirmed & FAST) or self._fast_suspected()

    def _fast_suspected(self) -> bool:
        for verdict in self._verdicts:  # noqa: SIM110 (a generator would allocate)
            if verdict.suspects(FAST):
                return True
        return False

    def _humming(self) -> bool:
        """An open input hums. Hum that the beats came through is no sign of one."""
        return self._hum >= (max(_LOUD_HUM_UV, 2 * self._hum_with_beats) if self._rate.bpm else _OPEN_HUM_UV)

    def _listen(self, now: int) -> None:
        episodes, too_faint = self.episodes, self._rhythms.too_faint
        self._open = self._open and self._humming()
        # Beats cannot be expected in a ventricular rhythm, nor found under loud noise.
        if episodes.confirmed & FAST or self._open or (episodes.confirmed & 1 << NOISE and not too_faint):
            self._quiet_since = now
            episodes.stop(ASYSTOLE, now)
            self._rate_verdict.forget(now)
        # A peak within the limit may yet be a beat. Beats also stop as fibrillation starts.
        elif (
            elapsed(now, self._quiet_since) - _DETECTION_LAG > self._pause_samples
            and (
                self._pending_peak < 0 or elapsed(self._pending_peak, self._quiet_since) > self._pause_samples
            )
            and (too_faint or not self._fast_suspected())
        ):
            self._open = self._humming() and not episodes.holding & 1 << ASYSTOLE
            episodes.start(LEAD_OFF if self._open else ASYSTOLE, self._quiet_since)
            episodes.stop(VT, self._quiet_since)
            self._rate_verdict.forget(now)
        if not self._open:
            episodes.stop(LEAD_OFF, now - TICK_SAMPLES // 2)

    def _lose_lead(self, now: int) -> None:
        self.episodes.start(LEAD_OFF, now - self._off_ticks * TICK_SAMPLES - TICK_SAMPLES // 2)
        self.episodes.stop(ASYSTOLE, now)
        self.episodes.stop(VT, now)
        self._quiet_since = (now + _RECOVERY) & CLOCK_MASK
        self._last_beat, self._open = -1, False
        self._run.forget()
        self._rate.forget()
        self._rate_verdict.forget(now)
        # A moment at the rail, as under chest compressions, is no reason to doubt the rhythm.
        if self._off_ticks == _FORGET_TICKS:
            for verdict in self._verdicts:
                verdict.forget(now)
