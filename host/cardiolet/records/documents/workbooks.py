"""Excel's .xlsx, read by openpyxl. Each sheet is written out as text, and read as any other table."""

import io
import re
import warnings
import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path

import openpyxl

from cardiolet.errors import CardioletError
from cardiolet.records.documents.cell_lists import cell_list_delimiter, open_cell_lists
from cardiolet.records.signals.damage import blaming
from cardiolet.records.signals.leads import choose_among, is_ecg, is_other
from cardiolet.records.signals.recording import Signal
from cardiolet.records.signals.unpacking import unpacked_bytes
from cardiolet.records.tables.preamble import is_metadata
from cardiolet.records.tables.text_files import open_table

MOST_ROWS = 1 << 20  # of a sheet, in Excel
SMALLEST_SHARE = 1 / 10  # of the fullest sheet's numbers; one with fewer holds notes or results
_NUMBER = re.compile(r"\d[\d.]*")


def _text(cell: object) -> str:
    if isinstance(cell, datetime | time):
        return cell.isoformat(timespec="milliseconds")
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if cell is None else " ".join(str(cell).split())


def _sheets(path: Path) -> dict[str, str]:
    with (
        blaming("the workbook or zip archive"),
        warnings.catch_warnings(action="ignore"),
        path.open("rb") as file,
    ):
        with zipfile.ZipFile(file) as archive:
            if not any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in archive.namelist()):
                raise CardioletError("the file is a zip archive, and no .xlsx; unpack it, or save it as CSV")
            unpacked_bytes(path, (member.file_size for member in archive.infolist()))  # zipfile reads no more
        sheets = {}
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = islice(sheet.iter_rows(values_only=True), MOST_ROWS)
                lines = ("\t".join(map(_text, row)).rstrip("\t") for row in rows)
                sheets["".join(filter(str.isprintable, sheet.title))] = "\n".join(lines)
        return sheets


def _open_sheet(title: str, text: str, lead: str | None, fs: float | None) -> Signal:
    if delimiter := cell_list_delimiter(text):
        return open_cell_lists(text, delimiter, lead, fs)
    return open_table(io.StringIO(text), len(text), title, lead, fs)


def open_workbook(path: Path, lead: str | None, fs: float | None) -> Signal:
    """`lead` may name a sheet, or a sheet and a column as in "Rest!II"."""
    sheets = _sheets(path)
    counts = {title: sum(1 for _ in _NUMBER.finditer(text)) for title, text in sheets.items()}
    if not any(counts.values()):
        raise CardioletError("the workbook holds no numbers")
    titles = [title for title in sheets if counts[title] >= SMALLEST_SHARE * max(counts.values())]
    # A sheet of notes may give the rate or the unit.
    notes = [line for title in sheets if title not in titles for line in sheets[title].split("\n")[:100]]
    header = "".join(f"# {line}\n" for line in notes if is_metadata(line))
    wanted, _, column = (lead or "").partition("!")
    if named := [title for title in sheets if lead and title.casefold() == wanted.casefold()]:
        titles, lead = named, column or None
    if len(titles) == 1:
        return _open_sheet(titles[0], header + sheets[titles[0]], lead, fs)

    signals, refusals = {}, []
    for title in titles:
        try:
            signals[title] = _open_sheet(title, header + sheets[title], lead, fs)
        except CardioletError as error:
            refusals.append(f"sheet {title}: {error}")
    choice = f"--lead takes a sheet, or SHEET!COLUMN, and the sheets are {', '.join(titles)}"
    told = [title for title, each in signals.items() if is_ecg(title) or is_ecg(each.lead) or lead]
    told = [title for title in told if not is_other(title)]
    if not told and refusals:
        raise CardioletError(f"{refusals[0]}; {choice}")
    title = (
        told[0]
        if told
        else choose_among([replace(signals[each], lead=each) for each in titles], None, fs).lead
    )
    return replace(signals[title], notes=(f"took the sheet {title}; {choice}", *signals[title].notes))
