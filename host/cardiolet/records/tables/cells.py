"""The cells of a text table: numbers in any locale, times of day, and marks for a missing sample."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

GAP_MARKS = frozenset(
    {"!", "-", "--", "?", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "ovf"}
)
_LEAD_OFF = re.compile(
    r"(^|[\s,;|])!|^\W*lo\W*$|\bno (signal|contact)"
    r"|(lead|electrode|sensor|pad)s?[\W_]*((is|are) )?(off|loose|disconnect|detach|not (connect|attach))",
    re.I,
)
NUMBER = re.compile(r"[-+]?(\d[\d.,]*|[.,]\d+)([eE][-+]?\d+)?")
TIME = re.compile(r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)(?::(\d{3}))?\s*([ap]m)?", re.I)
_DATE = r"\d[\d./-]+|(\d+[ -])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ -][\d ,]*\d"
_STAMP = re.compile(rf"\[?(({_DATE})[ T,]+)?\d+:\d\d[\d\s:.,/+\-]*([ap]m|z|utc)?\]?", re.I)
_GROUPING_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f](?=\d{3})")
_QUOTED = re.compile(r'"([^"\n]*)"')
# Stands for a comma inside quotes, so that rows can be split without a CSV parser, whose stray quote
# (boot text has them) would swallow the rows that follow.
QUOTED_COMMA = "\ue000"
_SPELLINGS = {
    "\u2212": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": "", "\0": "", "'": "", " -> ": "\t",
    "\udcb5": "\u00b5", "\u00c2\u00b5": "\u00b5",
}  # fmt: skip

_UNIT = re.compile(r"(?<=\d) ?([mun\u00b5\u03bc]?(?:s|sec|V))(?=[,;|\s]|$)")


def normalise(text: str) -> str:
    """Drop quotes and respell what spreadsheets, code pages and serial monitors add."""
    if not text.isascii():
        text = _GROUPING_SPACE.sub("", text)
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    if '"' in text:
        text = re.sub(r'^""$', "nan", text, flags=re.M)  # how pandas writes a gap in a lone column
        text = _QUOTED.sub(lambda quoted: quoted[1].replace(",", QUOTED_COMMA), text).replace('"', "")
    return text


def without_units(text: str) -> str:
    """Cells such as "0.004 s" as plain numbers."""
    return _UNIT.sub("", text)


def units_of(line: str, delimiter: str | None) -> list[str | None]:
    """Of each cell of a row."""
    return [
        found[1] if (found := _UNIT.search(cell)) else None
        for cell in split(_UNIT.sub(r"\1", line), delimiter)
    ]


def split(line: str, delimiter: str | None) -> list[str]:
    cells = [cell.replace(QUOTED_COMMA, ",").strip() for cell in line.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@lru_cache(maxsize=4096)  # finding a layout asks about each cell several times
def kind(cell: str) -> str:
    """One of "number", "time", "gap" and "text"."""
    if NUMBER.fullmatch(cell):
        return "number"
    if not cell or cell.lower() in GAP_MARKS:
        return "gap"
    return "time" if _STAMP.fullmatch(cell) else "text"


def says_lead_off(line: str) -> bool:
    """As a sketch does in place of a sample, with "!", words, or both."""
    return bool(_LEAD_OFF.search(line))


def thousands_mark(cells: Sequence[str], likely: str = "") -> str:
    """The mark that groups a column's digits, if any. In 987 and 1,024 it is no decimal comma.

    Where every cell is like 1,024, only the `likely` marks are taken for one.
    """
    numbers = [cell for cell in cells if NUMBER.fullmatch(cell)]
    for mark, other in (",.", ".,"):
        marked = [cell for cell in numbers if mark in cell]
        grouped = re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d+)?")
        if marked and all(grouped.fullmatch(cell) for cell in marked):
            certain = any(other in cell or cell.count(mark) > 1 for cell in marked)
            if certain or len(marked) < len(numbers) or mark in likely:
                return mark
    return ""


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def finite(values: np.ndarray) -> np.ndarray:
    """With NaN for infinity, and small enough for single precision."""
    return np.where(np.isfinite(values), np.clip(values, -1e30, 1e30), np.nan)


def numbers(cells: list[str], thousands: str = "") -> np.ndarray:
    """NaN for whatever is no finite number."""
    text = "\n".join(cells).replace(QUOTED_COMMA, ",")
    if "," in text or thousands:
        cells = text.replace(thousands, "").replace(",", ".").split("\n")
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        values = np.array([_number(cell) for cell in cells])
    return finite(values)


def _seconds(cell: str) -> float:
    match = TIME.search(cell)
    if not match:
        return math.nan
    hours, minutes, seconds, milliseconds, half = match.groups()
    hour = float(hours or 0) % 12 + 12 * (half.lower() == "pm") if half else float(hours or 0)
    return (
        3600 * hour + 60 * float(minutes) + float(seconds.replace(",", ".")) + int(milliseconds or 0) / 1000
    )


def times_of_day_s(cells: list[str]) -> np.ndarray:
    """Dates are ignored, since 01/02 has two meanings; the caller unwraps midnight."""
    return np.array([_seconds(cell.replace(QUOTED_COMMA, ",")) for cell in cells])
