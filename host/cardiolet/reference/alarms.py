"""Heart rate and alarms, from the other stages' records. Twin: `alarms/alarms.py.j2`.

docs/alarms.md has the rules as a table. Each source of evidence is a `State`, which holds one kind of episode
or none: the pause, the run of beats, the rate, and each head that judges rhythms. `Episodes` shows them.
"""

from cardiolet.model import Model
from cardiolet.model.recipe import VENTRICULAR
from cardiolet.model.settings import Settings
from cardiolet.reference.announcements import Announcements, evidence
from cardiolet.reference.output import Output
from cardiolet.reference.rules.advice import Analysis
from cardiolet.reference.rules.episodes import Episodes
from cardiolet.reference.rules.pauses import Pause, Quality
from cardiolet.reference.rules.rate import HeartRate
from cardiolet.reference.rules.runs import Beat, Run
from cardiolet.reference.rules.verdicts import Verdict
from cardiolet_codegen.design import alarms as design
from cardiolet_codegen.design.alarms import LONGEST_INTERVAL, MINUTE, SUREST_MARGIN
from cardiolet_codegen.design.quantise import ONE
from cardiolet_firmware.layout import TICK_SAMPLES

FAST = set(design.FAST_KINDS)


class _Alarms:
    def __init__(self, model: Model, settings: Settings, analyses: int) -> None:
        self.said, self._settings = Announcements(), settings
        self._kinds = kinds = [kind.name for kind in model.recipe.kinds]
        self._episodes = episodes = Episodes(model.recipe.kinds)
        self._pause, self._run = Pause(episodes, settings.pause_samples), Run(episodes, settings)
        self._rate, self._rate_verdict = HeartRate(), Verdict(episodes, kinds, design.TACHY_BEATS)
        self._heads = {
            name: Verdict(episodes, kinds, head.confirm)
            for name, head in model.recipe.heads.items()
            if head.on in ("window", "intervals")
        }
        self._last_beat: int | None = None
        self.unlabelled: int | None = None  # a QRS that the beat head has yet to judge
        self.cycle = (0, 0)  # its samples and its irregularity
        self._regular_bpm = self._cycle_bpm = 0  # of that cycle if it is regular, and of the last that was
        self._ticks_off = self._ticks_faint = self._faint_for = self._hum = self._hum_with_beats = 0
        self._slow_count = 0
        self._steady = self._noisy = False
        self._adviser, self._analyses = model.recipe.adviser, analyses
        self._analysis = self._adviser and Analysis(
            model.recipe.heads[self._adviser].window_samples // TICK_SAMPLES
        )

    def take_beat(self, beat: Beat) -> None:
        time, run, pause, episodes = beat.time, self._run, self._pause, self._episodes
        self.unlabelled = None if time == self.unlabelled else self.unlabelled
        beat = beat._replace(label=run.label_of(beat))
        if beat.label == "artifact":
            pause.take_artifact(time, beat.margin)
            return
        if "VF" not in episodes.shown:
            self.said.beats.append((time, beat.label))
        if self._last_beat is None and time < pause.quiet_since:
            return  # from before a lead came off, or too soon after, to say anything of the rhythm
        interval = (
            LONGEST_INTERVAL
            if self._last_beat is None
            else min(max(time - self._last_beat, 1), LONGEST_INTERVAL)
        )
        run.add(beat, interval, "NOISE" in episodes.shown)
        unseen = pause.kind in ("NOISE", "LEAD_OFF") or pause.rough_until > time - interval + 2 * TICK_SAMPLES
        sure = beat.height_uv >= design.SMALLEST_RETURN_UV and not self._noisy
        pause.take_beat(time, interval, sure, run.regular_beats >= design.REGULAR_BEATS)
        episodes.calm_beats += 1
        if pause.kind:
            episodes.calm_beats, episodes.calm_since = 1, time
        if run.kind or (run.beats > 1 and interval * self._settings.vt_bpm < MINUTE):
            episodes.calm_beats, episodes.calm_since = 0, time
        self._last_beat = time
        if interval == LONGEST_INTERVAL:
            self._rate.forget()
            return
        slow = interval > design.SLOW_INTERVAL
        count = self._slow_count + (1 if slow else -design.SLOW_COUNT_PENALTY)
        self._slow_count = min(max(count, 0), 2 * design.SLOW_COUNT_LIMIT)
        across_gap = (
            self._slow_count < design.SLOW_COUNT_LIMIT and pause.gap_until > time - interval + TICK_SAMPLES
        )
        if not (slow and (unseen or across_gap)):  # or else beats may have been hidden in it
            self._take_interval(time, interval)

    def _take_interval(self, time: int, interval: int) -> None:
        rate, verdict, limits = self._rate, self._rate_verdict, self._settings
        rate.add(interval)
        if rate.bpm:
            self._hum_with_beats = min(self._hum, self._hum_with_beats + design.HUM_RISE_UV)
            slow = rate.is_below(limits.brady_bpm + design.HYSTERESIS_BPM * (verdict.kind == "BRADY"))
            fast = rate.is_above(limits.tachy_bpm - design.HYSTERESIS_BPM * (verdict.kind == "TACHY"))
            since = time - sum(rate.intervals) // 2  # the mean lags the beats by half of what it covers
            verdict.weigh("BRADY" if slow else "TACHY" if fast else None, slow * SUREST_MARGIN * ONE, since)

    def take_decision(self, head: str, name: str, margin: int, time: int) -> None:
        verdict, kind = self._heads[head], name if name in self._kinds else None
        samples, irregularity = self.cycle
        bpm = int(MINUTE / samples + 1 / 2) if samples and irregularity < design.REGULAR * ONE else 0
        bpm = self._regular_bpm = bpm * (bpm <= design.FIBRILLATION_BPM)
        self._cycle_bpm = bpm or self._cycle_bpm
        faint = self._faint_for
        if self._analysis and head == self._adviser:
            self._analysis.take_decision(name, margin)
            # Only this head knows VF so small and slow that it would pass for asystole.
            if name == "shock" and (faint or self._pause.readable) and margin > design.SURE_SHOCK * ONE:
                name, margin, faint = VENTRICULAR, margin - design.SURE_SHOCK * ONE, 0
        if name in (VENTRICULAR, "SHOCK_ADVISED") and (faint or self._steady):
            kind, margin = None, SUREST_MARGIN * ONE
        elif name == VENTRICULAR:
            still_vf = verdict.kind == "VF" and irregularity >= design.REGULAR_AFTER_VF * ONE
            kind = "VF" if still_vf or not bpm else "VFL" if bpm > design.FLUTTER_BPM else "VT"
            kind = None if kind == "VT" and bpm <= self._settings.vt_bpm else kind
        if kind in FAST:
            self._episodes.calm_beats = 0
        verdict.weigh(kind, margin, time)

    def close_tick(self, now: int, quality: Quality) -> None:
        episodes, pause, verdicts = self._episodes, self._pause, self._heads.values()
        self._ticks_faint = 0 if quality.busy_steps or quality.lead_off else self._ticks_faint + 1
        faint = self._ticks_faint >= design.FAINT_TICKS
        self._faint_for = design.FAINT_HOLD_TICKS if faint else max(self._faint_for - 1, 0)
        self._ticks_off = min(self._ticks_off + 1, design.FORGET_TICKS) if quality.lead_off else 0
        self._hum = quality.hum_uv
        self._analyse(now, quality)
        pause.measure(now, quality)

        confirmed = {verdict.kind for verdict in verdicts}
        suspects = {kind for verdict in verdicts for kind in verdict.suspects}
        self._noisy = "NOISE" in confirmed | suspects
        clipping = (confirmed | suspects) & FAST and self._ticks_off < design.CLIPPING_TICKS
        if quality.lead_off and (pause.kind == "LEAD_OFF" or not clipping):
            self._lose_lead(now)
        else:
            # An open input hums. Hum that the beats came through is no sign of one.
            loud = max(design.LOUD_HUM_UV, 2 * self._hum_with_beats) if self._rate.bpm else design.OPEN_HUM_UV
            suspected = bool(suspects & FAST) and not self._faint_for
            if pause.check_overdue(
                self.unlabelled, fast=bool(confirmed & FAST), suspected=suspected, humming=self._hum >= loud
            ):
                self._run.forget(now)
                self._rate_verdict.forget(now)
                episodes.calm_beats = 0
        if confirmed & FAST or "VT" in episodes.shown:
            self._rate_verdict.forget(now)  # or TACHY would outlast the run that caused it
        age = now - (self._last_beat or 0)
        self._steady = self._run.steady_beats >= design.STEADY_BEATS and age < design.STEADY_AGE

        self.said.changes += episodes.announce(now)
        bpm = self._cycle_bpm if confirmed & {"VT", "VFL"} and self._cycle_bpm else self._rate.bpm
        hidden = (
            pause.kind or "VF" in episodes.shown or (confirmed & FAST and bpm <= design.LEAST_VENTRICULAR_BPM)
        )
        self.said.rates_bpm.append(0 if hidden else bpm)

    def _analyse(self, now: int, quality: Quality) -> None:
        analysis = self._analysis
        if analysis and len(self.said.advice) < self._analyses:
            reason = analysis.take_tick(quality, self._pause.is_off, self._regular_bpm)
            if reason:
                self.said.advice.append((now, reason))
                self._analysis = Analysis(analysis.window_ticks)

    def _lose_lead(self, now: int) -> None:
        self._pause.lose_lead(now - self._ticks_off * TICK_SAMPLES - TICK_SAMPLES // 2)
        self._last_beat = None
        self._run.forget(now)
        self._rate.forget()
        self._rate_verdict.forget(now)
        # A moment at the rail, as under chest compressions, is no reason to doubt the rhythm.
        for verdict in self._heads.values() if self._ticks_off == design.FORGET_TICKS else ():
            verdict.forget(now)


def announce(model: Model, output: Output, settings: Settings, analyses: int = 0) -> Announcements:
    """What the alarms should make of a run's records, with that many analyses one after another."""
    alarms, heads = _Alarms(model, settings, analyses), model.recipe.heads
    for name, _, time, values in evidence(model, output):
        if name == "quality":
            alarms.close_tick(time, Quality(*values))
        elif name == "qrs":
            alarms.unlabelled = time if values[0] else alarms.unlabelled
        elif name == "beat":
            alarms.take_beat(Beat(time, heads[name].classes[values[0]], *values[1:]))
        elif name in heads:
            alarms.take_decision(name, heads[name].classes[values[0]], values[1], time)
        else:
            alarms.cycle = values[0], values[1]
    return alarms.said
