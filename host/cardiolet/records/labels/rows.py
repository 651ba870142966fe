"""The rows of a label file, as people and spreadsheets save it."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

from cardiolet.errors import CardioletError
from cardiolet.records.tables import cells
from cardiolet.records.tables.lines import open_as_text

_COLUMNS = {
    "start": ("start", "onset", "begin", "from", "time"),
    "end": ("end", "stop", "offset", "to"),
    "duration": ("duration", "length"),
    "label": ("label", "class", "rhythm", "annotation", "symbol", "event", "description", "type"),
    "record": ("record", "recording", "file", "filename"),
}
_SECONDS = {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "ms": 0.001, "min": 60, "minutes": 60}
_SAMPLES = ("sample", "samples")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_COMMENT = re.compile(r"#(?! *start| *time|N/A|[A-Z/0]+[!?])")  # but not a header, or a spreadsheet's error
_LARGEST_CHARACTERS = 50_000_000
_LAYOUT = "it needs the columns start_s,end_s,label for stretches, or time_s,label for beats"


class Row(NamedTuple):
    place: str  # the file and the row, for an error
    start_s: float
    end_s: float | None  # None for a beat
    label: str
    record: str = ""


class _Column(NamedTuple):
    number: int
    seconds: float = 1  # that one of its units lasts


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
    timed = [columns[role].number for role in ("start", "end", "duration") if role in columns]
    mark = cells.thousands_mark([_cell(line, number) for _, line in lines for number in timed])
    return [_row(f"{path}, row {number}", line, columns, mark) for number, line in lines]


def _layout(text: str, fs_hz: float) -> tuple[dict[str, _Column], list[tuple[int, list[str]]]]:
    """The columns, and each row of labels with its number."""
    tables = [_table(text, delimiter) for delimiter in "\t;,| "]
    for table in tables:
        for place, (_, header) in enumerate(table):
            if {"start", "label"} <= (columns := _columns(header, fs_hz)).keys():
                return columns, [(number, line) for number, line in table[place + 1 :] if line != header]
    for table in tables:  # with no header, as Audacity exports them
        *times, label = table[0][1] if table else [""]
        if (
            len(times) in (1, 2)
            and all(cells.kind(cell) in ("number", "time") for cell in times)
            and label[:1].isalpha()
        ):
            roles = ("start", "end")[: len(times)]
            return {role: _Column(number) for number, role in enumerate((*roles, "label"))}, table
    raise CardioletError(_LAYOUT)


def _table(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    table = []
    for line in reader:
        line = [cells.normalise(cell).strip().removeprefix("=") for cell in line]
        while line and not line[-1]:
            line.pop()
        if line and not _COMMENT.match(line[0]):
            table.append((reader.line_num, line))
    return table


def _columns(header: list[str], fs_hz: float) -> dict[str, _Column]:
    titles = [re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower()) for cell in header]
    columns: dict[str, _Column] = {}
    for number, words in enumerate(titles):
        named = [role for role, names in _COLUMNS.items() if set(names) & set(words)]
        role = named[-1] if named else "start" if set(words) & set(_SAMPLES) else ""  # "end time" is an end
        units = [_SECONDS.get(word, 1 / fs_hz) for word in words if word in (*_SECONDS, *_SAMPLES)]
        if role and len(words) <= 4 and (role not in columns or words[0] in ("start", "label")):
            columns[role] = _Column(number, *units[-1:])
    return columns


def _cell(line: list[str], number: int) -> str:
    return line[number] if number < len(line) else ""


def _row(place: str, line: list[str], columns: dict[str, _Column], thousands: str) -> Row:
    texts = {role: _cell(line, column.number) for role, column in columns.items()}

    def seconds(role: str) -> float:
        text = texts[role]
        if clock := _CLOCK.fullmatch(text):
            return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
        number, unit = re.fullmatch(r"(?s)(.*?) ?([a-z]*)", text).groups()  # type: ignore[union-attr]
        (value,) = cells.numbers([number.replace("\n", " ")], thousands)
        if not value >= 0 or unit not in ("", *_SECONDS):
            raise CardioletError(f"{place}: the {role} {text!r} is no time from the recording's start")
        return float(value * _SECONDS.get(unit, columns[role].seconds))

    start_s, end_s = seconds("start"), None
    if "end" in texts:
        end_s = seconds("end")
    elif "duration" in texts:
        end_s = start_s + seconds("duration")
    if not texts["label"]:
        raise CardioletError(f"{place}: it has no label")
    return Row(place, start_s, end_s, texts["label"], texts.get("record", ""))
