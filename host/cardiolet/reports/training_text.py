"""What `train` learnt, in words."""

from collections.abc import Sequence

from cardiolet.reports.table import Table
from cardiolet.training.head_summaries import HeadSummary


def training_text(summaries: Sequence[HeadSummary], held_out: bool) -> str:
    title, headers = (
        "Loss is the training examples' cross-entropy.",
        ["head", "loss", "class", "examples", "patients"],
    )
    if held_out:
        title += " Se and +P are of single decisions, on patients left out of five more fits."
        headers += ["Se", "+P"]
    rows = [
        (
            *(("", "") if place else (summary.head, f"{summary.loss:.4f}")),
            each.name,
            f"{each.examples:,}",
            f"{each.patients:,}",
            *("-" if figure is None else f"{figure:.1f}" for figure in (each.held_out_se, each.held_out_ppv)),
        )[: len(headers)]
        for summary in summaries
        for place, each in enumerate(summary.classes)
    ]
    return Table(title, headers, rows, left=(0, 2)).text()
