"""Heart rate and confirmed episodes, from the signal path's records. The board and the host both run this."""

from cardiolet_firmware.episodes import NO_KIND, ONE, Verdict
from cardiolet_firmware.layout import (
    AF,
    ASYSTOLE,
    BRADY,
    CLOCK_MASK,
    EPISODE_KINDS,
    LEAD_OFF,
    NOISE,
    QUALITY_STREAM,
    RECORD_HEADER_WORDS,
    SAMPLE_RATE_HZ,
    SHOCK_ADVISED,
    TACHY,
    TICK_SAMPLES,
    VF,
    VFL,
    VT,
)
from cardiolet_firmware.rate import HeartRate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

_CHAOS = 1 << VFL | 1 << VF | 1 << SHOCK_ADVISED
_RATES = 1 << BRADY | 1 << TACHY
# What each kind silences, from the most certain down.
_SILENCES = (
    (LEAD_OFF, (1 << LEAD_OFF) - 1),
    (VF, 1 << VT | 1 << ASYSTOLE | _RATES | 1 << AF | 1 << NOISE),
    (VFL, 1 << VT | 1 << ASYSTOLE | _RATES | 1 << AF | 1 << NOISE),
    (SHOCK_ADVISED, 1 << ASYSTOLE | _RATES | 1 << AF | 1 << NOISE),
    (ASYSTOLE, _RATES | 1 << AF | 1 << NOISE),
    (VT, _RATES | 1 << AF),
    (NOISE, _RATES | 1 << AF),
)

