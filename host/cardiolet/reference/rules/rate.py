"""Heart rate from the intervals between beats."""

from cardiolet_codegen.design import alarms as design
from cardiolet_codegen.design.alarms import FAST_INTERVALS, MINUTE, NEEDED_INTERVALS


class HeartRate:
    """The mean of the last intervals less the longest and shortest, so that one wrong beat moves nothing."""

    def __init__(self) -> None:
        self.intervals: list[int] = []
        self.bpm = 0  # while unknown

    def forget(self) -> None:
        self.intervals, self.bpm = [], 0

    def add(self, interval: int) -> None:
        self.intervals = [*self.intervals, interval][-design.KEPT_INTERVALS :]
        # Many long ones would hide a fall for too long.
        if min(self.intervals[-design.SLOW_INTERVALS :]) > design.SLOW_INTERVAL:
            self.intervals = self.intervals[-NEEDED_INTERVALS:]
        if len(self.intervals) >= NEEDED_INTERVALS:
            middle = sorted(self.intervals)[1:-1]
            self.bpm = int(MINUTE * len(middle) / sum(middle) + 1 / 2)

    def is_below(self, bpm: int) -> bool:
        """Also if only the last five beats were, which the mean may never show of an uneven rhythm."""
        latest = sum(min(each, design.LONGEST_COUNTED) for each in self.intervals[-NEEDED_INTERVALS:])
        return min(self.bpm, NEEDED_INTERVALS * MINUTE / latest) < bpm

    def is_above(self, bpm: int) -> bool:
        latest = self.intervals[-FAST_INTERVALS:]
        return self.bpm > bpm or (
            len(latest) == FAST_INTERVALS and sum(latest) * bpm < FAST_INTERVALS * MINUTE
        )
