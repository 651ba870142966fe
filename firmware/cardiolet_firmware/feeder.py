"""From any front end's ring to a `Monitor`, over the samples that a stall cost.

`Feeder` and `FrontEnd` are public; see docs/front-ends.md.
"""

from math import cos

from cardiolet_firmware.bridging import TURN_BITS, bridge
from cardiolet_firmware.layout import CLOCK_MASK, INVALID, INVALID_COUNT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Protocol

    from cardiolet_firmware.monitor import Monitor

    class FrontEnd(Protocol):
        ring: array[int]  # sample n is at n % len(ring), which is a power of two
        scale_uv: float | None  # of a count; None for microvolts
        fault: str  # what to check, while it cannot measure
        late: int  # samples, in all
        lost: int

        def start(self) -> None: ...

        def collect(self) -> int:
            """Put the new samples in the ring, and give the count of all so far, modulo 2**28."""

        def wait_ms(self) -> int:
            """Until `collect` is due; 0 if any time within 0.2 s will do."""

        def stop(self) -> None: ...


class Feeder:
    def __init__(self, front_end: "FrontEnd", monitor: "Monitor") -> None:
        self._front_end, self._monitor = front_end, monitor
        self.clock = self._sound = front_end.collect()  # the next sample to feed, and to look at
        self._missed = front_end.late + front_end.lost
        self._invalid = INVALID_COUNT if front_end.scale_uv else INVALID
        rate_hz, mains_hz = monitor.input_hz, monitor._limits[0]
        self._longest = rate_hz * 3 // 5  # erasing flash stalls for up to half a second, and is no lead off
        half, angle, fine = (rate_hz + mains_hz) // (2 * mains_hz), 6.283185 * mains_hz / rate_hz, 0
        while abs(front_end.scale_uv or 1) * (2 << fine) < 1:
            fine += 1
        turn, gain = cos(angle) * (2 << TURN_BITS), (1 - cos(angle * half)) * (2 << TURN_BITS)
        self._mains = half, round(turn), round(gain), fine

    def collect(self) -> int:
        """The number of samples that are ready."""
        front_end = self._front_end
        newest = front_end.collect()
        missed, ring = front_end.late + front_end.lost, front_end.ring
        if (newest - self.clock) & CLOCK_MASK > len(ring):  # the newest would also pass for the oldest
            for place in range(len(ring)):
                ring[place] = self._invalid
        if missed != self._missed:
            stop = self._sound + ((newest - self._sound) & CLOCK_MASK)
            sound = self._mend(self._sound, stop)
            newest = sound & CLOCK_MASK
            if sound == stop:
                self._missed = missed
        self._sound = newest
        return (newest - self.clock) & CLOCK_MASK

    def feed(self, count: int) -> None:
        """That many of those."""
        ring = self._front_end.ring
        size = len(ring)
        while count:
            first = self.clock % size
            part = count if first + count < size else size - first
            self.clock = (self.clock + part) & CLOCK_MASK
            count -= part
            self._monitor.feed(ring, first, first + part)

    def _mend(self, place: int, stop: int) -> int:
        """Bridge the short gaps. Give `stop`, or the start of one that needs more samples."""
        ring, invalid = self._front_end.ring, self._invalid
        mask = len(ring) - 1
        while place < stop:
            end = place
            while end < stop and ring[end & mask] <= invalid:
                end += 1
            if 0 < end - place < self._longest and ring[place - 1 & mask] > invalid:
                if end + 2 * self._mains[0] + 4 > stop:
                    return place
                bridge(ring, place - 1, end - place + 1, invalid, self._mains)
            place = end + 1
        return stop