_HALF_CLOCK = (CLOCK_MASK + 1) // 2
_DETECTION_LAG = 352  # the most samples between a QRS and its record
_LEAD_OFF_LAG = 192  # about as many between a lead coming off and its record
_RECOVERY = 2 * SAMPLE_RATE_HZ  # the jump when a lead is put back hides beats for up to this long
_FORGET_TICKS = 8
_LONGEST_INTERVAL = 10 * SAMPLE_RATE_HZ
_RUN_BEATS = 4  # ventricular beats in a row that make VT, if over 100 a minute
_RUN_INTERVAL = 60 * SAMPLE_RATE_HZ // 100
_RATE_BEATS = 4  # beats in a row on the other side of a limit that start a rate alarm
_RATE_HYSTERESIS_BPM = 3
_FAINT_TICKS = 3  # a second without a wave
_FAINT_HOLD_TICKS = 9  # until that second has left the window
_FAINT_MARGIN = 3 * ONE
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
        self._on_change, self._on_beat = on_change, on_beat
        self._rate = HeartRate()
        self._rate_verdict = Verdict([NO_KIND, BRADY, TACHY], _RATE_BEATS * ONE)
        self._by_stream = {}
        for stream, on, confirm, classes in heads:
            if on == "peak":
                self._peak_stream = stream
            elif on == "beat":
                self._beat_stream = stream
            else:
                kinds = [EPISODE_KINDS.index(name) if name in EPISODE_KINDS else NO_KIND for name in classes]
                kinds.append(NO_KIND)  # for the faint-signal rule, whatever the order of the head's classes
                self._by_stream[stream] = Verdict(kinds, confirm)
        self._verdicts = list(self._by_stream.values())
        self._verdicts.append(self._rate_verdict)
        self._started_at = [-1] * len(EPISODE_KINDS)
        self._raised_at = [-1] * len(EPISODE_KINDS)
        self._ended_at = [-1] * len(EPISODE_KINDS)
        self._wanted = 0
        self._quiet_since = -1  # the last beat, or the last moment when none could be expected
        self._last_beat = -1
        self._pending_peak = -1  # accepted, but not yet labelled
        self._run_beats = self._run_start = 0
        self._faint_ticks = self._too_faint = self._off_ticks = 0
        self._seen = 0  # kinds that beats have shown since the last tick
        self._sustained = 0  # and those of them that still hold
        self.active = 0

    def heart_rate_bpm(self) -> int:
        """Not a property: a class that has one is several times slower to store any attribute."""
        return 0 if self.active & (1 << VF | 1 << ASYSTOLE | 1 << LEAD_OFF) else self._rate.bpm

    def feed(self, events: "Sequence[int]", words: int) -> None:
        start = 0
        while start < words:
            stream, time, value = events[start], events[start + 2], events[start + 3]
            if stream == QUALITY_STREAM:
                self._watch_size(events[start + 4])
                self._tick(time, value)
            elif stream == self._peak_stream:
                if value:
                    self._pending_peak = time
            elif stream == self._beat_stream:
                self._beat(time, value)
            elif stream in self._by_stream:
                self._decision(self._by_stream[stream], time, value, events[start + 4])
            start += RECORD_HEADER_WORDS + events[start + 1]

    def _decision(self, verdict: Verdict, time: int, label: int, margin: int) -> None:
        # Like an AED, withhold advice where fibrillation is too fine to tell from asystole.
        if self._too_faint and verdict.kinds[label] == SHOCK_ADVISED:
            verdict.weigh(len(verdict.kinds) - 1, _FAINT_MARGIN, time)
        else:
            verdict.weigh(label, margin, time)

    def _watch_size(self, faint: int) -> None:
        self._faint_ticks = min(self._faint_ticks + 1, _FAINT_TICKS) if faint else 0
        self._too_faint = (
            _FAINT_HOLD_TICKS if self._faint_ticks == _FAINT_TICKS else max(self._too_faint - 1, 0)
        )

    def _beat(self, time: int, label: int) -> None:
        if time == self._pending_peak:
            self._pending_peak = -1
        if label == _ARTIFACT:
            return
        if not self.active & 1 << VF:
            self._on_beat(time, label == _VENTRICULAR)
        if self._quiet_since >= 0 and elapsed(time, self._quiet_since) < 0 and self._last_beat < 0:
            return  # from before a lead came off, or too soon after, to say anything of the rhythm
        interval = elapsed(time, self._last_beat) if self._last_beat >= 0 else _LONGEST_INTERVAL
        self._watch_pause(time)
        self._watch_run(time, interval, label == _VENTRICULAR)
        self._watch_rate(time, interval)
        self._last_beat = time
        if self._quiet_since < 0 or elapsed(time, self._quiet_since) > 0:
            self._quiet_since = time

    def _start(self, kind: int, time: int) -> None:
        if not self._sustained & 1 << kind:
            self._started_at[kind] = time
        self._seen |= 1 << kind
        self._sustained |= 1 << kind

    def _stop(self, kind: int, time: int) -> None:
        if self._sustained & 1 << kind:
            self._sustained &= ~(1 << kind)
            self._ended_at[kind] = time

    def _watch_pause(self, time: int) -> None:
        # A pause just over the limit can end before the detector's lag lets a tick see it.
        if self._quiet_since >= 0 and elapsed(time, self._quiet_since) > self._pause_samples:
            self._start(ASYSTOLE, self._quiet_since)
        self._stop(ASYSTOLE, time)

    def _watch_run(self, time: int, interval: int, ventricular: bool) -> None:
        if not (ventricular and self._run_beats and interval < _RUN_INTERVAL):
            self._stop(VT, self._last_beat)
            self._run_beats, self._run_start = 0, time
        if ventricular:
            self._run_beats = min(self._run_beats + 1, _RUN_BEATS)
        if self._run_beats == _RUN_BEATS and not self.active & 1 << NOISE:
            self._start(VT, self._run_start)

    def _watch_rate(self, time: int, interval: int) -> None:
        if interval >= _LONGEST_INTERVAL:
            self._rate.forget()
        elif interval > 0:
            self._rate.add(interval)
        bpm, verdict = self._rate.bpm, self._rate_verdict
        if bpm:
            slow = bpm < self._limits_bpm[0] + (_RATE_HYSTERESIS_BPM if verdict.kind == BRADY else 0)
            fast = bpm > self._limits_bpm[1] - (_RATE_HYSTERESIS_BPM if verdict.kind == TACHY else 0)
            # The mean lags the beats by half of what it covers.
            verdict.weigh(
                1 if slow else 2 if fast else 0, 0, (time - self._rate.span_samples // 2) & CLOCK_MASK
            )

    def _tick(self, now: int, lead_off: int) -> None:
        if self._quiet_since < 0:
            self._quiet_since = (now - TICK_SAMPLES) & CLOCK_MASK
        quiet = elapsed(now, self._quiet_since) - _DETECTION_LAG
        if lead_off:
            self._start(LEAD_OFF, (now - _LEAD_OFF_LAG) & CLOCK_MASK)
            self._forget(now)
        else:
            self._stop(LEAD_OFF, (now - TICK_SAMPLES // 2) & CLOCK_MASK)
            self._off_ticks = 0
            # Beats cannot be expected in fibrillation, nor found under loud noise.
            if self._wanted & _CHAOS or (self._wanted & 1 << NOISE and not self._too_faint):
                self._quiet_since = now
                self._stop(ASYSTOLE, now)
                self._rate_verdict.forget(now)
            elif quiet > self._pause_samples and self._pending_peak < 0 and not self._chaos_suspected():
                self._start(ASYSTOLE, self._quiet_since)
                self._stop(VT, self._quiet_since)
                self._rate_verdict.forget(now)
        self._announce(now)

    def _chaos_suspected(self) -> bool:
        """Beats stop as fibrillation starts, and the pause must not be named before it is."""
        for verdict in self._verdicts:
            if verdict.suspects(_CHAOS):
                return not self._too_faint
        return False

    def _forget(self, now: int) -> None:
        self._quiet_since = (now + _RECOVERY) & CLOCK_MASK
        self._last_beat, self._run_beats = -1, 0
        self._stop(ASYSTOLE, now)
        self._stop(VT, now)
        self._rate.forget()
        self._rate_verdict.forget(now)
        # A moment at the rail, as under chest compressions, is no reason to doubt the rhythm.
        self._off_ticks = min(self._off_ticks + 1, _FORGET_TICKS)
        if self._off_ticks == _FORGET_TICKS:
            for verdict in self._verdicts:
                verdict.forget(now)

    def _announce(self, now: int) -> None:
        wanted = self._seen | self._sustained
        self._seen = 0
        for verdict in self._verdicts:
            if verdict.kind != verdict.announced:
                if verdict.announced >= 0:
                    self._ended_at[verdict.announced] = verdict.since
                if verdict.kind >= 0:
                    self._started_at[verdict.kind] = verdict.since
                verdict.announced = verdict.kind
            if verdict.kind >= 0:
                wanted |= 1 << verdict.kind
        raised, self._wanted = wanted & ~self._wanted, wanted
        shown = wanted
        for kind, silenced in _SILENCES:
            if shown & 1 << kind:
                shown &= ~silenced
        changed, self.active = shown ^ self.active, shown
        for kind in range(len(EPISODE_KINDS) if changed else 0):
            if changed & shown & 1 << kind:
                # A kind that was only silenced starts again now; any other, when its evidence did.
                self._raised_at[kind] = now
                self._on_change(kind, True, self._started_at[kind] if raised & 1 << kind else now, now)
            elif changed & 1 << kind:
                self._on_change(kind, False, self._end_time(kind, now), now)

    def _end_time(self, kind: int, now: int) -> int:
        """When the evidence turned, unless that was before the alarm. Advice stands until it is withdrawn."""
        if kind == SHOCK_ADVISED or self._wanted & 1 << kind:
            return now
        ended, raised = self._ended_at[kind], self._raised_at[kind]
        return ended if (now - ended) & CLOCK_MASK < (now - raised) & CLOCK_MASK else now
