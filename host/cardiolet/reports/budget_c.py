"""The C library's budget, for the terminal and as a page."""

from collections.abc import Callable
from dataclasses import replace

from cardiolet.jobs.budget import Check, Cost
from cardiolet.jobs.budget.c_library import CBudget
from cardiolet.reports.bars import costs_picture
from cardiolet.reports.budget_page import limit_shares
from cardiolet.reports.budget_text import POWER_NOTE, amount, checks_table, failure, power_table, span
from cardiolet.reports.drawing import BLUE
from cardiolet.reports.page import Picture, Section, page
from cardiolet.reports.table import Table, printable

_FIGURES: dict[str, tuple[str, Callable[..., str]]] = {
    "instructions_per_second": ("instructions a second", "{:,}".format),
    "longest_call_instructions": ("longest cardiolet_feed, in instructions", "{:,}".format),
    "longest_call_ms": ("  in time", lambda pair: span(pair, "ms")),
    "load_percent": ("CPU load", lambda pair: span(pair, "%")),
    **{
        key: (name, lambda size: amount(size, "bytes"))
        for key, name in (
            *(
                ("flash_bytes", "flash"),
                ("native_code_bytes", "  code"),
                ("table_bytes", "  constant tables"),
            ),
            *(("ram_bytes", "state RAM"), ("stack_bytes", "stack"), ("heap_bytes", "heap")),
        )
    },
    "clock_hz": ("clock", lambda hz: f"{hz / 1e6:g} MHz"),
    "cycles_per_instruction": ("cycles per instruction", lambda pair: span(pair, "")),
}


def format_c_budget(budget: CBudget, by_kernel: bool = False) -> str:
    tables = (table.text() for table in _tables(budget, by_kernel))
    notes = "\n".join(map(printable, _notes(budget)))
    return "\n\n".join([printable(_heading(budget)), *tables, notes, printable(_verdict(budget))])


def c_budget_page(budget: CBudget, by_kernel: bool = False) -> bytes:
    bars = [limit_shares(_checks(budget)), _instructions(budget)]
    sections = [Section("Budget", bars), Section("Figures", _tables(budget, by_kernel))]
    return page(
        "budget", _verdict(budget), budget.passed, [f"Model {_heading(budget)}.", *_notes(budget)], sections
    )


def _cpus(budget: CBudget) -> tuple[CBudget, ...]:
    return budget, *budget.others


def _checks(budget: CBudget) -> list[Check]:
    if not budget.others:
        return list(budget.checks)
    return [
        replace(check, name=f"{check.name} on {cpu.target}") for cpu in _cpus(budget) for check in cpu.checks
    ]


def _verdict(budget: CBudget) -> str:
    where = budget.board or " and ".join(cpu.target for cpu in _cpus(budget))
    return (
        f"PASS: {budget.model} in C is within the limits on {where}"
        if budget.passed
        else failure(_checks(budget))
    )


def _heading(budget: CBudget) -> str:
    return (
        f"{budget.model} ({budget.fingerprint}) in C{f' on {budget.board}' if budget.board else ''}; "
        f"samples at {budget.input_hz} Hz, {budget.block_samples} to a call; "
        f"{budget.seconds:.0f} s of {', '.join(budget.records)}"
    )


def _notes(budget: CBudget) -> list[str]:
    built = (f"{cpu.target}: {cpu.compiler}, with {' '.join(cpu.flags)}" for cpu in _cpus(budget))
    return [*built, *budget.notes, *[POWER_NOTE] * bool(budget.power)]


def _tables(budget: CBudget, by_kernel: bool) -> list[Table]:
    cpus = _cpus(budget)
    rows = [
        (name, *(show(getattr(cpu, key)) for cpu in cpus), budget.basis.get(key, "assumed"))
        for key, (name, show) in _FIGURES.items()
    ]
    return [
        Table("", ("C library", *(cpu.target for cpu in cpus), "basis"), rows, left=(0, len(cpus) + 1)),
        *(_profile(cpu, by_kernel) for cpu in cpus),
        *([power_table(budget.power)] if budget.power else []),
        checks_table(_checks(budget)),
    ]


def _profile(budget: CBudget, by_kernel: bool) -> Table:
    def row(name: str, cost: Cost | CBudget) -> tuple[str, ...]:
        figures = (cost.instructions_per_second, cost.longest_call_instructions, cost.native_code_bytes)
        return name, *(f"{figure:,}" for figure in figures)

    rows = [row("whole library", budget)]
    for stage in budget.stages:
        rows.append(row(f"  {stage.name}", stage))
        rows += [row(f"    {kernel.name}", kernel) for kernel in stage.kernels if by_kernel]
    return Table("", (f"instructions on {budget.target}", "per second", "longest call", "code bytes"), rows)


def _instructions(budget: CBudget) -> Picture:
    parts = [
        (
            f"{cpu.target}, {cpu.basis['instructions_per_second']}: {cpu.instructions_per_second:,}",
            {stage.name: stage.instructions_per_second for stage in cpu.stages},
            BLUE,
        )
        for cpu in _cpus(budget)
    ]
    return costs_picture("Instructions for each second of ECG", parts, one_scale=True)
