"""ECG on a millimetre grid, with its beats above it and its episodes below."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiolet.records import Recording
from cardiolet.records.signals.spans import Span, within
from cardiolet.reference.findings import Episode
from cardiolet.reports.drawing import (
    AMBER,
    BAD,
    BLUE,
    FAINT,
    INK,
    KIND_COLOURS,
    NARROW_MM,
    SMALL_PT,
    Labels,
    is_narrow,
    picture,
    place,
    set_height,
)
from cardiolet.reports.page import Picture
from cardiolet.reports.times import axis_time
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MM_PER_S, STRIP_S, PAPER_MM, ROW_MM, MARGIN_MM = 25, 10, 35, 4.5, 20
_SMALL: dict[str, Any] = {"va": "center", "color": FAINT, "size": SMALL_PT}


@dataclass(frozen=True)
class Strip:
    """A row of labels for each of `beats`, the paper, then a lane for each name among `episodes`."""

    recording: Recording
    start_s: float
    beats: Mapping[str, Labels] = field(default_factory=dict)
    episodes: Sequence[tuple[str, Episode]] = ()
    marked: Sequence[Span] = ()
    began: datetime | None = None  # to label it with the wall clock
    mm_per_s: float = MM_PER_S
    mm_per_mv: float | None = None
    length_s: float = STRIP_S
    zoom: float = 1  # of the paper, but not of the text

    @property
    def end_s(self) -> float:
        return self.start_s + self.length_s

    @property
    def lanes(self) -> dict[str, list[Episode]]:
        lanes: dict[str, list[Episode]] = {}
        for name, episode in self.episodes:
            if episode.start_s < self.end_s and max(episode.end_s, episode.raised_s) > self.start_s:
                lanes.setdefault(name, []).append(episode)
        return lanes

    @property
    def height_mm(self) -> float:
        return PAPER_MM * self.zoom + ROW_MM * (len(self.beats) + 1 + len(self.lanes))

    @property
    def gain(self) -> float:
        """The usual one, halved as an ECG machine would until the trace fits. Small ones get double."""
        if self.mm_per_mv:
            return self.mm_per_mv
        low, high = _extremes_mv(self.recording.between(self.start_s, self.end_s))
        mm_per_mv = 20.0 if 0.1 < high - low < 0.6 else 10.0
        while (high - low) * mm_per_mv > PAPER_MM:
            mm_per_mv /= 2
        return mm_per_mv

    @property
    def scales(self) -> tuple[str, str]:
        return (
            f"{self.mm_per_s:g} mm/s",
            f"{self.gain:g} mm/mV" if self.recording.gain_known else "gain unknown",
        )

    def draw(self, figure: "Figure", top_mm: float) -> None:
        row_mm, narrow = ROW_MM / self.zoom, is_narrow(figure)
        width_mm = self.length_s * self.mm_per_s * self.zoom
        axes = place(figure, top_mm, self.height_mm, 0.5 if narrow else MARGIN_MM, width_mm)
        axes.set_xlim(self.start_s, self.end_s)
        axes.set_ylim(-row_mm * (1 + len(self.lanes)), PAPER_MM + row_mm * len(self.beats))
        axes.set_axis_off()
        self._draw_paper(axes, row_mm)
        samples = self.recording.between(self.start_s, self.end_s)
        trace_mv = np.where(samples == INVALID, np.nan, samples / 1000 - np.mean(_extremes_mv(samples)))
        times_s = max(self.start_s, self.recording.start_s) + np.arange(len(samples)) / SAMPLE_RATE_HZ
        axes.plot(times_s, trace_mv * self.gain + PAPER_MM / 2, color=INK, linewidth=0.85)

        aside_s = self.start_s - 1.5 / self.mm_per_s
        if not narrow:
            scale = "\n".join(self.scales).replace("gain ", "gain\n")
            axes.text(aside_s, PAPER_MM / 2, scale, ha="right", **_SMALL)
        for row, (name, labels) in enumerate(self.beats.items()):
            height_mm = PAPER_MM + row_mm * (len(self.beats) - row - 0.5)
            if not narrow:
                axes.text(aside_s, height_mm, name, ha="right", **_SMALL)
            for time_s, label in labels:
                if self.start_s <= time_s < self.end_s:
                    look: dict[str, Any] = (
                        {"color": BAD, "weight": "bold"} if label == "V" else {"color": BLUE}
                    )
                    inside_s = min(max(time_s, self.start_s + 0.06), self.end_s - 0.06)
                    axes.text(inside_s, height_mm, label, ha="center", va="center", **look)
        self._draw_lanes(axes, row_mm)

    def _draw_paper(self, axes: "Axes", row_mm: float) -> None:
        start_s, end_s = self.start_s, self.end_s
        axes.axhspan(0, PAPER_MM, color="#fffaf8", linewidth=0)
        for step_mm, colour, width in ((1, "#f7dcd8", 0.3), (5, "#eab0a8", 0.6)):
            across = start_s + np.arange(0, self.length_s * self.mm_per_s + 1, step_mm) / self.mm_per_s
            up = np.arange(0, PAPER_MM + 1, step_mm)
            # One broken line for the whole grid makes a small file.
            points: list[Any] = [point for x in across for point in ((x, 0), (x, PAPER_MM), (np.nan, np.nan))]
            points += [point for y in up for point in ((start_s, y), (end_s, y), (np.nan, np.nan))]
            axes.plot(*np.transpose(points), color=colour, linewidth=width, clip_on=False)
        for first_s, last_s in within((start_s, end_s), self.marked):
            axes.barh(0, last_s - first_s, PAPER_MM, first_s, align="edge", color="#ffd84d44")
        past_s = self.began.microsecond / 1e6 if self.began else 0
        for second in range(math.ceil(start_s + 0.4), math.ceil(end_s), round(MM_PER_S / self.mm_per_s)):
            if start_s + 0.4 < second - past_s < end_s - 0.4:
                text = axis_time(self.began, second - past_s)
                axes.text(second - past_s, -row_mm / 2, text, ha="center", **_SMALL)

    def _draw_lanes(self, axes: "Axes", row_mm: float) -> None:
        end_s = min(self.end_s, self.recording.start_s + self.recording.duration_s)
        mm_s = 1 / self.mm_per_s / self.zoom
        for lane, (name, episodes) in enumerate(self.lanes.items()):
            height_mm, colour = -row_mm * (lane + 1.5), KIND_COLOURS.get(episodes[0].kind, AMBER)
            for each in episodes:  # pale until the monitor says so
                first_s, last_s = max(each.start_s, self.start_s), min(max(each.end_s, each.raised_s), end_s)
                for from_s, opacity in ((first_s, 0.2), (min(max(each.raised_s, first_s), last_s), 0.3)):
                    axes.barh(height_mm, last_s - from_s, 0.82 * row_mm, from_s, color=colour, alpha=opacity)
            label_s = min(max(episodes[0].start_s, self.start_s) + mm_s, self.end_s - 2.3 * len(name) * mm_s)
            axes.text(label_s, height_mm, name, va="center_baseline", size=SMALL_PT, weight="bold")

    def picture(self, title: str) -> Picture:
        """In rows of ten seconds, or on a phone of five, all at one gain."""

        def draw(figure: "Figure") -> None:
            row_s = STRIP_S / 2 if (narrow := is_narrow(figure)) else STRIP_S
            zoom = (NARROW_MM - 1) / (row_s * self.mm_per_s) if narrow else 1
            row = replace(self, mm_per_mv=self.gain, length_s=row_s, zoom=zoom)
            end_s = min(self.end_s, self.recording.start_s + self.recording.duration_s)
            count = max(1, math.ceil((end_s - self.start_s) / row_s - 1e-6))
            rows = [replace(row, start_s=self.start_s + number * row_s) for number in range(count)]
            tops_mm = np.cumsum([ROW_MM * narrow, *(each.height_mm + 1 for each in rows)])
            set_height(figure, tops_mm[-1])
            if narrow:  # which has no margin for these
                words = [*self.scales, *[" over ".join(self.beats)] * (len(self.beats) > 1)]
                figure.text(0.005, 1 - ROW_MM / 2 / tops_mm[-1], ", ".join(words), **_SMALL)
            for each, top_mm in zip(rows, tops_mm, strict=False):
                each.draw(figure, top_mm)

        return picture(title, draw, None)


def strip_around(
    recording: Recording,
    time_s: float,
    beats: Mapping[str, Labels],
    episodes: Sequence[tuple[str, Episode]],
    marked: Sequence[Span] = (),
    began: datetime | None = None,
    length_s: float = STRIP_S,
) -> Strip:
    """That time lies two fifths of the way in, if the recording allows."""
    latest_s = math.ceil(recording.start_s + recording.duration_s - length_s)
    start_s = max(recording.start_s, min(round(time_s - 0.4 * length_s), latest_s))
    near = {name: [each for each in own if 0 <= each[0] - start_s < length_s] for name, own in beats.items()}
    return Strip(recording, start_s, near, episodes, marked, began, length_s=length_s)


def around_beats(times_s: Sequence[float]) -> list[Span]:
    return [(time_s - 0.1, time_s + 0.1) for time_s in times_s]


def spaced(moments: Sequence[tuple[float, str]], most: int) -> list[tuple[float, str]]:
    """The first moments that each need a strip of their own, put in order of time."""
    chosen: list[tuple[float, str]] = []
    for moment in moments:
        if len(chosen) < most and all(abs(moment[0] - time_s) > 0.4 * STRIP_S for time_s, _ in chosen):
            chosen.append(moment)
    return sorted(chosen)


def _extremes_mv(samples: np.ndarray) -> tuple[float, float]:
    valid = samples[samples != INVALID] / 1000
    return (valid.min(), valid.max()) if len(valid) else (0, 0)
