"""Bar charts: shares of a limit, and costs."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiolet.reports.drawing import (
    BAD,
    FAINT,
    GOOD,
    SMALL_PT,
    is_narrow,
    picture,
    set_height,
)
from cardiolet.reports.page import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PHONE_LETTERS = 52  # on a line of small text


def draw_shares(axes: "Axes", rows: Sequence[tuple[str, float, str]], limit: str) -> None:
    """Bars of (name, share of its limit, text), against a line at the limit."""
    names, shares, texts = zip(*rows, strict=True)
    colours = [GOOD if share <= 1 else BAD for share in shares]
    _draw_named_bars(axes, names, np.minimum(shares, 1.15).tolist(), texts, colours)
    axes.axvline(1, color=BAD, linewidth=0.8, linestyle="--", zorder=0)
    axes.set_xticks((0, 0.25, 0.5, 0.75, 1), ("0", "25%", "50%", "75%", limit))
    axes.set_xlim(0, 1.18 if is_narrow(axes.figure) else 1.45 if max(shares) > 0.7 else 1.08)


def _draw_named_bars(
    axes: "Axes", names: Sequence[str], sizes: Sequence[float], texts: Sequence[str], colours: Sequence[str]
) -> None:
    """On a phone, the words go over their bar, which leaves it the whole width."""
    narrow = is_narrow(axes.figure)
    look: dict[str, Any] = {"size": SMALL_PT, "bbox": {"color": "white", "pad": 0.4}}
    bars = axes.barh(range(len(names)), sizes, 0.25 if narrow else 0.66, color=colours, alpha=0.85)
    axes.set_yticks(*(([], []) if narrow else (range(len(names)), names)))
    axes.tick_params(axis="y", length=0)
    axes.set_ylim(len(names) - 0.4 - 0.3 * narrow, -0.6 - 0.3 * narrow)
    if not narrow:
        axes.bar_label(bars, texts, padding=4, color=FAINT, **look)
        return
    for row, (name, text) in enumerate(zip(names, texts, strict=True)):
        words = f"{name}: {text}" if len(name + text) < _PHONE_LETTERS else f"{name}:\n{text}"
        axes.annotate(words, (0, row - 0.16), (3, 0), textcoords="offset points", va="bottom", **look)


def _bars_mm(figure: "Figure", names: Sequence[str], texts: Sequence[str] = ()) -> float:
    """The height that `_draw_named_bars` needs."""
    two_lines = any(len(name + text) >= _PHONE_LETTERS for name, text in zip(names, texts, strict=False))
    return 10 + len(names) * (4.6 if not is_narrow(figure) else 12 if two_lines else 7)


def shares_picture(title: str, rows: Sequence[tuple[str, float, str]], limit: str) -> Picture:
    def draw(figure: "Figure") -> None:
        names, _, texts = zip(*rows, strict=True)
        set_height(figure, _bars_mm(figure, names, texts))
        draw_shares(figure.subplots(), rows, limit)

    return picture(title, draw)


def costs_picture(
    title: str, parts: Sequence[tuple[str, Mapping[str, int], str]], one_scale: bool
) -> Picture:
    """Each part has a heading, its costs by name, and a colour. On a phone they stand one over another."""

    def draw(figure: "Figure") -> None:
        heights_mm = [6 + _bars_mm(figure, list(costs)) for _, costs, _ in parts]
        if is_narrow(figure):
            set_height(figure, sum(heights_mm))
            grid = figure.subplots(len(parts), sharex=one_scale, squeeze=False, height_ratios=heights_mm)
        else:
            set_height(figure, max(heights_mm))
            grid = figure.subplots(1, len(parts), sharex=one_scale, squeeze=False)
        for axes, (heading, costs, colour) in zip(grid.flat, parts, strict=True):
            texts = [f"{cost:,}" for cost in costs.values()]
            _draw_named_bars(axes, list(costs), list(costs.values()), texts, [colour])
            axes.margins(x=0 if is_narrow(figure) else 0.2)
            axes.set_xticks([])
            axes.set_title(heading, loc="left", size=9)

    return picture(title, draw)
