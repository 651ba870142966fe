"""Tables with a whole recording in one cell of each row, as Fitbit and Withings export them."""

import csv
import io
import re

from cardiolet.errors import CardioletError
from cardiolet.records.documents.settings import number_list, stated_rate_hz
from cardiolet.records.signals.leads import choose_among
from cardiolet.records.signals.moments import stated_start
from cardiolet.records.signals.recording import Signal, in_memory

FEWEST_SAMPLES = 100
# A long list of numbers in a cell. Quotes, brackets or another delimiter set it apart from the other cells.
_COMMAS, _SPACES = (rf"(?:[-+\d.eE]+{between}){{{FEWEST_SAMPLES}}}" for between in (", ?", r"\s+"))
_CELL = re.compile(
    rf'([;\t]|,(?= ?["\[])) ?"?\[? *{_COMMAS}|([;\t,]) ?(?:"\[?|\[) *{_SPACES}'
    rf'|([;\t,])[^\n;\t,]+\n"?\[ *(?:{_COMMAS}|{_SPACES})'  # in the first column, under a header
)
_UNQUOTED_LIST = re.compile(r'(?<=[,;\t\n]) ?(\[[^\[\]"]*\])')
_FIRST_ROWS_CHARACTERS = 4000


def cell_list_delimiter(head: str) -> str | None:
    """Of the table, if it is one of these."""
    found = _CELL.search(head[:_FIRST_ROWS_CHARACTERS])
    return (found[1] or found[2] or found[3]) if found else None


def open_cell_lists(text: str, delimiter: str, lead: str | None, fs: float | None) -> Signal:
    text = _UNQUOTED_LIST.sub(r'"\1"', text)
    limit = csv.field_size_limit(len(text))
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise CardioletError(f"the samples are in a cell of a table that is damaged ({error})") from error
    finally:
        csv.field_size_limit(limit)
    signals: list[Signal] = []
    names: list[str] = []
    for row in rows:
        lists = [values for cell in row if len(values := number_list(cell)) >= FEWEST_SAMPLES]
        if not lists and not signals and sum(map(bool, row)) >= sum(map(bool, names)):
            names = row
        settings = list(zip(names, row, strict=False))
        for values in lists:
            name = f"recording_{len(signals)}"
            signals.append(in_memory(name, values, stated_rate_hz(settings), None, stated_start(settings)))
    if not signals:
        raise CardioletError("the cell that holds the samples is damaged")
    return choose_among(signals, lead, fs)
