"""A budget as a page."""

from collections.abc import Sequence

from cardiolet.jobs.budget import Budget, Check
from cardiolet.reports.bars import costs_picture, shares_picture
from cardiolet.reports.budget_text import amount, budget_tables, heading, notes, verdict
from cardiolet.reports.drawing import BLUE
from cardiolet.reports.page import Picture, Section, page

_OFF_THE_SCALE = 10  # the share of a limit that leaves nothing


def budget_page(budget: Budget, by_kernel: bool = False) -> bytes:
    lines = [f"Model {heading(budget)}.", *notes(budget)]
    bars = [limit_shares(budget.checks), _instructions(budget)]
    sections = [Section("Budget", bars), Section("Figures", budget_tables(budget, by_kernel))]
    return page("budget", verdict(budget), budget.passed, lines, sections)


def limit_shares(checks: Sequence[Check]) -> Picture:
    rows = [
        (
            check.name + f" ({check.limited_by})" * (check.limited_by not in check.name),
            check.value / check.limit if check.limit else _OFF_THE_SCALE,
            f"{amount(check.value, check.unit)} of {amount(check.limit, check.unit)}, {check.basis}",
        )
        for check in checks
    ]
    return shares_picture("What the model needs, as a share of each limit", rows, "limit")


def _instructions(budget: Budget) -> Picture:
    kernels = {stage.name: stage.instructions_per_second for stage in budget.stages}
    parts = (
        (f"signal path, {budget.basis['instructions_per_second']}", kernels, BLUE),
        ("everything around it, estimated", budget.bytecode, "#aab2bd"),
    )
    totalled = [(f"{name}: {sum(costs.values()):,}", costs, colour) for name, costs, colour in parts]
    return costs_picture("Instructions for each second of ECG, on two scales", totalled, one_scale=False)
