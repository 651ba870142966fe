"""Where the T wave and the next P wave lie between two QRS complexes. Twin: `waves.py.j2`."""

from collections.abc import Callable

import numpy as np

from cardiolet.reference.rounding import Rounded, share
from cardiolet_codegen.design.methods import P_WAVE, T_WAVE, WaveSearch

Bounds = tuple[Rounded, Rounded]  # onset and offset, in steps
_KNEE_STEP = 1 / 256


def delineate(coarse: Rounded, qrs_step: int, next_qrs_step: int) -> tuple[Bounds, Bounds]:
    """The P wave's bounds, then the T wave's. Both are always found, whether or not they are there."""

    def furthest(search: WaveSearch) -> int:
        return max(min(search.furthest, (next_qrs_step - qrs_step) * search.sixteenths // 16), search.nearest)

    return (
        _bounds(coarse, next_qrs_step - furthest(P_WAVE), next_qrs_step - P_WAVE.nearest, P_WAVE),
        _bounds(coarse, qrs_step + T_WAVE.nearest, qrs_step + furthest(T_WAVE), T_WAVE),
    )


def _at_best(merits: Rounded, outcome: Callable[[int], Rounded]) -> Rounded:
    """The outcome of the best choice. Near a tie, its error takes in those of the others."""

    def ends() -> tuple[float, float]:
        outcomes = [outcome(int(choice)) for choice in np.flatnonzero(merits.near_best())]
        return min(float(each.low) for each in outcomes), max(float(each.high) for each in outcomes)

    return Rounded(outcome(int(merits.values.argmax())).values, ends=ends)


def _bounds(coarse: Rounded, first: int, last: int, search: WaveSearch) -> Bounds:
    """The peak is the point that stands furthest above, or below, both of its sides."""
    first, last = max(first, 0), min(last, len(coarse) - 1)
    if last - first < 2:
        return Rounded(first), Rounded(first)
    steps, signs = np.arange(first + 1, last).repeat(2), np.resize([1, -1], 2 * (last - first - 1))
    left, right = (
        coarse[np.maximum(steps - search.half_width, first)],
        coarse[np.minimum(steps + search.half_width, last)],
    )
    heights = (2 * coarse[steps] - left - right) * signs - abs(right - left) / 2

    def onset(choice: int) -> Rounded:
        peak = steps[choice]
        return peak - _knee(coarse[max(peak - search.reach, first) : peak + 1][::-1] * signs[choice])

    def offset(choice: int) -> Rounded:
        peak = steps[choice]
        return peak + _knee(coarse[peak : min(peak + search.reach, last) + 1] * signs[choice])

    return _at_best(heights, onset), _at_best(heights, offset)


def _knee(flank: Rounded) -> Rounded:
    """How far along a falling flank it sags most below its chord. One that never sags ends with the flank."""
    along = np.linspace(0, 1, len(flank))
    sags = flank[0] * (1 - along) + flank[-1] * along - flank

    def place(knee: int) -> Rounded:
        if knee in (0, len(flank) - 1):
            return Rounded(len(flank) - 1)
        # The top of a parabola through three points, so that a near tie moves the answer only a little.
        rise, fall = ((sags[knee] - sags[side]).clip(0, None) for side in (knee - 1, knee + 1))
        return (knee - 1 / 2 + share(rise, fall, 2**-15 / len(flank))).give_or_take(_KNEE_STEP)

    return _at_best(sags, place)
