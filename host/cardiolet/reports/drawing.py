"""The look of every picture, and ECG on a millimetre grid. Matplotlib loads with the first figure."""

import io
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiolet.records import Recording
from cardiolet.reference.findings import Episode
from cardiolet.reports.analysis_text import clock_time
from cardiolet.reports.page import Picture
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

INK, FAINT, GOOD, BAD, BLUE, AMBER = "#1c2430", "#5f6b7a", "#1f7a4d", "#c22f2f", "#2563a8", "#c77700"
KIND_COLOURS = {
    "VT": BAD,
    "VF": BAD,
    "VFL": BAD,
    "ASYSTOLE": BAD,
    "SHOCK_ADVISED": "#7a1f6b",
    "NOISE": FAINT,
    "LEAD_OFF": FAINT,
}
MM_PER_S, STRIP_S, PAPER_MM, ROW_MM = 25, 10, 35, 4.5
WIDTH_MM, MARGIN_MM = 275, 20
_STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": "#c5cbd3",
    "axes.labelcolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "legend.frameon": False,
    "svg.hashsalt": "cardiolet",  # the same bytes every time
}

Labels = Sequence[tuple[float, str]]


@contextmanager
def canvas(height_mm: float, layout: str | None = "constrained") -> Iterator["Figure"]:
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((WIDTH_MM / 25.4, height_mm / 25.4), layout=layout)  # type: ignore[arg-type]


def picture(title: str, figure: "Figure") -> Picture:
    file = io.BytesIO()
    figure.savefig(file, format="svg", metadata={"Date": None})
    return Picture(title, file.getvalue())


def place(figure: "Figure", top_mm: float, height_mm: float, left_mm: float, width_mm: float) -> "Axes":
    whole_mm = figure.get_figheight() * 25.4
    bottom = 1 - (top_mm + height_mm) / whole_mm
    return figure.add_axes((left_mm / WIDTH_MM, bottom, width_mm / WIDTH_MM, height_mm / whole_mm))


def draw_strip(
    figure: "Figure",
    top_mm: float,
    recording: Recording,
    start_s: float,
    beats: Mapping[str, Labels],
    episodes: Sequence[tuple[str, Episode]],
    *,
    mm_per_s: float = MM_PER_S,
    mm_per_mv: float | None = None,
    ringed_s: Sequence[float] = (),
) -> None:
    """A row of labels for each of `beats`, the paper, then a lane for each name among `episodes`."""
    end_s = start_s + STRIP_S * MM_PER_S / mm_per_s
    lanes = _lanes(episodes, start_s, end_s)
    ecg_end_s = recording.start_s + recording.duration_s
    above_mm, below_mm = ROW_MM * len(beats), ROW_MM * (1 + len(lanes))
    axes = place(figure, top_mm, above_mm + PAPER_MM + below_mm, MARGIN_MM, STRIP_S * MM_PER_S)
    axes.set(xlim=(start_s, end_s), ylim=(-below_mm, PAPER_MM + above_mm))
    axes.set_axis_off()

    axes.axhspan(0, PAPER_MM, color="#fffaf8", linewidth=0)
    for step_mm, colour, width in ((1, "#f7dcd8", 0.3), (5, "#eab0a8", 0.6)):
        across = start_s + np.arange(0, STRIP_S * MM_PER_S + 1, step_mm) / mm_per_s
        up = np.arange(0, PAPER_MM + 1, step_mm)
        # One broken line for the whole grid makes a small file.
        points: list[Any] = [point for x in across for point in ((x, 0), (x, PAPER_MM), (np.nan, np.nan))]
        points += [point for y in up for point in ((start_s, y), (end_s, y), (np.nan, np.nan))]
        axes.plot(*np.transpose(points), color=colour, linewidth=width, clip_on=False)
    for time_s in ringed_s:
        axes.axvspan(
            time_s - 0.1, time_s + 0.1, below_mm / (above_mm + PAPER_MM + below_mm), color="#ffd84d55", lw=0
        )

    samples = recording.between(start_s, end_s)
    mm_per_mv = mm_per_mv or _gain(samples)
    trace_mm = np.where(samples == INVALID, np.nan, samples / 1000 - np.mean(_extremes_mv(samples)))
    trace_mm = trace_mm * mm_per_mv + PAPER_MM / 2
    axes.plot(start_s + np.arange(len(samples)) / SAMPLE_RATE_HZ, trace_mm, color=INK, linewidth=0.85)
    gain = f"{mm_per_mv:g} mm/mV" if recording.gain_known else "gain unknown"
    scale = f"{mm_per_s:g} mm/s\n{gain}".replace(" ", "\n" if not recording.gain_known else " ")
    small: dict[str, Any] = {"va": "center", "color": FAINT, "size": 7.5}
    aside_s = start_s - 1.5 / mm_per_s
    axes.text(aside_s, PAPER_MM / 2, scale, ha="right", **small)
    for second in range(math.ceil(start_s + 0.2), math.ceil(end_s - 0.2), round(MM_PER_S / mm_per_s)):
        axes.text(second, -ROW_MM / 2, clock_time(second)[:-2], ha="center", **small)

    for row, (name, labels) in enumerate(beats.items()):
        height_mm = PAPER_MM + above_mm - ROW_MM * (row + 0.5)
        axes.text(aside_s, height_mm, name, ha="right", **small)
        for time_s, label in labels:
            if start_s + 0.04 < time_s < end_s - 0.04:
                look: dict[str, Any] = {"color": BAD, "weight": "bold"} if label == "V" else {"color": BLUE}
                axes.text(time_s, height_mm, label, ha="center", va="center", **look)
    for lane, (name, spans) in enumerate(lanes.items()):
        height_mm, colour = -ROW_MM * (lane + 1.5), KIND_COLOURS.get(spans[0].kind, AMBER)
        for episode in spans:  # pale until the monitor says so
            first_s, last_s = (
                max(episode.start_s, start_s),
                min(max(episode.end_s, episode.raised_s), end_s, ecg_end_s),
            )
            for from_s, opacity in ((first_s, 0.2), (min(max(episode.raised_s, first_s), last_s), 0.3)):
                axes.barh(height_mm, last_s - from_s, ROW_MM - 0.8, from_s, color=colour, alpha=opacity)
        label_s = min(max(spans[0].start_s, start_s) + 1 / mm_per_s, end_s - 2 * len(name) / mm_per_s)
        axes.text(label_s, height_mm, name, va="center_baseline", size=7.5, weight="bold")


