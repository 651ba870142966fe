"""Runs of beats: ventricular ones make VT before a window can, and steady normal ones rule it out."""

from cardiolet_firmware.layout import SAMPLE_RATE_HZ
from cardiolet_firmware.verdict import ONE

VT_BPM = 100

_BEATS = 4
_LONGEST_SAMPLES = (_BEATS - 1) * 60 * SAMPLE_RATE_HZ // VT_BPM
_DOUBT = 3 * ONE // 2  # after a V, an N with less margin does not break the run
_LEARNING_BEATS = 16  # until then, the beat head does not know the patient's usual beat
_STEADY_BEATS, _SHORTEST_STEADY = 6, SAMPLE_RATE_HZ // 2


class Run:
    def __init__(self) -> None:
        self._intervals = [0] * (_BEATS - 1)
        self._next = self._beats = self._steady_beats = self._interval = 0
        self._after_ventricular = False
        self._to_learn = _LEARNING_BEATS

    def forget(self) -> None:
        self._beats = self._steady_beats = 0
        self._after_ventricular = False

    def is_steady(self) -> bool:
        return self._steady_beats == _STEADY_BEATS

    def add(self, interval: int, ventricular: bool, margin: int) -> int:
        """The samples that the last four beats span if they are VT, or else 0."""
        steady = interval >= _SHORTEST_STEADY and 4 * abs(interval - self._interval) <= interval
        self._steady_beats = min(self._steady_beats + 1, _STEADY_BEATS) if steady and not ventricular else 0
        self._interval = min(interval, 10 * SAMPLE_RATE_HZ)
        if self._to_learn:
            self._to_learn -= 1
            return 0
        goes_on = ventricular or (self._after_ventricular and margin < _DOUBT)
        self._after_ventricular = ventricular
        self._beats = min(self._beats + 1, _BEATS) if goes_on else 0
        self._intervals[self._next] = min(interval, _LONGEST_SAMPLES)
        self._next = (self._next + 1) % (_BEATS - 1)
        span = 0
        for each in self._intervals:
            span += each
        return span if self._beats == _BEATS and span < _LONGEST_SAMPLES else 0
