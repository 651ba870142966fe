"""The shape of a text table, from its first lines: delimiter, header, and the columns of time and ECG."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import groupby

from cardiolet.errors import CardioletError
from cardiolet.records.signals.leads import is_ecg
from cardiolet.records.signals.units import microvolts_per, seconds_per, unit_in
from cardiolet.records.tables import cells
from cardiolet.records.tables.columns import SAMPLED_ROWS, Column, best_clock, find_signal, first_moment
from cardiolet.records.tables.lines import FORMATS
from cardiolet.records.tables.preamble import Preamble, is_metadata, read_preamble

DELIMITERS = ("\t", ";", ",", "|", None)  # None is any white space
ONE_COLUMN = "\n"
LONG_RUN = 20  # lines of one text, which then stand in place of samples
_WORD = re.compile(r"[^\W\d]{2}")


@dataclass(frozen=True)
class Layout:
    skipped_lines: int  # above the first row
    delimiter: str | None
    width: int
    signal: Column
    clock: Column | None
    counter: Column | None
    tag: tuple[int, str] | None  # where rows of several kinds are mixed: the column and word of ours
    fs_hz: float | None
    units_in_cells: bool
    began: datetime | None


def _spread(lines: list[str]) -> list[str]:
    """A run from the start, to see what counts up, and some of the rest, in case the start is flat."""
    return lines[:SAMPLED_ROWS] + lines[SAMPLED_ROWS :: 1 + len(lines) // SAMPLED_ROWS]


def _without_long_runs(lines: list[str]) -> list[str]:
    """Words such as "Lead 1 off" may fill most of a log, and are still not its table."""
    runs = (list(run) for _, run in groupby(lines))
    kept = [line for run in runs if len(run) < LONG_RUN or not _WORD.search(run[0]) for line in run]
    return kept if len(kept) > 10 * LONG_RUN else lines


def _delimiter(lines: list[str]) -> str | None:
    def score(delimiter: str | None) -> float:
        rows = [line.strip(" ").split(delimiter) for line in lines]
        if 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return 0.0
        found = [cell for line in lines for cell in cells.split(line, delimiter)]
        return sum(cells.kind(cell) != "text" for cell in found) / max(1, len(found))

    best = max(DELIMITERS, key=score)
    return best if score(best) else ONE_COLUMN


def _shape(row: list[str]) -> tuple[bool, ...]:
    """Which cells hold data."""
    return tuple(cells.kind(cell) != "text" for cell in row)


def _has_number(row: list[str]) -> bool:
    return any(cells.kind(cell) == "number" for cell in row)


def _tag(rows: list[list[str]]) -> tuple[int, str] | None:
    words = Counter((index, cell) for row in rows for index, cell in enumerate(row) if is_ecg(cell))
    tags = [tag for tag, count in words.most_common() if count >= max(5, len(rows) / 20)]
    return tags[0] if tags else None


def _is_row(line: str, delimiter: str | None, shape: tuple[bool, ...]) -> bool:
    row = cells.split(line, delimiter)
    if not row or _shape(row)[: len(shape)] != shape[: len(row)] or is_metadata(line):
        return False
    if row == ["", *map(str, range(len(row) - 1))]:
        return False  # the header that pandas gives to unnamed columns
    if len(row) == len(shape) or not all(_shape(row)):
        return len(row) == len(shape) and (_has_number(row) or all(_shape(row)))
    # A lone number above a wider table is a title, unless a delimiter shows that values are missing.
    return len(row) > 1 or cells.kind(row[0]) == "gap" or line.rstrip(" ").endswith(delimiter or ONE_COLUMN)


def _first_row(lines: list[str], delimiter: str | None, shape: tuple[bool, ...]) -> int:
    first = next((number for number, line in enumerate(lines) if _is_row(line, delimiter, shape)), 0)
    # A log may start with a lead off. One such line alone may be a header.
    start = first
    while start and cells.says_lead_off(lines[start - 1]):
        start -= 1
    if first - start > 2:
        return start
    start = first
    while start and len(shape) == 1 and lines[start - 1] == lines[first - 1]:
        start -= 1
    worded = _WORD.search(lines[start]) and not lines[start].startswith("#")
    return start if first - start >= LONG_RUN and worded else first


def _header(above: list[str], delimiter: str | None, width: int) -> tuple[list[str], list[str]]:
    """Names and units, from the nearest lines that could head a table this wide."""
    rows: list[list[str]] = []
    for line in above:
        if is_metadata(line) and not line.startswith("#"):
            # What came before is more of the same, and no header.
            rows.clear()
        row = cells.split(line.lstrip("#% "), delimiter)
        fits = len(row) == width or (
            width < len(row) and delimiter is not None and (width > 1 or any(map(is_ecg, row[1:])))
        )
        setting = is_metadata(line) or any(re.search(r"\w[:=]\s*\d", cell) for cell in row)
        rule = not line.strip("-=|:+ \t")  # as under a Markdown header
        if fits and not setting and not rule and not _has_number(row) and not all(_shape(row)):
            rows.append(row)
    if not rows:
        return [], []
    bare = [cell.strip("()[]") for cell in rows[-1]]
    if len(rows) > 1 and any(microvolts_per(cell) or seconds_per(cell) or "mm:ss" in cell for cell in bare):
        others = [cell for cell in bare if is_ecg(cell) and not microvolts_per(cell)]
        if not others and len(rows[-2]) == len(bare):
            return rows[-2], bare
    # Above a lone column, anything but a word and a unit is a title, and may name the patient.
    if len(rows[-1]) == 1 and not re.fullmatch(r"([\w.-]+|lead \w+)\s*([(\[]\w+[)\]])?", rows[-1][0], re.I):
        return [], []
    return rows[-1], []


def _is_decimal_comma(rows: list[list[str]], above: list[str], preamble: Preamble) -> bool:
    """Whether "-12,345" is one number. Where nothing says so, it is two columns."""
    if not all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(row)) for row in rows):
        return False
    if Column(0, "", None, "", [row[0] for row in rows]).role in ("clock", "counter"):
        return False
    if any(row[0] == "-0" or re.match(r"0\d", row[1]) for row in rows if len(row) == 2):
        return True
    return not _header(above, ",", 2)[0] and bool(preamble.unit or _header(above, ",", 1)[0])


def find_layout(head: str, lead: str | None) -> Layout:
    as_given = lines = cells.normalise(head).split("\n")
    bare = cells.without_units("\n".join(lines)).split("\n")
    if units_in_cells := sum(map(str.__ne__, lines, bare)) > max(len(lines) / 2, 5):
        lines = bare
    with_digits = [line for line in filter(re.compile(r"\d").search, lines) if line[0] not in "#%"]
    sampled = _spread(_without_long_runs(with_digits))
    numeric = [line for line in sampled if re.search(r"(^|[\s,;|])[-+]?[\d.\ue000]+[\s,;|]*$", line)]
    # A few lines that end in a number are settings above a table whose rows end in something else.
    delimiter = _delimiter(
        _spread(numeric if len(numeric) > len(sampled) / 20 else sampled)[:: 1 + len(sampled) // 500]
    )
    rows = [row for line in sampled if _has_number(row := cells.split(line, delimiter))]
    if tag := _tag(rows):
        rows = [row for row in rows if row[tag[0] : tag[0] + 1] == [tag[1]]]
    shapes = Counter(map(_shape, rows)).most_common(1)
    if not shapes or (not all(shapes[0][0]) and shapes[0][1] < 5):
        raise CardioletError(f"found no table of numbers; the formats are {FORMATS}")
    shape = shapes[0][0]
    # Where most rows lack a value, the ones that have it show the table's width.
    widths = Counter(len(row) for row in rows if all(_shape(row)))
    if len(shape) == 1 and delimiter != ONE_COLUMN and widths[2] > 2:
        shape = (True, True)
    rows = [row for row in rows if _shape(row)[: len(shape)] == shape[: len(row)]]
    first = _first_row(lines, delimiter, shape)
    above = lines[max(0, first - 200) : first]
    preamble = read_preamble(head.split("\n")[:first], above)
    if delimiter == "," and _is_decimal_comma(rows, above, preamble):
        delimiter, shape, rows = ONE_COLUMN, (True,), [[",".join(row)] for row in rows]
        first = _first_row(lines, delimiter, shape)
        above = lines[max(0, first - 200) : first]

    names, units = (list(preamble.names), []) if preamble.names else _header(above, delimiter, len(shape))
    if preamble.names and len(names) != len(shape):
        raise CardioletError(f"the header lists {len(names)} columns, but the rows have {len(shape)}")
    width = max(len(shape), len(names))
    if (
        preamble.units and rows and not rows[0][0] and len(rows) > 1
    ):  # AcqKnowledge counts each channel's samples here
        first, rows = first + 1, rows[1:]
    cell_units = cells.units_of(as_given[first], delimiter) if units_in_cells else []
    columns = _columns(width, rows, names, [units, cell_units], preamble)
    clock = best_clock([column for column in columns if column.role == "clock"])
    if clock and clock.too_fast and (mark := cells.thousands_mark(clock.sample, ",.")):
        columns = [replace(column, likely_thousands=mark) for column in columns]
    signal = find_signal(columns, lead)
    if signal.holds_times:
        raise CardioletError(f"{signal.name} holds times, not an ECG")
    if not microvolts_per(signal.unit):
        signal = replace(signal, unit=preamble.unit)
    others = [column for column in columns if column.index != signal.index]
    counter = next((column for column in others if column.role == "counter"), None)
    clock = best_clock([column for column in others if column.role == "clock"])
    # From the very first rows, even if they have no sample.
    top = [cells.split(line, delimiter) + [""] * width for line in lines[first:][:SAMPLED_ROWS] if line]
    clocks = [
        replace(each, sample=[row[each.index] for row in top]) for each in others if each.role == "clock"
    ]
    began = first_moment(clocks, preamble.began)
    return Layout(first, delimiter, width, signal, clock, counter, tag, preamble.fs_hz, units_in_cells, began)


def _columns(
    width: int,
    rows: list[list[str]],
    names: list[str],
    units: Sequence[Sequence[str | None]],
    preamble: Preamble,
) -> list[Column]:
    """`units` has each source of them, the surest first."""

    def at(row: Sequence[str | None], index: int) -> str:
        return (row[index] if 0 <= index < len(row) else "") or ""

    columns = []
    for index in range(width):
        name, channel = (
            "".join(filter(str.isprintable, at(names, index)[:60])),
            index - width + len(preamble.sensors),
        )
        stated = (unit_in(name), *(at(each, index) for each in units), at(preamble.units, channel))
        sample = [at(row, index) for row in rows]
        columns.append(
            Column(
                index,
                name or f"column {index}",
                next(filter(None, stated), None),
                at(preamble.sensors, channel),
                sample,
            )
        )
    return columns
