"""A reproduction as tables."""

import math

from cardiolet.jobs.reproduce.results import ARITHMETICS, Detail, Reproduction, Spread
from cardiolet.reports.table import Table


def heading(result: Reproduction) -> str:
    return f"{result.recipe}: {result.title}"


def method_lines(result: Reproduction) -> list[str]:
    over_seeds = f"; mean ± deviation over {result.seeds} seeds" if result.seeds > 1 else ""
    return [
        f"Protocol: {result.protocol}{over_seeds}.",
        f"Unseen patients: {result.unseen}.",
        f"Fixed point is the generated integer code, with features from the {result.engine} engine.",
        *result.notes,
    ]


def _cell(value: str | int | float, decimals: int = 1) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value:.{decimals}f}"
    return str(value)


def _detail_table(detail: Detail) -> Table:
    words = [column for column, value in enumerate(detail.rows[0]) if isinstance(value, str)]
    rows = [[_cell(value, detail.decimals) for value in row] for row in detail.rows]
    return Table(detail.title, detail.headers, rows, left=words)


def reproduction_tables(result: Reproduction) -> list[Table]:
    def spread(value: Spread) -> str:
        return _cell(value.mean) + (f" ± {_cell(value.deviation):>4}" if result.seeds > 1 else "")

    ours = [f"{trial}, {arithmetic}" for trial in ("protocol", "unseen") for arithmetic in ARITHMETICS]
    rows = [
        [
            figure.name,
            _cell(figure.published),
            *map(spread, figure.protocol.values()),
            *map(_cell, figure.unseen.values()),
        ]
        for figure in result.figures
    ]
    return [Table("", ["%", "published", *ours], rows), *map(_detail_table, result.details)]


def format_reproduction(result: Reproduction) -> str:
    figures, *details = (table.text() for table in reproduction_tables(result))
    title = f"{heading(result)}\n{'=' * len(heading(result))}"
    return "\n\n".join([title, figures, "\n".join(method_lines(result)), *details])
