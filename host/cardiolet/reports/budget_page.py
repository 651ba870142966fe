"""A budget as a page."""

from collections.abc import Sequence

from matplotlib.axes import Axes

from cardiolet.jobs.budget import Budget, Check
from cardiolet.reports.budget_text import amount, budget_tables, heading, notes, verdict
from cardiolet.reports.charts import shares_picture
from cardiolet.reports.drawing import BLUE, FAINT, canvas, picture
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
            f"{check.name} ({check.limited_by})",
            check.value / check.limit if check.limit else _OFF_THE_SCALE,
            f"{amount(check.value, check.unit)} of {amount(check.limit, check.unit)}, {check.basis}",
        )
        for check in checks
    ]
    return shares_picture("What the model needs, as a share of each limit", rows, "limit")


def draw_bars(axes: Axes, costs: dict[str, int], colour: str, title: str) -> None:
    bars = axes.barh(list(costs), list(costs.values()), 0.66, color=colour)
    axes.bar_label(bars, fmt="{:,.0f}", padding=4, color=FAINT, size=7.5)
    axes.invert_yaxis()
    axes.margins(x=0.2, y=0.02)
    axes.tick_params(axis="y", length=0)
    axes.set_xticks([])
    axes.set_title(title, loc="left", size=9)


def _instructions(budget: Budget) -> Picture:
    kernels = {stage.name: stage.instructions_per_second for stage in budget.stages}
    parts = (
        (kernels, BLUE, f"signal path, {budget.basis['instructions_per_second']}"),
        (budget.bytecode, "#aab2bd", "everything around it, estimated"),
    )
    with canvas(16 + 4.6 * max(len(kernels), len(budget.bytecode))) as figure:
        for axes, (costs, colour, title) in zip(figure.subplots(1, 2), parts, strict=True):
            draw_bars(axes, costs, colour, f"{title}: {sum(costs.values()):,}")
        return picture("Instructions for each second of ECG, on two scales", figure)
