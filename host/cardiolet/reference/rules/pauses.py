"""Why no beats come: the heart has stopped, they could not be seen, or a lead is off."""

from collections import deque
from itertools import islice
from typing import NamedTuple

from cardiolet.reference.rules.episodes import Episodes, State
from cardiolet_codegen.design import alarms as design
from cardiolet_codegen.design.alarms import DETECTION_LAG, JUMP_UV, KEPT_TICKS, UNDECIDED_TICKS
from cardiolet_codegen.design.quantise import ONE
from cardiolet_firmware.layout import TICK_SAMPLES


class Quality(NamedTuple):
    lead_off: int
    busy_steps: int
    hum_uv: int
    baseline_uv: int
    invalid_samples: int


class Pause(State):
    """None while beats come, else ASYSTOLE, NOISE or LEAD_OFF."""

    def __init__(self, episodes: Episodes, limit: int) -> None:
        super().__init__(episodes)
        self.limit = limit
        self.quiet_since = design.RECOVERY  # the last beat, or the last moment when none could be expected
        self._silent_since = self._return_time = self._returned = 0
        self._ticks = deque([Quality(0, 0, 0, 0, 0)] * KEPT_TICKS, KEPT_TICKS)  # the newest first
        self._now = self._rough_ticks = self.rough_until = self.gap_until = 0
        self._own_uv = self._rail_uv = 0  # the baseline of the patient's beats, and of the last lead-off
        self._on_patient = self._on_rail = self.readable = False
        self._ticks_to_return = self._saturated_ticks = self._hidden_until = 0

    @property
    def is_off(self) -> bool:
        """And not on its way back."""
        return self.kind == "LEAD_OFF" and self._ticks_to_return in (0, design.RETURN_TICKS)

    def measure(self, now: int, quality: Quality) -> None:
        self._now = now
        self._ticks.appendleft(quality)
        self._rough_ticks = self._rough_ticks + 1 if quality.busy_steps >= design.ROUGH_STEPS else 0
        if self._rough_ticks >= design.ROUGH_TICKS:
            self.rough_until = now
        if quality.invalid_samples >= design.HIDING_GAP:
            self.gap_until = now
        level = quality.baseline_uv
        self._on_rail = abs(level - self._own_uv) > JUMP_UV and (
            self._on_patient or abs(level - self._rail_uv) < JUMP_UV / 2
        )
        saturated = self._on_rail and abs(level - self._own_uv) > design.SATURATION_UV
        self._saturated_ticks = self._saturated_ticks + 1 if saturated else 0
        if self._saturated_ticks >= design.SATURATION_TICKS:
            self._hidden_until = now + design.SATURATION_RECOVERY
        ticks = list(islice(self._ticks, UNDECIDED_TICKS, UNDECIDED_TICKS + self.limit // TICK_SAMPLES))
        _, busy, _, levels, _ = zip(*ticks, strict=True)
        settled = max(levels) - min(levels) < JUMP_UV or now - self._silent_since > design.WANDER_LIMIT
        quiet = sum(busy) <= design.BUSIEST_STEPS * len(busy)
        self.readable = settled and quiet and not self._on_rail and now > self._hidden_until

    def take_artifact(self, time: int, margin: int) -> None:
        if margin < design.DOUBTFUL_ARTIFACT * ONE and time - self._silent_since < design.DOUBT_LIMIT:
            self._hidden_until = max(self._hidden_until, time + self.limit + DETECTION_LAG)

    def take_beat(self, time: int, interval: int, sure: bool, regular: bool) -> None:
        """One stray peak ends nothing: it takes two sure beats, or a regular few."""
        if interval > self.limit:
            self._returned = 0
        if not self.kind and time - self.quiet_since > self.limit and self.readable:
            self.enter("ASYSTOLE", self.quiet_since)  # it ended before a tick could see it
        elif self._returned and (regular or (sure and self._returned == 2)):
            self.enter(None, self._return_time)
        if not self._returned:
            self._return_time = time
        self._returned = 1 + sure if self.kind else 0
        self.quiet_since = max(self.quiet_since, time)
        if not self.kind:
            level = self._ticks[(self._now - time) // TICK_SAMPLES + 2].baseline_uv
            self._own_uv += (level - self._own_uv) // (design.BASELINE_BEATS if self._on_patient else 1)
            self._silent_since, self._on_patient = time, True

    def lose_lead(self, since: int) -> None:
        self.enter("LEAD_OFF", since)
        self.quiet_since, self._silent_since = self._now + design.RECOVERY, self._now
        self._rail_uv, self._on_patient = self._ticks[0].baseline_uv, False
        self._ticks_to_return = design.RETURN_TICKS

    def check_overdue(self, unlabelled: int | None, *, fast: bool, suspected: bool, humming: bool) -> bool:
        """Whether beats are overdue. A peak that is not yet labelled may be one."""
        now, kind = self._now, self.kind
        decided_until = min(now - DETECTION_LAG, now if unlabelled is None else unlabelled)
        overdue = decided_until - self.quiet_since > self.limit
        if self._ticks_to_return:
            self._ticks_to_return = (
                design.RETURN_TICKS if self._on_rail and not fast else self._ticks_to_return - 1
            )
            if not self._ticks_to_return and kind == "LEAD_OFF":
                self.enter(None, now - design.RETURN_TICKS * TICK_SAMPLES + TICK_SAMPLES // 2)
        elif fast:
            self._silent_since = now
            self.enter(None, now)
        elif kind == "ASYSTOLE":
            pass
        elif overdue and humming:
            self.enter("LEAD_OFF", self.quiet_since)
            self._hidden_until = max(self._hidden_until, now + self.limit + DETECTION_LAG)
        elif overdue and self.readable and not suspected:
            self.enter("ASYSTOLE", self.quiet_since)
        elif now - self._silent_since > design.SILENCE_LIMIT:
            self.enter("LEAD_OFF", now)
        elif overdue and not (kind or suspected):
            self.enter("NOISE", self.quiet_since)
        if overdue:  # an asystole that follows is dated from when it could be read
            self.quiet_since = max(self.quiet_since, now - self.limit - DETECTION_LAG - TICK_SAMPLES)
        return overdue
