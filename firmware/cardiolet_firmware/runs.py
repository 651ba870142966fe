"""Runs of ventricular beats, which make VT before any window can show it."""

from cardiolet_firmware.layout import SAMPLE_RATE_HZ
from cardiolet_firmware.verdict import ONE

VT_BPM = 100

_BEATS = 4
_LONGEST_SAMPLES = (_BEATS - 1) * 60 * SAMPLE_RATE_HZ // VT_BPM
_DOUBT = 3 * ONE // 2  # after a V, an N with less margin does not break the run
_LEARNING_BEATS = 16  # until then, the beat head does not know the patient's usual beat


class Run:
    def __init__(self) -> None:
        self._intervals = [0] * (_BEATS - 1)
        self._next = self._beats = 0
        self._after_ventricular = False
        self._to_learn = _LEARNING_BEATS

    def forget(self) -> None:
        self._beats, self._after_ventricular = 0, False

    def add(self, interval: int, ventricular: bool, margin: int) -> int:
        """The samples that the last four beats span if they are VT, or else 0."""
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
