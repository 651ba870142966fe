"""Runs of beats: ventricular ones make VT before a window can, and steady normal ones rule it out."""

from collections import deque
from typing import NamedTuple

from cardiolet.model.settings import Settings
from cardiolet.reference.rules.episodes import Episodes, State
from cardiolet_codegen.design import alarms as design
from cardiolet_codegen.design.alarms import MINUTE, MOST_VT_BEATS, WIDE_BEATS
from cardiolet_codegen.design.quantise import ONE


class Beat(NamedTuple):
    time: int
    label: str
    margin: int
    learnt: int  # whether the patient's usual beat is known
    wide: int
    recurring: int  # whether it is one more of a fast run, unlike the usual beat
    height_uv: int


class Run(State):
    def __init__(self, episodes: Episodes, settings: Settings) -> None:
        super().__init__(episodes)
        self._vt_bpm, self._vt_beats = settings.vt_bpm, settings.vt_beats
        self._times = deque([0], MOST_VT_BEATS)
        self._sustaining = self._interval = 0
        self.beats = self.steady_beats = self.regular_beats = self._wide_beats = 0
        self._after_ventricular = False

    def forget(self, now: int) -> None:
        self.beats = self.steady_beats = self._wide_beats = 0
        self.enter(None, now)

    def label_of(self, beat: Beat) -> str:
        """The beat head gets used to a VT that goes on, and this does not."""
        return "V" if self._sustaining and beat.recurring else beat.label

    def add(self, beat: Beat, interval: int, noisy: bool) -> None:
        ventricular, last = beat.label == "V", self._times[-1]
        self._times.append(beat.time)
        regular = abs(interval - self._interval) <= interval / 4
        self.regular_beats = self.regular_beats + 1 if regular else 0
        steady = regular and interval >= design.SHORTEST_STEADY and not ventricular
        self.steady_beats = self.steady_beats + 1 if steady else 0

        doubtful = self._after_ventricular and beat.margin < design.DOUBTFUL_MARGIN * ONE
        self.beats = self.beats + 1 if (ventricular or doubtful) and beat.learnt else 0
        wide_needed = max(self._vt_beats, WIDE_BEATS)
        wide_beats = max(self._wide_beats + (1 if beat.wide else -2), 0)
        self._wide_beats = min(wide_beats, wide_needed + design.WIDE_SLACK_BEATS)
        self._interval, self._after_ventricular = interval, ventricular

        beats, bpm = self._vt_beats, self._vt_bpm
        found = self.beats >= beats
        if not found:
            beats, bpm = wide_needed, max(bpm, design.WIDE_BPM)
            found = self._wide_beats >= beats
        if not found or (beat.time - self._times[-beats]) * bpm >= (beats - 1) * MINUTE:
            self.enter(None, last)
        elif not noisy:
            self.enter("VT", self._times[-beats])
        if self.kind and not self._vt_beats <= self.beats < design.SUSTAINED_BEATS:
            self._sustaining = design.SUSTAINING_BEATS
        elif not beat.recurring:
            self._sustaining = max(self._sustaining - 1, 0)
