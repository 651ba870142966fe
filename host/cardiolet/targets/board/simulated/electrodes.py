"""The signal between its samples, for a converter with a rate and a filter of its own."""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import math
from array import array

import messages
from board_clock import open_on_desktop, state

_WIDTH, _PHASES, _TAP_BITS = 24, 64, 14
_RING = 32
WIDEST_HZ = 150  # what a signal at 360 Hz can carry


class Electrodes:
    """`flags` are those of the moment that was last read."""

    def __init__(self, delay_us: int = 0) -> None:
        self.delay_us, self.flags = delay_us, 0
        self._signal = open_on_desktop("signal", "rb")
        self._length = self._signal.seek(0, 2) // 4
        self._sample = array("h", (0, messages.LO_PLUS | messages.LO_MINUS))
        self._ring_uv, self._ring_flags = array("h", bytes(2 * _RING)), array("h", bytes(2 * _RING))
        self._next = 1 << 40  # the sample that the ring takes next
        self._taps, self._cutoff_hz = array("h", bytes(2 * _WIDTH * _PHASES)), 0
        self.low_pass(WIDEST_HZ)

    def low_pass(self, cutoff_hz: int) -> None:
        """A windowed sinc, at half its size there. Only a change allocates, for its floats."""
        cutoff_hz = min(cutoff_hz, WIDEST_HZ)
        if cutoff_hz == self._cutoff_hz:
            return
        self._cutoff_hz, self._width = cutoff_hz, _WIDTH if cutoff_hz < 90 else _WIDTH // 2
        width = self._width
        for phase in range(_PHASES):
            row = []
            for tap in range(width):
                angle = math.pi * (tap + 1 - width // 2 - phase / _PHASES) or 1e-9
                row.append(math.sin(angle * cutoff_hz / 180) / angle * math.cos(angle / width) ** 2)
            scale = (1 << _TAP_BITS) / sum(row)
            for tap in range(width):
                self._taps[phase * width + tap] = round(row[tap] * scale)

    def read_nv(self) -> int:
        counts = 10 * (state.now_us - state.started_us - self.delay_us)
        place = (2 * counts * 360 * _PHASES // state.second_counts + 1) >> 1
        first = place // _PHASES + 1 - self._width // 2
        self._fill(first)
        self.flags = self._ring_flags[place // _PHASES % _RING]
        taps, ring, mask = self._taps, self._ring_uv, _RING - 1
        row, total = place % _PHASES * self._width, 0
        first -= row
        for tap in range(row, row + self._width):
            total += taps[tap] * ring[first + tap & mask]
        return 1000 * total >> _TAP_BITS

    def _fill(self, first: int) -> None:
        signal, sample = self._signal, self._sample
        if not first <= self._next <= first + _RING:
            self._next = first
            signal.seek(4 * max(first, 0) % (4 * self._length or 1))
        while self._next < first + self._width:
            if self._next <= 0 or (self._length and self._next % self._length == 0):
                signal.seek(0)
            signal.readinto(sample)
            self._ring_uv[self._next % _RING] = 0 if sample[0] == -32768 else sample[0]
            self._ring_flags[self._next % _RING] = sample[1]
            self._next += 1
