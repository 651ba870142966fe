"""Run `cardiolet reproduce`, and put its tables between the markers of docs/methods.md."""

import re
import sys
from pathlib import Path

from tabulate import tabulate

from cardiolet.files import write_atomically
from cardiolet.jobs.reproduce import METHODS, reproduce
from cardiolet.reports.reproduction_text import method_lines, reproduction_tables
from cardiolet.reports.table import Table

MANUAL = Path(__file__).parents[1] / "docs" / "methods.md"


def markdown(table: Table) -> str:
    return tabulate(table.cells, table.headers, "github", disable_numparse=True)


def main() -> None:
    for recipe in sys.argv[1:] or METHODS:
        result = reproduce(recipe)
        figures, *details = reproduction_tables(result)
        parts = [markdown(figures), "\n".join(f"- {line}" for line in method_lines(result))]
        parts += [
            f"<details><summary>{table.title}</summary>\n\n{markdown(table)}\n\n</details>"
            for table in details
        ]
        before, _, after = re.split(f"<!-- /?{recipe} -->", MANUAL.read_text(encoding="utf-8"))
        body = "\n\n".join(parts)
        write_atomically(MANUAL, f"{before}<!-- {recipe} -->\n{body}\n<!-- /{recipe} -->{after}")


if __name__ == "__main__":
    main()
