"""Packets that a wireless link lost, where they are too many or too short to show as jumps of the clock.

Packets leave the sensor at an even pace, so their stamps lie near a grid, on which a lost one leaves a hole.
"""

from itertools import pairwise

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from cardiolet.records.tables.clock import RESTART_S

FEWEST_ROWS, MOST_ROWS = 4, 2500  # in a packet
FEWEST_PACKETS, FEWEST_LOSSES = 12, 3
NEARLY_ALL = 0.9
LOOKED_AT = 2000  # packets, to find the pace
NEIGHBOURS = 48  # packets that say where the grid lies
ON_GRID = 0.2  # the mean cosine of intervals around the grid: 1 with no jitter, 0 with no grid
EVEN_PACKETS = 1.5  # by which holes that come evenly stray from a straight line
LONGEST_LOSS_S = 2.5  # a longer one may be no whole number of packets, and the clock sees it anyway
NEAR, FAR = 2, 64  # packets, over which lag is compared
ABOVE_CHANCE = 3.5  # standard deviations, for a peak in the spectrum of arrivals
WIDEST_PAUSE = 0.7  # of the pace; packets that keep closer to a grid may be on the link's own
UNEVEN_NOTE = (
    "the time stamps are too uneven to rule out lost packets, which would make the sampling rate "
    "too low and the rhythm irregular"
)


def loss_note(lost: np.ndarray, fs_hz: float) -> str:
    return f"packets were lost in {np.count_nonzero(lost)} places, {lost.sum() / fs_hz:.1f} s in all"


def packet_starts(rows: np.ndarray, stamps: np.ndarray) -> tuple[np.ndarray, int]:
    """The places in `rows` at which packets start, and the rows in one; 0 if they do not come in packets.

    Within a packet, the stamps are the same, or evenly spaced, or left out.
    """
    if len(rows) < FEWEST_PACKETS:
        return np.empty(0, int), 0
    if np.median(np.diff(rows)) > 1:
        breaks = rows
    else:
        steps = np.diff(stamps)
        usual = np.median(steps)
        breaks = rows[1:][np.abs(steps - usual) > 0.75 * abs(usual)]
    lengths = np.diff(breaks[:LOOKED_AT]).astype(int)
    sizes = np.unique(lengths[(lengths >= FEWEST_ROWS) & (lengths <= MOST_ROWS)])
    size = next((int(size) for size in sizes[::-1] if np.mean(lengths % size == 0) >= NEARLY_ALL), 0)
    if not size or len(lengths) < FEWEST_LOSSES:
        return np.empty(0, int), 0
    # Not every packet's start shows, so the others are counted on from the last that did.
    anchors = np.r_[breaks[0] % size, breaks]
    since = rows - anchors[np.maximum(np.searchsorted(anchors, rows, side="right") - 1, 0)]
    return np.flatnonzero(since % size == 0), size


def _pace_s(times_s: np.ndarray) -> float | None:
    """The time from one packet to the next, if they lie on a grid."""
    times_s = times_s[:LOOKED_AT]
    short_s, middle_s = np.quantile(np.diff(times_s), [0.25, 0.4])
    if short_s <= middle_s / 2:
        return None
    spans_s = np.concatenate([times_s[reach:] - times_s[:-reach] for reach in range(1, 7)])
    paces_s = np.geomspace(0.8 * middle_s, 1.25 * middle_s, 150)
    fits = [np.cos(2 * np.pi * spans_s / pace_s).mean() for pace_s in paces_s]
    return float(paces_s[np.argmax(fits)]) if max(fits) > ON_GRID else None


def _missing(times_s: np.ndarray, pace_s: float) -> np.ndarray:
    """How many places on the grid lie empty before each packet but the first."""
    turns = (times_s - times_s[0]) / pace_s
    around = uniform_filter1d(np.exp(2j * np.pi * turns), NEIGHBOURS)
    behind = np.rint(turns - np.unwrap(np.angle(around)) / (2 * np.pi)) - np.arange(len(turns))
    # A packet that was only late is made up for by those that follow, unless the clock starts again.
    restarts = np.flatnonzero(np.diff(times_s) < -RESTART_S) + 1
    for start, stop in pairwise([0, *restarts, len(behind)]):
        behind[start:stop] = np.minimum.accumulate(behind[start:stop][::-1])[::-1]
    return _short(np.diff(behind).astype(int), pace_s)


def _short(missing: np.ndarray, pace_s: float) -> np.ndarray:
    return np.where((missing > 0) & (missing * pace_s <= max(LONGEST_LOSS_S, 3 * pace_s)), missing, 0)


