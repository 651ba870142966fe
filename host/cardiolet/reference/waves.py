"""Where the T wave and the next P wave lie between two QRS complexes. Twin: `waves.py.j2`."""

import numpy as np

from cardiolet.reference.arrays import Floats
from cardiolet_codegen.design_methods import P_WAVE, T_WAVE, WaveSearch

Bounds = tuple[float, float]  # onset and offset, in steps


def delineate(coarse: Floats, qrs_step: int, next_qrs_step: int) -> tuple[Bounds, Bounds]:
    """The P wave's bounds, then the T wave's. Both are always found, whether or not they are there."""

    def furthest(search: WaveSearch) -> int:
        return max(min(search.furthest, (next_qrs_step - qrs_step) * search.sixteenths // 16), search.nearest)

    return (
        _bounds(coarse, next_qrs_step - furthest(P_WAVE), next_qrs_step - P_WAVE.nearest, P_WAVE),
        _bounds(coarse, qrs_step + T_WAVE.nearest, qrs_step + furthest(T_WAVE), T_WAVE),
    )


def _bounds(coarse: Floats, first: int, last: int, search: WaveSearch) -> Bounds:
    """The peak is the point that stands furthest above, or below, both of its sides."""
    first, last = max(first, 0), min(last, len(coarse) - 1)
    if last - first < 2:
        return first, first
    steps = np.arange(first + 1, last)
    rises = coarse[steps] - coarse[np.maximum(steps - search.half_width, first)]
    falls = coarse[steps] - coarse[np.minimum(steps + search.half_width, last)]
    heights = np.abs(rises + falls) - np.abs(rises - falls) / 2
    best = int(heights.argmax())
    peak, sign = int(steps[best]), 1 if rises[best] + falls[best] >= 0 else -1
    before = coarse[max(peak - search.reach, first) : peak + 1][::-1]
    after = coarse[peak : min(peak + search.reach, last) + 1]
    return peak - _knee(sign * before), peak + _knee(sign * after)


def _knee(flank: Floats) -> float:
    """How far along a falling flank it sags most below its chord. One that never sags ends with the flank."""
    sags = np.linspace(flank[0], flank[-1], len(flank)) - flank
    knee = int(sags.argmax())
    if knee in (0, len(flank) - 1):
        return len(flank) - 1
    # The top of a parabola through three points, so that a near tie moves the answer only a little.
    rise, fall = sags[knee] - sags[knee - 1], sags[knee] - sags[knee + 1]
    return float(knee - 1 / 2 + rise / (rise + fall))
