"""The labels that the two PhysioNet challenges give to whole records."""

from functools import cache
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.records.physionet.databases import DATABASES

STRIP_LABELS = {"N": "normal", "A": "AF", "O": "other", "~": "noisy"}


@cache
def _rows(path: Path) -> dict[str, list[str]]:
    rows = (line.split(",") for line in path.read_text(errors="replace").split())
    return {record: cells for record, *cells in rows}


def record_label(name: str, path: Path) -> str | None:
    """Such as "AF" for a strip, or "true Asystole" for a bedside alarm. None in any other database.

    `name` is database/record, and `path` is where that record lies.
    """
    key, _, record = name.partition("/")
    if not DATABASES[key].labels:
        return None
    table = path.absolute().parents[record.count("/")] / DATABASES[key].labels
    try:
        cells = _rows(table)[record]
        return STRIP_LABELS[cells[0]] if len(cells) == 1 else f"{('false', 'true')[int(cells[1])]} {cells[0]}"
    except (OSError, LookupError, ValueError) as error:
        raise CardioletError(f"{table} has no label for {record}; run `cardiolet data get {key}`") from error
