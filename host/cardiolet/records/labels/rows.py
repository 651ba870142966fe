"""The rows of a label file, as people and spreadsheets save it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from cardiolet.errors import CardioletError
from cardiolet.records.signals.units import seconds_per
from cardiolet.records.tables import cells
from cardiolet.records.tables.lines import open_as_text

_COLUMNS = {
    "start": ("start", "onset", "begin", "from", "time"),
    "end": ("end", "stop", "offset", "to"),
    "duration": ("duration", "length"),
    "label": ("label", "class", "rhythm", "annotation", "symbol", "event", "description", "type"),
    "record": ("record", "recording", "file", "filename"),
}
_TIMED = ("start", "end", "duration")
_HOUR_S = 3600
_HOURS = dict.fromkeys(("h", "hh", "hr", "hrs", "hour", "hours"), _HOUR_S)
_SAMPLES = ("sample", "samples")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_COMMENT = re.compile(r"#(?! *start| *time|N/A|[A-Z/0]+[!?])")  # but not a header, or a spreadsheet's error
_MARKDOWN = re.compile(r"(```|~~~).*|[:|]*(-{3,}[:|]*)+")  # a fence, or the rule under a table's header
_LARGEST_CHARACTERS = 50_000_000
_TOP_ROWS = 1000  # that may hold the header; a recording that is given by mistake has millions
_LAYOUT = "it needs the columns start_s,end_s,label for stretches, or time_s,label for beats"


class Row(NamedTuple):
    place: str  # the file and the row, for an error
    start_s: float
    end_s: float | None  # None for a beat
    label: str
    record: str = ""


class _Column(NamedTuple):
    number: int
    seconds: float | None = None  # that one of its units lasts, if it names one


def read_rows(path: Path, fs_hz: float) -> list[Row]:
    try:
        with open_as_text(path) as file:
            text = file.read(_LARGEST_CHARACTERS)
            if file.read(1):
                raise CardioletError("it is too large for a label file")
        columns, lines = _layout(text, fs_hz)
    except OSError as error:
        raise CardioletError(f"cannot read the labels {path}: {error.strerror}") from error
    except (CardioletError, csv.Error) as error:
        raise CardioletError(f"{path}: {error}") from error
    timed = [columns[role].number for role in _TIMED if role in columns]
    mark = cells.thousands_mark([_cell(line, number) for _, line in lines for number in timed])
    return [_row(f"{path}, row {number}", line, columns, mark, fs_hz) for number, line in lines]


def _layout(text: str, fs_hz: float) -> tuple[dict[str, _Column], list[tuple[int, list[str]]]]:
    """The columns, and each row of labels with its number."""
    tops = {delimiter: list(islice(_table(text, delimiter), _TOP_ROWS)) for delimiter in "\t;,| "}
    for delimiter, table in tops.items():
        for place, (_, header) in enumerate(table):
            if {"start", "label"} <= (columns := _columns(header, fs_hz)).keys():
                lines = [each for each in islice(_table(text, delimiter), place, None) if each[1] != header]
                if lines and (with_units := _with_units(columns, *lines[0], fs_hz)):
                    return with_units, [each for each in lines if each[1] != lines[0][1]]
                return columns, lines
    for delimiter, table in tops.items():  # with no header, as Audacity exports them
        *times, label = table[0][1] if table else [""]
        if (
            len(times) in (1, 2)
            and all(cells.kind(cell) in ("number", "time") for cell in times)
            and label[:1].isalpha()
        ):
            roles = ("start", "end")[: len(times)]
            columns = {role: _Column(number) for number, role in enumerate((*roles, "label"))}
            return columns, list(_table(text, delimiter))
    raise CardioletError(_LAYOUT)


def _table(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    for line in reader:
        line = [_plain(cell) for cell in line]
        while line and not line[-1]:
            line.pop()
        if line and not (_COMMENT.match(line[0]) or _MARKDOWN.fullmatch("".join(line).replace(" ", ""))):
            yield reader.line_num, line


def _plain(cell: str) -> str:
    """East Asian keyboards type wide letters and digits."""
    return unicodedata.normalize("NFKC", cells.normalise(cell)).strip().removeprefix("=")


def _words(cell: str) -> list[str]:
    return re.findall(r"[a-z\u03bc]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())


def _unit_s(words: list[str], fs_hz: float) -> float | None:
    """The last unit of time among the words; but "mm:ss.ms" counts seconds."""
    sizes = (1 / fs_hz if word in _SAMPLES else _HOURS.get(word) or seconds_per(word) for word in words)
    return 1 if "ss" in words else [None, *filter(None, sizes)][-1]


def _role(words: list[str]) -> str:
    """The last word says what a column is, as in "event start"; but "end time" is an end."""
    named = [role for word in words for role, names in _COLUMNS.items() if word in names]
    if "end" in named or "duration" in named:
        named = [role for role in named if role != "start"]
    return named[-1] if named else "start" if set(words) & set(_SAMPLES) else ""


def _with_units(
    columns: dict[str, _Column], number: int, line: list[str], fs_hz: float
) -> dict[str, _Column] | None:
    """The columns in the units that this row gives them; None if it is no row of units."""
    stated = {}
    for role in (role for role in _TIMED if role in columns):
        column = columns[role]
        text = _cell(line, column.number)
        if not re.search(r"\d", text) and (seconds := _unit_s(_words(text), fs_hz)):
            if column.seconds not in (None, seconds):
                raise CardioletError(f"row {number} gives the {role} in {text}, and the header another unit")
            stated[role] = column._replace(seconds=seconds)
        elif text:
            return None
    return columns | stated if stated else None


def _columns(header: list[str], fs_hz: float) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for number, words in enumerate(map(_words, header)):
        role = _role(words)
        if role and len(words) <= 4 and (role not in columns or words[0] in ("start", "label")):
            columns[role] = _Column(number, _unit_s(words, fs_hz))
    return columns


def _cell(line: list[str], number: int) -> str:
    return line[number] if number < len(line) else ""


def _row(place: str, line: list[str], columns: dict[str, _Column], thousands: str, fs_hz: float) -> Row:
    texts = {role: _cell(line, column.number) for role, column in columns.items()}

    def seconds(role: str) -> float:
        text = texts[role]
        if clock := _CLOCK.fullmatch(text):
            total = _HOUR_S * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
            return 60 * total if clock[1] is None and columns[role].seconds == _HOUR_S else total  # hh:mm
        number, unit = re.fullmatch(r"(?s)(.*?) ?([a-z]*)", text).groups()  # type: ignore[union-attr]
        (value,) = cells.numbers([number.replace("\n", " ")], thousands)
        size = _unit_s([unit], fs_hz) if unit else columns[role].seconds or 1
        if not (value >= 0 and size):
            raise CardioletError(f"{place}: the {role} {text!r} is no time from the recording's start")
        return float(value * size)

    start_s, end_s = seconds("start"), None
    if "end" in texts:
        end_s = seconds("end")
    elif "duration" in texts:
        end_s = start_s + seconds("duration")
    if not texts["label"]:
        raise CardioletError(f"{place}: it has no label")
    return Row(place, start_s, end_s, texts["label"], texts.get("record", ""))
