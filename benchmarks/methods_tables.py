"""Run `cardiolet reproduce`, and put its comparison between the markers of docs/methods.md."""

import re
from pathlib import Path

from tabulate import tabulate

from cardiolet.files import write_atomically
from cardiolet.jobs.reproduce import METHODS, reproduce
from cardiolet.reports.reproduction_text import reproduction_tables

MANUAL = Path(__file__).parents[1] / "docs" / "methods.md"
HEADERS = ("recipe", "%", "published", "protocol", "unseen patients")


def main() -> None:
    rows = []
    for recipe in METHODS:
        figures = next(iter(reproduction_tables(reproduce(recipe))))
        for place, (name, published, _, protocol, _, unseen) in enumerate(figures.cells):
            rows.append(("" if place else recipe, name, published, " ".join(protocol.split()), unseen))
    before, _, after = re.split("<!-- /?comparison -->", MANUAL.read_text(encoding="utf-8"))
    table = tabulate(rows, HEADERS, "github", disable_numparse=True)
    write_atomically(MANUAL, f"{before}<!-- comparison -->\n{table}\n<!-- /comparison -->{after}")


if __name__ == "__main__":
    main()
