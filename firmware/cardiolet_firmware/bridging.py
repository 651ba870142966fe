"""Filling in the samples that a stall cost."""

from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

_LONGEST = 216  # erasing flash stalls for up to half a second, and must not read as a lead off
_CYCLES = 36  # samples that hold whole cycles of either mains
_NO_HUM = 4000  # uV; that much is the edge of a gap


def bridge(ring: "array[int]", newest: int, steps: int, mains_hz: int) -> None:
    """A straight line up to the sample `newest`, on which the hum goes on.

    Hum that broke off would get past the notch as a beat, and end the asystole that is being logged.
    """
    mask, half = len(ring) - 1, (SAMPLE_RATE_HZ + mains_hz) // (2 * mains_hz)
    last = newest - steps
    start, end = ring[last & mask], ring[newest & mask]
    if steps > _LONGEST or start == INVALID or end == INVALID:
        return
    start -= _hum(ring, last, 0, half)
    end -= _hum(ring, last, steps, half)
    for step in range(1, steps):
        sample = start + (end - start) * step // steps + _hum(ring, last, step, half)
        ring[last + step & mask] = max(-32767, min(sample, 32767))


def _hum(ring: "array[int]", last: int, step: int, half: int) -> int:
    """At the same phase before `last`. Of two looks it takes the smaller, since one may have met a QRS."""
    mask, least = len(ring) - 1, _NO_HUM
    place = last - half - (-step - half) % _CYCLES
    for _ in range(2):
        hum = 2 * ring[place & mask] - ring[place - half & mask] - ring[place + half & mask] >> 2
        least = hum if abs(hum) < abs(least) else least
        place -= _CYCLES
    return 0 if least == _NO_HUM else least
