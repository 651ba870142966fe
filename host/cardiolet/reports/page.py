"""One self-contained HTML page: a verdict, then sections of text, tables and pictures."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import jinja2

from cardiolet.reports.table import Table
from cardiolet.version import __version__

STRIPS_PER_RECORD = 12
DRAWN_RECORDS = 6  # later records of a batch get their tables alone, which keeps a page small enough to mail
_MARKED = dict.fromkeys(("pass", "ok", "met", "equal"), "good") | dict.fromkeys(
    ("FAIL", "OVER", "NOT MET", "DIFFER"), "bad"
)


@dataclass(frozen=True)
class Picture:
    title: str
    svg: bytes

    @property
    def address(self) -> str:
        return f"data:image/svg+xml;base64,{base64.b64encode(self.svg).decode()}"


@dataclass(frozen=True)
class Matrix:
    """Counts, shaded by their share of the row. A cell whose row and column have one name is a hit."""

    title: str
    columns: Sequence[str]
    rows: Mapping[str, Sequence[int]]
    neutral: Sequence[str] = ()  # rows in which no answer is a hit or a miss


Block = str | Table | Picture | Matrix


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    folded: bool = False


def error_section(errors: Mapping[str, str]) -> Section:
    return Section("Not run", [text if name in text else f"{name}: {text}" for name, text in errors.items()])


def page(
    command: str, verdict: str, passed: bool | None, lines: Iterable[str], sections: Iterable[Section]
) -> bytes:
    """`passed` is None where nothing was checked. All text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cardiolet.reports"), autoescape=True, trim_blocks=True
    )
    html = environment.get_template("page.html.j2").render(
        title=f"cardiolet {command}",
        verdict=verdict,
        passed=passed,
        lines=lines,
        sections=sections,
        marked=_MARKED,
        version=__version__,
    )
    return html.encode(errors="replace")  # a file's name need not be valid text
