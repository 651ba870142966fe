"""Heart rate from beat times."""

from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_KEPT = 8
_NEEDED = 4


class HeartRate:
    """The mean of the last eight intervals less the longest and shortest, so one wrong beat moves nothing."""

    def __init__(self) -> None:
        self._intervals = [0] * _KEPT
        self._count = 0
        self._next = 0
        self.bpm = 0  # 0 while unknown
        self.span_samples = 0  # the time that the intervals cover

    def forget(self) -> None:
        self._count = self._next = self.bpm = 0

    def add(self, interval: int) -> None:
        self._intervals[self._next] = interval
        self._next = (self._next + 1) % _KEPT
        self._count = min(self._count + 1, _KEPT)
        total, shortest, longest = 0, interval, interval
        for index in range(self._count):
            value = self._intervals[index]
            total += value
            shortest = min(shortest, value)
            longest = max(longest, value)
        self.span_samples = total
        if self._count >= _NEEDED:
            total -= shortest + longest
            self.bpm = (60 * SAMPLE_RATE_HZ * (self._count - 2) + total // 2) // total
