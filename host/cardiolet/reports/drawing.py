"""The look of every picture. Matplotlib loads with the first figure."""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from cardiolet.reports.page import Picture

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
WIDTH_MM, NARROW_MM = 275, 95  # what A4 holds on its side, and a phone
SMALL_PT = 8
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
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "svg.fonttype": "none",  # text as text, and not as outlines
    "svg.hashsalt": "cardiolet",  # the same bytes every time
}

Labels = Sequence[tuple[float, str]]


@contextmanager
def canvas(
    height_mm: float, layout: str | None = "constrained", width_mm: float = WIDTH_MM
) -> Iterator["Figure"]:
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield Figure((width_mm / 25.4, height_mm / 25.4), layout=layout)  # type: ignore[arg-type]


def picture(title: str, draw: Callable[["Figure"], object], layout: str | None = "constrained") -> Picture:
    """It is drawn again for a phone, which would shrink it past reading. `draw` sets the height."""

    def svg(width_mm: float) -> bytes:
        file = io.BytesIO()
        with canvas(width_mm, layout, width_mm) as figure:
            draw(figure)
            figure.savefig(file, format="svg", metadata={"Date": None})
        # A hundredth of a point is fine enough for a path, and halves the file.
        return re.sub(rb"(\.\d\d)\d+(?= [\d\n-])(?![^\n]*\))", rb"\1", file.getvalue())

    return Picture(title, svg(WIDTH_MM), svg(NARROW_MM))


def is_narrow(figure: Any) -> bool:
    return bool(figure.get_figwidth() * 25.4 < (WIDTH_MM + NARROW_MM) / 2)


def set_height(figure: "Figure", height_mm: float) -> None:
    figure.set_figheight(height_mm / 25.4)


def place(figure: "Figure", top_mm: float, height_mm: float, left_mm: float, width_mm: float) -> "Axes":
    across_mm, down_mm = figure.get_size_inches() * 25.4
    bottom = 1 - (top_mm + height_mm) / down_mm
    return figure.add_axes((left_mm / across_mm, bottom, width_mm / across_mm, height_mm / down_mm))
