"""The shape of a text table, from its first lines: delimiter, header, and the columns of time and ECG."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records import cells
from cardiolet.records.leads import find_lead, is_ecg, is_other, listing
from cardiolet.records.preamble import Preamble, is_metadata, read_preamble
from cardiolet.records.units import microvolts_per, seconds_per, unit_in

DELIMITERS = ("\t", ";", ",", "|", None)  # None is any white space
ONE_COLUMN = "\n"
SAMPLED_ROWS = 1500
_TIME_NAME = re.compile(
    r"time|stamp|elapsed|clock|millis|micros|nanos|ticks|zeit|temps|tiempo|^ts?\b|^t_", re.I
)
_COUNTER_NAME = re.compile(r"sample\W*(#|n|i|count)|index|idx|seq|count(er)?$|^(n|i|no|nr|#|row|id)$", re.I)


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    unit: str | None
    sensor: str
    sample: list[str]

    @cached_property
    def holds_times(self) -> bool:
        kinds = Counter(map(cells.kind, self.sample))
        return kinds["time"] > kinds["number"] + kinds["text"]

    @cached_property
    def thousands(self) -> str:
        return cells.thousands_mark(self.sample)

    def parse(self, texts: list[str]) -> np.ndarray:
        return cells.times_of_day_s(texts) if self.holds_times else cells.numbers(texts, self.thousands)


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


def _spread(lines: list[str]) -> list[str]:
    """A run from the start, to see what counts up, and some of the rest, in case the start is flat."""
    return lines[:SAMPLED_ROWS] + lines[SAMPLED_ROWS :: 1 + len(lines) // SAMPLED_ROWS]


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
    return next((number for number, line in enumerate(lines) if _is_row(line, delimiter, shape)), 0)


def _header(above: list[str], delimiter: str | None, width: int) -> tuple[list[str], list[str]]:
    """Names and units, from the nearest lines that could head a table this wide."""
    rows: list[list[str]] = []
    for line in above:
        if is_metadata(line) and not line.startswith("#"):
            # What came before is more of the same, and no header.
            rows.clear()
        row = cells.split(line.lstrip("#% "), delimiter)
        fits = len(row) == width or (1 < width < len(row) and delimiter is not None)
        setting = is_metadata(line) or any(re.search(r"\w[:=]\s*\d", cell) for cell in row)
        if fits and not setting and not _has_number(row) and not all(_shape(row)):
            rows.append(row)
    if not rows:
        return [], []
    bare = [cell.strip("()[]") for cell in rows[-1]]
    if len(rows) > 1 and any(microvolts_per(cell) or seconds_per(cell) or "mm:ss" in cell for cell in bare):
        others = [cell for cell in bare if is_ecg(cell) and not microvolts_per(cell)]
        if not others and len(rows[-2]) == len(bare):
            return rows[-2], bare
    # Above a lone column, anything but a word and a unit is a title, and may name the patient.
    if width == 1 and not re.fullmatch(r"([\w.-]+|lead \w+)\s*([(\[]\w+[)\]])?", rows[-1][0], re.I):
        return [], []
    return rows[-1], []


def _is_decimal_comma(rows: list[list[str]], above: list[str], preamble: Preamble) -> bool:
    """Whether "-12,345" is one number. Where nothing says so, it is two columns."""
    if not all(re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", ",".join(row)) for row in rows):
        return False
    if _role(Column(0, "", None, "", [row[0] for row in rows])) in ("clock", "counter"):
        return False
    if any(row[0] == "-0" or re.match(r"0\d", row[1]) for row in rows if len(row) == 2):
        return True
    return not _header(above, ",", 2)[0] and bool(preamble.unit or _header(above, ",", 1)[0])


def _role(column: Column) -> str:
    """One of "clock", "counter", "signal", "digital" and "other"."""
    if column.holds_times:
        return "clock"
    values = column.parse(column.sample)
    values = values[~np.isnan(values)]
    steps = np.diff(values[:SAMPLED_ROWS])
    if not len(values):
        return "signal" if is_ecg(column.name) and any(column.sample) else "other"
    if is_ecg(column.name) or is_ecg(column.sensor) or microvolts_per(column.unit):
        return "signal"
    counts = len(steps) > 0 and np.mean(steps == 1) > 0.7
    timed = bool(seconds_per(column.unit))
    if timed and not (is_other(column.name) and not _TIME_NAME.search(column.name)):
        return "clock"
    if _TIME_NAME.search(column.name):
        # 0, 1, 2 under "time" may be milliseconds or no clock at all.
        return "counter" if counts and np.mean(steps == 1) > 0.99 else "clock"
    if counts or _COUNTER_NAME.fullmatch(column.name):
        return "counter"
    if len(steps) and np.mean(steps >= 0) > 0.97 and np.sum(steps > 0) > 3 * max(1, np.sum(steps < 0)):
        return "clock"
    if is_other(column.name) or is_other(column.sensor):
        return "other"
    return "digital" if set(values) <= {0, 1} else "signal"


def _signal(columns: list[Column], roles: list[str], lead: str | None) -> Column:
    names = [column.name for column in columns]
    if lead is not None:
        for spelt in (
            names,
            [column.sensor for column in columns],
            [re.sub(r"\s*[(\[].*", "", n) for n in names],
        ):
            if lead.casefold() in map(str.casefold, spelt):
                return columns[find_lead(spelt, lead)]
        return columns[find_lead(names, lead)]
    if len(columns) == 1 and roles[0] not in ("other", "clock"):
        return columns[0]
    signals = [column for column, role in zip(columns, roles, strict=True) if role == "signal"]
    named = [column for column in signals if is_ecg(column.name) or is_ecg(column.sensor)]
    signals = named or [column for column in signals if not is_other(column.name)]
    signals = (
        signals or [column for column, role in zip(columns, roles, strict=True) if role == "digital"][:2]
    )
    if named or len(signals) == 1:
        return signals[0]
    problem = "several columns could be the ECG" if signals else "no column looks like an ECG"
    raise CardioletError(f"{problem}; give --lead one of {listing(names)}")


def _best_clock(clocks: list[Column]) -> Column | None:
    """A sensor's own clock is steadier than its host's, unless a spreadsheet has rounded it away."""

    def merit(column: Column) -> tuple[bool, bool, bool]:
        named = bool(_TIME_NAME.search(column.name) or seconds_per(column.unit))
        return 2 * len(set(column.sample)) > len(column.sample), named, not column.holds_times

    return max(clocks, key=merit, default=None)


def find_layout(head: str, lead: str | None) -> Layout:
    lines = cells.normalise(head).split("\n")
    sampled = _spread([line for line in lines if re.search(r"\d", line) and not line.startswith("#")])
    numeric = [line for line in sampled if re.search(r"(^|[\s,;|])[-+]?[\d.\ue000]+[\s,;|]*$", line)]
    delimiter = _delimiter(_spread(numeric or sampled)[:: 1 + len(sampled) // 500])
    rows = [row for line in sampled if _has_number(row := cells.split(line, delimiter))]
    if tag := _tag(rows):
        rows = [row for row in rows if row[tag[0] : tag[0] + 1] == [tag[1]]]
    shapes = Counter(map(_shape, rows)).most_common(1)
    if not shapes or (not all(shapes[0][0]) and shapes[0][1] < 5):
        raise CardioletError("found no table of numbers; the formats are WFDB, EDF, and text or CSV")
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
    columns = []
    for index in range(max(len(shape), len(names))):
        name = "".join(filter(str.isprintable, names[index][:60])) if index < len(names) else ""
        unit = unit_in(name) or (units[index] if index < len(units) else None)
        sensor = preamble.sensors[index] if preamble.sensors else ""
        sample = [row[index] for row in rows if index < len(row)]
        columns.append(Column(index, name or f"column {index}", unit, sensor, sample))
    roles = [_role(column) for column in columns]
    if len(columns) == 1 and not names and not columns[0].holds_times:
        roles = ["signal"]
    signal = _signal(columns, roles, lead)
    if signal.holds_times:
        raise CardioletError(f"{signal.name} holds times, not an ECG")
    if not microvolts_per(signal.unit):
        signal = replace(signal, unit=preamble.unit)

    def having(wanted: str) -> list[Column]:
        return [
            column for column in columns if roles[column.index] == wanted and column.index != signal.index
        ]

    counter = next(iter(having("counter")), None)
    clock = _best_clock(having("clock"))
    return Layout(first, delimiter, len(columns), signal, clock, counter, tag, preamble.fs_hz)
