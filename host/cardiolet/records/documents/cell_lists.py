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
# A delimiter, then a long list of numbers. Quotes or brackets set it apart from the other cells.
_CELL = re.compile(
    rf'([;\t]|,(?=["\[]))"?\[? *(?:[-+\d.eE]+, ?){{{FEWEST_SAMPLES}}}'
    rf'|([;\t,])(?:"\[?|\[) *(?:[-+\d.eE]+\s+){{{FEWEST_SAMPLES}}}'
)
_UNQUOTED_LIST = re.compile(r'(?<=[,;\t])\[[^\[\]"]*\]')
_FIRST_ROWS_CHARACTERS = 4000


def cell_list_delimiter(head: str) -> str | None:
    """Of the table, if it is one of these."""
    found = _CELL.search(head[:_FIRST_ROWS_CHARACTERS])
    return (found[1] or found[2]) if found else None


def open_cell_lists(text: str, delimiter: str, lead: str | None, fs: float | None) -> Signal:
    text = _UNQUOTED_LIST.sub(r'"\g<0>"', text)
    limit = csv.field_size_limit(len(text))
    try:
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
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