def lag_adds_up(arrivals_s: np.ndarray) -> bool:
    """A sign of losses: jitter is no larger over many packets than over a few, and losses are."""
    far = min(FAR, len(arrivals_s) // 4)
    if far < 4 * NEAR:
        return False
    intervals_s = np.diff(arrivals_s)
    intervals_s[intervals_s < -RESTART_S] = np.median(intervals_s)
    times_s = np.cumsum(intervals_s)

    def bend_s(reach: int, share: float) -> float:
        bends_s = times_s[2 * reach :] - 2 * times_s[reach:-reach] + times_s[: -2 * reach]
        return float(np.quantile(np.abs(bends_s), share))

    return bool(bend_s(far, 0.75) > max(1.1 * intervals_s.mean(), 1.5 * bend_s(NEAR, 0.9)))


def _widest_pause(times_s: np.ndarray, pace_s: float) -> tuple[float, float]:
    """The part of the pace in which no packet ever arrives: its width and its middle, as shares."""
    phases = np.sort(times_s / pace_s % 1)
    widths = np.diff(phases, append=phases[0] + 1)
    return float(widths.max()), float(phases[widths.argmax()] + widths.max() / 2)


def _on_steady_grid(arrivals_s: np.ndarray) -> np.ndarray | None:
    """As `_missing`, where each packet is late by less than the pace, but by up to nearly that.

    Neighbours then say too little, but one grid through the whole file has a place for each packet.
    """
    times_s = arrivals_s - arrivals_s[0]
    first_s = times_s[:LOOKED_AT]
    mean_s = first_s[-1] / (len(first_s) - 1)
    if np.diff(times_s).min() <= 0:
        return None
    ticks = np.bincount(np.rint(32 * first_s / mean_s).astype(int))
    strengths = np.abs(np.fft.rfft(ticks, 8 * len(ticks)))
    rates_hz = np.fft.rfftfreq(8 * len(ticks), mean_s / 32)
    strengths[(rates_hz * mean_s < 1) | (rates_hz * mean_s > 2)] = 0
    high = strengths > ABOVE_CHANCE * np.sqrt(len(first_s))
    peaks = np.flatnonzero(high & (strengths == maximum_filter1d(strengths, 129)))
    # A weaker peak at a shorter pace is the sensor's pace beating against the link's.
    for peak_hz in rates_hz[peaks[strengths[peaks] == np.maximum.accumulate(strengths[peaks])]]:
        paces_s = 1 / (peak_hz + np.linspace(-0.25, 0.25, 41) / first_s[-1])
        pace_s = float(max(paces_s, key=lambda each: _widest_pause(first_s, each)))
        width, middle = _widest_pause(times_s, pace_s)
        missing = np.diff(np.floor(times_s / pace_s - middle)).astype(int) - 1
        if missing.min() == 0 and width > 20 / len(first_s):
            clear = width < WIDEST_PAUSE and np.count_nonzero(missing) > 2 * FEWEST_LOSSES
            return _short(missing, pace_s) if clear else None
    return None


def lost_rows(rows: np.ndarray, times_s: np.ndarray, stated_hz: float | None) -> np.ndarray:
    """How many were lost just before each of `rows`, which are those with stamps."""
    lost = np.zeros(len(rows), int)
    starts, size = packet_starts(rows, times_s)
    if len(starts) < FEWEST_PACKETS:
        return lost
    arrivals_s = times_s[starts]
    if lag_adds_up(arrivals_s) and (missing := _on_steady_grid(arrivals_s)) is not None:
        lost[starts[1:]] = size * missing
        return lost
    if not (pace_s := _pace_s(arrivals_s)):
        return lost
    missing = _missing(arrivals_s, pace_s)
    if np.count_nonzero(missing) < FEWEST_LOSSES:
        return lost
    fits = np.cos(2 * np.pi * np.diff(arrivals_s) / pace_s)
    if fits[missing > 0].mean() < fits.mean() / 3:
        return lost  # gaps of any length, and not of whole packets
    # A link that delivers on a slower grid of its own also leaves places empty, but evenly.
    periods_s = (
        np.median(np.diff(times_s) / np.diff(rows)) * (len(starts) < len(rows)),
        1 / (stated_hz or -1),
    )
    confirmed = any(abs(size * period_s / pace_s - 1) < 0.05 for period_s in periods_s)
    places, behind = np.arange(len(missing)), np.cumsum(missing)
    strays = behind - np.polyval(np.polyfit(places, behind, 1), places)
    if confirmed or np.ptp(np.quantile(strays, [0.05, 0.95])) > EVEN_PACKETS:
        lost[starts[1:]] = size * missing
    return lost
