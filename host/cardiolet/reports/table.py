"""A table that a terminal and a page can both show."""

from collections.abc import Sequence
from dataclasses import dataclass

from tabulate import tabulate


def printable(text: str) -> str:
    """A file's own words must not steer a terminal."""
    return "".join(character if character.isprintable() else "?" for character in text)


@dataclass(frozen=True)
class Table:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[object]]  # short ones are filled with blanks
    left: Sequence[int] = (0,)  # the columns of words; the others hold figures

    @property
    def cells(self) -> list[list[str]]:
        width = max(map(len, (self.headers, *self.rows)))
        return [[*map(str, row), *[""] * (width - len(row))] for row in self.rows]

    def text(self) -> str:
        cells = [list(map(printable, row)) for row in self.cells]
        alignment = [
            "left" if column in self.left else "right" for column in range(len(cells[0]) if cells else 0)
        ]
        style = "simple" if self.headers else "plain"
        table = tabulate(
            cells, self.headers, style, colalign=alignment, disable_numparse=True, preserve_whitespace=True
        )
        return f"{self.title}\n{table}" if self.title else table
