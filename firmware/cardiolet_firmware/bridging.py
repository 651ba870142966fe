"""Filling in the samples that a stall cost."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

TURN_BITS = 10
_LOUDEST = 1 << 16  # that is no hum, and its products would not be small integers


def bridge(ring: "array[int]", last: int, steps: int, invalid: int, mains: tuple[int, int, int, int]) -> None:
    """A straight line from the sample `last` to the one `steps` on, with the hum of each end fading along it.

    Hum that broke off would get past the notch as a beat, and end the asystole that is being logged.
    `half` is half a cycle of it in samples, `turn` twice the cosine of a sample's share, and `gain` what a
    second difference over `half` makes of it. `fine` bits of a count lie below the microvolt, and are left
    out of the sums. It reads 2 * half + 3 samples beyond each end.
    """
    half, turn, gain, fine = mains
    mask = len(ring) - 1
    start, loudest = ring[last & mask], _LOUDEST
    for way in range(1, -2, -2):
        edge = last if way > 0 else last + steps
        older = hum = oldest = 0
        for back in range(2, -1, -1):
            place = edge - way * (half + back)
            bend = 2 * ring[place & mask] - ring[place - half & mask] - ring[place + half & mask] >> fine
            oldest = older
            older, hum = hum, (bend << TURN_BITS) // gain if abs(bend) < _LOUDEST else 0
        # A QRS, or the edge of another gap, does not turn as hum does, and is not on both sides.
        size = abs(older) + abs(hum)
        if 2 * abs((turn * older >> TURN_BITS) - oldest - hum) > size or size > loudest:
            older = hum = size = 0
        loudest = 10 * size
        if way > 0 and abs(ring[last + steps + 1 & mask] - ring[last + steps & mask]) >> fine < 4 * size:
            steps += 1  # the sample that ends a gap was read late, so its hum is out of step
        level = 0
        for step in range(1 - half, steps):
            older, hum = hum, (turn * hum >> TURN_BITS) - older
            if not step:
                level = (ring[edge & mask] - start >> fine) - hum
            elif step > 0:
                place = edge + way * step & mask
                sample = (start if way > 0 else ring[place]) + (
                    (level + hum) * (steps - step) // steps << fine
                )
                ring[place] = max(invalid + 1, min(sample, -1 - invalid))
