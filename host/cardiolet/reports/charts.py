"""Trends, wavelet bands and bars."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from cardiolet.model.kinds import rank
from cardiolet.records import Recording
from cardiolet.reference.findings import Episode
from cardiolet.reference.signal import Signal
from cardiolet.reports.analysis_text import clock_time
from cardiolet.reports.drawing import AMBER, BAD, BLUE, FAINT, GOOD, KIND_COLOURS, Labels, canvas, picture
from cardiolet.reports.page import Picture
from cardiolet_codegen.design import BAND_LEVELS
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 360  # of an overview, however long the recording
_WINDOW_SAMPLES = 1536
_SHORTEST_BIN_S = 4
_LONGEST_INTERVAL_S = 10  # across a longer gap, as in VF, the monitor too has no rate


def band_name(level: int) -> str:
    return f"{SAMPLE_RATE_HZ / 2 ** (level + 1):.3g}-{SAMPLE_RATE_HZ / 2**level:.3g} Hz"


BAND_NAMES = (*map(band_name, BAND_LEVELS), f"under {SAMPLE_RATE_HZ / 2**BAND_LEVELS.stop:.2g} Hz")


def overview(recording: Recording, beats: Labels, episodes: Sequence[Episode]) -> Picture:
    duration_s = max(recording.duration_s, 1)
    kinds = sorted({episode.kind for episode in episodes}, key=rank)
    heights_mm = [32, 26, *([2 + 4.5 * len(kinds)] if kinds else [])]
    edges_s = np.linspace(0, duration_s, int(np.clip(duration_s // _SHORTEST_BIN_S, 1, _COLUMNS)) + 1)
    with canvas(sum(heights_mm) + 16) as figure:
        rate, bands, *lanes = figure.subplots(len(heights_mm), sharex=True, height_ratios=heights_mm)
        _draw_rate(rate, beats, edges_s)
        shares = _band_shares(recording, edges_s)
        extent = (0, duration_s, len(BAND_NAMES) - 0.5, -0.5)
        bands.imshow(shares, "Blues", vmin=0, vmax=0.8, aspect="auto", extent=extent, interpolation="none")
        bands.set_yticks(range(len(BAND_NAMES)), BAND_NAMES)
        for axes in lanes:
            for row, kind in enumerate(kinds):
                spans = [(each.start_s, each.end_s - each.start_s) for each in episodes if each.kind == kind]
                axes.broken_barh(spans, (row - 0.35, 0.7), color=KIND_COLOURS.get(kind, AMBER), linewidth=0.6)
            axes.set_yticks(range(len(kinds)), kinds)
            axes.set_ylim(len(kinds) - 0.4, -0.6)
        steps_s = (1, 5, 15, 60, 120, 300, 900, 3600, 7200, 21600, 86400)
        ticks_s = range(0, int(duration_s) + 1, next(step for step in steps_s if duration_s / step < 13))
        rate.set_xticks(ticks_s, [clock_time(time_s)[:-2] for time_s in ticks_s])
        rate.set_xlim(0, duration_s)
        return picture(
            "Heart rate, each db4 band's share of the energy (darker is more), and episodes", figure
        )


def _draw_rate(axes: "Axes", beats: Labels, edges_s: np.ndarray) -> None:
    times_s = np.array([time_s for time_s, _ in beats])
    by_bin = np.split(np.maximum(np.diff(times_s), 0.1), np.searchsorted(times_s[1:], edges_s[1:-1]))
    by_bin = [own[own < _LONGEST_INTERVAL_S] for own in by_bin]
    intervals_s = [
        (*np.percentile(own, (10, 90)), own.mean()) if len(own) else [np.nan] * 3 for own in by_bin
    ]
    high, low, middle = 60 / np.transpose(intervals_s)
    centres_s = (edges_s[1:] + edges_s[:-1]) / 2
    axes.fill_between(centres_s, low, high, color=BLUE, alpha=0.15, linewidth=0, label="10th to 90th centile")
    axes.plot(centres_s, middle, ".-", color=BLUE, linewidth=1, markersize=1.5, label="mean")
    ectopic = np.histogram([time_s for time_s, label in beats if label == "V"], edges_s)[0] > 0
    axes.plot(
        centres_s[ectopic], np.full(ectopic.sum(), 8), "|", color=BAD, markersize=4, label="any V beats"
    )
    axes.set(ylabel="bpm", ylim=(0, 1.08 * np.nanmax([120, *high])))
    axes.grid(axis="y", color="#eceff2")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=3, borderpad=0)


def _band_shares(recording: Recording, edges_s: np.ndarray) -> np.ndarray:
    """From one window at the start of each column, by the float reference."""
    shares = np.zeros((len(BAND_NAMES), len(edges_s) - 1))
    for column, start in enumerate((edges_s[:-1] * SAMPLE_RATE_HZ).astype(int)):
        window = recording.samples[start : start + _WINDOW_SAMPLES]
        if len(window) >= SAMPLE_RATE_HZ:
            energies = np.array([np.mean(band**2) for band in Signal(window).bands("db4")])
            shares[:, column] = energies / (energies.sum() + 1)
    return shares


def draw_shares(axes: "Axes", rows: Sequence[tuple[str, float, str]], limit: str) -> None:
    """Bars of (name, share of its limit, text), against a line at the limit."""
    names, shares, texts = zip(*rows, strict=True)
    colours = [GOOD if share <= 1 else BAD for share in shares]
    bars = axes.barh(range(len(rows)), np.minimum(shares, 1.15), 0.66, color=colours, alpha=0.85)
    axes.bar_label(bars, texts, padding=4, color=FAINT, size=7.5, bbox={"color": "white", "pad": 0.4})
    axes.axvline(1, color=BAD, linewidth=0.8, linestyle="--", zorder=0)
    axes.set_yticks(range(len(rows)), names)
    axes.set_xticks((0, 0.25, 0.5, 0.75, 1), ("0", "25%", "50%", "75%", limit))
    axes.set(xlim=(0, 1.45 if max(shares) > 0.7 else 1.08), ylim=(len(rows) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)


def shares_picture(title: str, rows: Sequence[tuple[str, float, str]], limit: str) -> Picture:
    with canvas(10 + 4.6 * len(rows)) as figure:
        draw_shares(figure.subplots(), rows, limit)
        return picture(title, figure)
