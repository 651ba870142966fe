"""One self-contained HTML page: a verdict, then sections of text, tables and pictures."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import jinja2

from cardiolet.reports.table import Table
from cardiolet.version import __version__

STRIPS_PER_RECORD = 12
DRAWN_RECORDS = 6  # later records of a batch get their tables alone, which keeps a page small enough to mail
_PHONE_LETTERS, _WRAPPED_LETTERS = 47, 14  # across a phone, and in a cell before its text wraps
_MARKED = dict.fromkeys(("pass", "ok", "met", "equal"), "good") | dict.fromkeys(
    ("FAIL", "OVER", "NOT MET", "DIFFER"), "bad"
)


@dataclass(frozen=True)
class Picture:
    title: str
    svg: bytes
    narrow_svg: bytes  # for a phone


@dataclass(frozen=True)
class Matrix:
    """Counts, shaded by their share of the row. A cell whose row and column have one name is a hit."""

    title: str
    columns: Sequence[str]
    rows: Mapping[str, Sequence[int]]
    neutral: Sequence[str] = ()  # rows in which no answer is a hit or a miss


@dataclass(frozen=True)
class Linked:
    """A table whose rows lead to pictures or sections of the same page."""

    table: Table
    targets: Sequence["Picture | Section | None"]  # for each row
    column: int = 0  # that holds the link


Block = str | Table | Linked | Picture | Matrix


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]
    folded: bool = False  # it opens and shuts at a click
    open: bool = False  # at first


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _on_a_phone(table: Table) -> str:
    """How it keeps every column in sight: as it is, with its headers on end, or a row at a time."""

    def width(rows: Sequence[Sequence[str]]) -> int:
        columns = zip(*rows, strict=True)
        return sum(1 + max(min(len(cell), _WRAPPED_LETTERS) for cell in column) for column in columns)

    cells = table.cells
    words = [max(header.split(), key=len, default="") for header in table.headers]
    if not words or width([words, *cells]) <= _PHONE_LETTERS:
        return ""
    turned = [word if column in table.left else "##" for column, word in enumerate(words)]
    return "turned" if width([turned, *cells]) <= _PHONE_LETTERS else "stacked"


def error_section(errors: Mapping[str, str]) -> Section:
    return Section("Not run", [text if name in text else f"{name}: {text}" for name, text in errors.items()])


def page(
    command: str, verdict: str, passed: bool | None, lines: Iterable[str], sections: Sequence[Section]
) -> bytes:
    """`passed` is None where nothing was checked. All text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cardiolet.reports"), autoescape=True, trim_blocks=True
    )
    environment.filters |= {"address": _address, "on_a_phone": _on_a_phone}
    sections = [section for section in sections if section.blocks]
    blocks = [block for section in sections for block in section.blocks]
    numbers = {id(each): number for number, each in enumerate([*sections, *blocks])}
    html = environment.get_template("page.html.j2").render(
        title=f"cardiolet {command}",
        verdict=verdict,
        passed=passed,
        lines=lines,
        sections=sections,
        anchor=lambda target: f"part{numbers[id(target)]}" if id(target) in numbers else "",
        marked=_MARKED,
        wrapped=_WRAPPED_LETTERS,
        version=__version__,
    )
    return html.encode(errors="replace")  # a file's name need not be valid text
