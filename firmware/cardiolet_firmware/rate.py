"""Heart rate from beat times."""

from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_KEPT = 12  # a whole number of turns of bigeminy, trigeminy or quadrigeminy
_NEEDED = 4
_LONG_INTERVAL = 6 * SAMPLE_RATE_HZ // 5
_LONG_RUN = 3
_LONGEST_COUNTED = 5 * SAMPLE_RATE_HZ // 2  # one pause is no slow rate


class HeartRate:
    """The mean of the last intervals less the longest and shortest, so that one wrong beat moves nothing.

    Twelve long ones would hide a fall for too long, so three in a row leave only the last four.
    """

    def __init__(self) -> None:
        self._intervals = [0] * _KEPT
        self._count = 0
        self._next = 0
        self._long_run = 0
        self.bpm = 0  # 0 while unknown
        self.span_samples = 0  # the time that the intervals cover

    def forget(self) -> None:
        self._count = self._long_run = self.bpm = 0

    def is_below(self, bpm: int) -> bool:
        """Also if only the last five beats were, which the mean may never show of an uneven rhythm."""
        total = 0
        for index in range(self._next - _NEEDED, self._next):
            total += min(self._intervals[index], _LONGEST_COUNTED)
        return self.bpm < bpm or total * bpm > _NEEDED * 60 * SAMPLE_RATE_HZ

    def add(self, interval: int) -> None:
        self._intervals[self._next] = interval
        self._next = (self._next + 1) % _KEPT
        self._long_run = min(self._long_run + 1, _LONG_RUN) if interval > _LONG_INTERVAL else 0
        self._count = min(self._count + 1, _NEEDED if self._long_run == _LONG_RUN else _KEPT)
        total, shortest, longest = 0, interval, interval
        for index in range(self._next - self._count, self._next):
            value = self._intervals[index]
            total += value
            shortest = min(shortest, value)
            longest = max(longest, value)
        self.span_samples = total
        if self._count >= _NEEDED:
            total -= shortest + longest
            self.bpm = (60 * SAMPLE_RATE_HZ * (self._count - 2) + total // 2) // total
