"""A recording over time: its rate, its episodes and its wavelet bands."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from cardiolet.jobs.summary.intervals import Intervals
from cardiolet.jobs.summary.unread import unread_spans
from cardiolet.model.kinds import rank
from cardiolet.records import Recording
from cardiolet.records.signals.moments import has_date, since_midnight_s
from cardiolet.reference.findings import Episode
from cardiolet.reference.signal import Signal
from cardiolet.reports.drawing import (
    AMBER,
    BAD,
    BLUE,
    FAINT,
    KIND_COLOURS,
    SMALL_PT,
    Labels,
    is_narrow,
    picture,
    set_height,
)
from cardiolet.reports.page import Picture
from cardiolet.reports.times import axis_time, wall_time
from cardiolet_codegen.design import BAND_LEVELS
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = 360  # of an overview, however long the recording
_WINDOW_SAMPLES = 1536
_SHORTEST_BIN_S = 4
_TICK_STEPS_S = (
    1,
    5,
    15,
    30,
    60,
    120,
    300,
    600,
    900,
    1800,
    *(3600 * each for each in (1, 2, 4, 6, 8, 12, 24, 48)),
)
_LONGEST_INTERVAL_S = 10  # across a longer one, the monitor too has no rate


def band_name(level: int) -> str:
    return f"{SAMPLE_RATE_HZ / 2 ** (level + 1):.3g}-{SAMPLE_RATE_HZ / 2**level:.3g} Hz"


BAND_NAMES = (*map(band_name, BAND_LEVELS), f"under {SAMPLE_RATE_HZ / 2**BAND_LEVELS.stop:.2g} Hz")


def overview(
    recording: Recording, beats: Labels, episodes: Sequence[Episode], began: datetime | None = None
) -> Picture:
    """With `began`, its times are the wall clock's."""
    start_s, duration_s = recording.start_s, max(recording.duration_s, 1)
    kinds = sorted({episode.kind for episode in episodes}, key=rank)
    columns = int(np.clip(duration_s // _SHORTEST_BIN_S, 1, _COLUMNS))
    edges_s = start_s + np.linspace(0, duration_s, columns + 1)
    beats_s = [time_s for time_s, _ in beats]
    intervals = Intervals.of(beats_s, episodes, unread_spans(recording, beats_s, episodes, start_s))
    rates_bpm, shares = _rates_bpm(intervals, edges_s), _band_shares(recording, edges_s - start_s)
    ectopic = np.histogram([time_s for time_s, label in beats if label == "V"], edges_s)[0] > 0

    def draw(figure: "Figure") -> None:
        narrow = is_narrow(figure)  # names then go over their lanes
        heights_mm = [36, *([2 + (6.5 if narrow else 4.5) * len(kinds)] if kinds else []), 22]
        set_height(figure, sum(heights_mm) + 20)
        rate, *lanes, bands = figure.subplots(len(heights_mm), sharex=True, height_ratios=heights_mm)
        _draw_rate(rate, (edges_s[1:] + edges_s[:-1]) / 2, rates_bpm, ectopic)
        figure.legend(loc="outside upper right", ncols=3, borderpad=0, columnspacing=1, handlelength=1.2)
        for axes in lanes:
            for row, kind in enumerate(kinds):
                spans = [(each.start_s, each.end_s - each.start_s) for each in episodes if each.kind == kind]
                bar = (row, 0.35) if narrow else (row - 0.35, 0.7)
                axes.broken_barh(spans, bar, color=KIND_COLOURS.get(kind, AMBER), linewidth=0.6)
                if narrow:
                    axes.axhspan(row, row + 0.35, color="#eceff2", linewidth=0, zorder=0)
                    axes.text(start_s + duration_s / 100, row - 0.1, kind, color=FAINT, size=SMALL_PT)
            axes.set_yticks(*(([], []) if narrow else (range(len(kinds)), kinds)))
            axes.set_ylim(len(kinds) - 0.4, -0.6)
        extent = (edges_s[0], edges_s[-1], len(BAND_NAMES) - 0.5, -0.5)
        bands.imshow(shares, "Blues", vmin=0, vmax=0.8, aspect="auto", extent=extent, interpolation="none")
        tops = [re.findall(r"[\d.]+", name)[-1] for name in BAND_NAMES]
        bands.set_yticks(range(len(BAND_NAMES)), tops if narrow else BAND_NAMES)
        bands.set_ylabel("up to Hz" * narrow)
        rate.set_xticks(*_time_ticks(edges_s[0], edges_s[-1], began, 5 if narrow else 13))
        rate.set_xlim(edges_s[0], edges_s[-1])

    title = "Heart rate, episodes, and each db4 band's share of the energy (darker is more)"
    return picture(title, draw)


def _time_ticks(
    start_s: float, end_s: float, began: datetime | None, most: int
) -> tuple[list[float], list[str]]:
    step_s = next(step for step in _TICK_STEPS_S if (end_s - start_s) / step < most)
    past_s = since_midnight_s(began) if began else 0
    ticks_s = np.arange(start_s + -(start_s + past_s) % step_s, end_s + 1e-6, step_s).tolist()
    if began and step_s >= 60:
        pattern = "%a\n%H:%M" if has_date(began) and end_s - start_s > 12 * 3600 else "%H:%M"
        return ticks_s, [wall_time(began, time_s, pattern) for time_s in ticks_s]
    return ticks_s, [axis_time(began, time_s) for time_s in ticks_s]


def _rates_bpm(intervals: Intervals, edges_s: np.ndarray) -> np.ndarray:
    """The 90th and 10th centiles, and the mean, between each two edges."""
    by_bin = np.split(intervals.lengths_s, np.searchsorted(intervals.times_s[1:], edges_s[1:-1]))
    by_bin = [own[own < _LONGEST_INTERVAL_S] for own in by_bin]
    intervals_s = [
        (*np.percentile(own, (10, 90)), own.mean()) if len(own) else [np.nan] * 3 for own in by_bin
    ]
    return 60 / np.transpose(intervals_s)


def _draw_rate(axes: "Axes", centres_s: np.ndarray, rates_bpm: np.ndarray, ectopic: np.ndarray) -> None:
    high, low, middle = rates_bpm
    axes.fill_between(centres_s, low, high, color=BLUE, alpha=0.15, linewidth=0, label="10th to 90th centile")
    axes.plot(centres_s, middle, ".-", color=BLUE, linewidth=1, markersize=1.5, label="mean")
    axes.plot(
        centres_s[ectopic], np.full(ectopic.sum(), 8), "|", color=BAD, markersize=4, label="any V beats"
    )
    axes.set(ylabel="bpm", ylim=(0, 1.08 * np.nanmax([120, *high])))
    axes.grid(axis="y", color="#eceff2")


def _band_shares(recording: Recording, edges_s: np.ndarray) -> np.ndarray:
    """From one window at the start of each column, by the float reference."""
    shares = np.zeros((len(BAND_NAMES), len(edges_s) - 1))
    for column, start in enumerate((edges_s[:-1] * SAMPLE_RATE_HZ).astype(int)):
        window = recording.samples[start : start + _WINDOW_SAMPLES]
        if len(window) >= SAMPLE_RATE_HZ:
            energies = np.array([np.mean(band**2) for band in Signal(window).bands("db4")])
            shares[:, column] = energies / (energies.sum() + 1)
    return shares
