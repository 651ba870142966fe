"""Design constants of the published methods' features. The reference and the templates both read them."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

from cardiolet_codegen.design import former_names

# Packets. A path of low-pass (a) and high-pass (d) splits names a node; the root is the window at 90 Hz.
LONGEST_WINDOW_SAMPLES = 5760
SMALLEST_PEAK_UV = 50  # a window is divided by its peak, but a flat line is not blown up
# Edges at 0, 1.4, 2.8, 4.2, 5.6, 8.4, 11.3 and 16.9 Hz. A high-pass split mirrors the order of its children.
SEVEN_BANDS = ("aaaaa", "aaaad", "aaadd", "aaada", "aadd", "aada", "add")
HIGHER_BANDS = ("ada", "d")
POOLED_DETAILS = ("d", "ad", "aad", "aaad")  # levels 3 to 6: the root is two levels down from 360 Hz
PACKET_NODES = tuple("".join(path) for path in itertools.product("ad", repeat=3))
DWT_NODES = ("d", "ad", "aad", "aaad", "aaaad", "aaaaa")

DETAIL_UNIT_UV = 100
DETAIL_LIMIT = 128  # of those units
MODE_BINS = 16
ENTROPIES = ("shannon", "log_energy", "over_threshold")
ENTROPY_FLOOR = 1 / 1024  # a smaller coefficient counts as this, which keeps its logarithm finite
ENTROPY_CEILING = 2
ENTROPY_THRESHOLD = 1 / 16
SPECTRUM_NODE = "aa"  # 0 to 11 Hz
SPECTRUM_PEAKS = 10
SPECTRUM_FLOOR_BITS = 13  # powers are in octaves above an amplitude of 2**-13

# Waves. Times are steps of 11.1 ms.
TV_BEFORE_STEPS, TV_AFTER_STEPS = 6, 36
FIRST_INTERVALS = 5
DURATIONS = ("rr", "p_wave", "t_wave")
DURATION_COLUMNS = (*range(1, FIRST_INTERVALS + 1), "mean", "most", "least", "deviation")


@dataclass(frozen=True)
class WaveSearch:
    """Where a wave may lie: from `nearest` steps off its QRS to `furthest`, or to `sixteenths` of the RR."""

    nearest: int
    furthest: int
    sixteenths: int
    half_width: int  # of the hump that finds its peak
    reach: int  # from the peak to a point beyond either bound


P_WAVE = WaveSearch(nearest=5, furthest=27, sixteenths=6, half_width=4, reach=9)
T_WAVE = WaveSearch(nearest=7, furthest=50, sixteenths=11, half_width=7, reach=16)

# Undecimated details around a beat
PRODUCT_REACH_SAMPLES = 28
PRODUCT_BEATS = 16


def packet_places(leaves: Sequence[str], root_length: int) -> dict[str, range]:
    """Where each node on the way to `leaves` lies in an array of twice the root's length. Parents come first.

    Levels take the array's halves in turn, so a node overwrites part of its grandparent.
    """
    places = {"": range(root_length)}
    for parent in sorted({leaf[:level] for leaf in leaves for level in range(len(leaf))}):
        first, half = (places[parent].start + root_length) % (2 * root_length), len(places[parent]) // 2
        places[parent + "a"] = range(first, first + half)
        places[parent + "d"] = range(first + half, first + 2 * half)
    return places


def cosine_table(turn: int, bits: int) -> list[int]:
    """The first quarter of a turn, with both its ends."""
    return [round(math.cos(2 * math.pi * index / turn) * 2**bits) for index in range(turn // 4 + 1)]


def log2_table(steps: int, bits: int) -> list[int]:
    return [round(math.log2(1 + index / steps) * 2**bits) for index in range(steps + 1)]


former_names.add_to(globals())