def strip_height_mm(beat_rows: int, lanes: int) -> float:
    return PAPER_MM + ROW_MM * (beat_rows + 1 + lanes)


def strip(
    title: str,
    recording: Recording,
    centre_s: float,
    beats: Mapping[str, Labels],
    episodes: Sequence[tuple[str, Episode]],
    ringed_s: Sequence[float] = (),
) -> Picture:
    start_s = max(0, min(round(centre_s - 0.4 * STRIP_S), math.ceil(recording.duration_s - STRIP_S)))
    ringed_s = [time_s for time_s in ringed_s if start_s <= time_s <= start_s + STRIP_S]
    with canvas(
        strip_height_mm(len(beats), len(_lanes(episodes, start_s, start_s + STRIP_S))), None
    ) as figure:
        draw_strip(figure, 0, recording, start_s, beats, episodes, ringed_s=ringed_s)
        return picture(title, figure)


def whole_strip(title: str, recording: Recording, episodes: Sequence[tuple[str, Episode]]) -> Picture:
    """All of a short recording, ten seconds to a row and all at one gain."""
    starts_s = recording.start_s + np.arange(0, recording.duration_s, STRIP_S)
    heights_mm = [strip_height_mm(0, len(_lanes(episodes, at_s, at_s + STRIP_S))) + 2 for at_s in starts_s]
    gain = _gain(recording.samples)
    with canvas(sum(heights_mm), None) as figure:
        for row, start_s in enumerate(starts_s):
            draw_strip(figure, sum(heights_mm[:row]), recording, start_s, {}, episodes, mm_per_mv=gain)
        return picture(title, figure)


def spaced(moments: Sequence[tuple[float, str]], most: int) -> list[tuple[float, str]]:
    """The first moments that each need a strip of their own, put in order of time."""
    chosen: list[tuple[float, str]] = []
    for moment in moments:
        if len(chosen) < most and all(abs(moment[0] - time_s) > 0.4 * STRIP_S for time_s, _ in chosen):
            chosen.append(moment)
    return sorted(chosen)


def _lanes(episodes: Sequence[tuple[str, Episode]], start_s: float, end_s: float) -> dict[str, list[Episode]]:
    lanes: dict[str, list[Episode]] = {}
    for name, episode in episodes:
        if episode.start_s < end_s and max(episode.end_s, episode.raised_s) > start_s:
            lanes.setdefault(name, []).append(episode)
    return lanes


def _extremes_mv(samples: np.ndarray) -> tuple[float, float]:
    valid = samples[samples != INVALID] / 1000
    return (valid.min(), valid.max()) if len(valid) else (0, 0)


def _gain(samples: np.ndarray) -> float:
    """The usual gain, halved as an ECG machine would until the trace fits. Small ones get double."""
    low, high = _extremes_mv(samples)
    mm_per_mv = 20.0 if 0.1 < high - low < 0.6 else 10.0
    while (high - low) * mm_per_mv > PAPER_MM:
        mm_per_mv /= 2
    return mm_per_mv
