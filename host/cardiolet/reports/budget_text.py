"""A budget as tables, for the terminal and for a page."""

from collections.abc import Sequence

from cardiolet.jobs.budget import Budget, Check, Cost
from cardiolet.jobs.budget.power import Power
from cardiolet.reports.table import Table, printable

POWER_NOTE = (
    "The current is an estimate from typical figures, with no host and the radio off. "
    "It leaves out the regulator, USB bridge, flash, LED and buzzer."
)


def verdict(budget: Budget) -> str:
    return f"PASS: {budget.model} fits {budget.board}" if budget.passed else failure(budget.checks)


def failure(checks: Sequence[Check]) -> str:
    excesses = (
        f"{check.name} is {amount(check.value, check.unit)}, over {_limit(check)}"
        for check in checks
        if not check.passed
    )
    return f"FAIL: {'; '.join(excesses)}"


def amount(value: float, unit: str) -> str:
    return f"{value:,.0f} bytes" if unit == "bytes" else f"{value:g} {unit}"


def heading(budget: Budget) -> str:
    source = f"{budget.seconds:.0f} s of {', '.join(budget.records)}"
    where = f"{'as a library ' * budget.library}on {budget.board}"
    samples = f"{budget.front_end or 'samples'} at {budget.input_hz} Hz"
    return f"{budget.model} ({budget.fingerprint}) {where}; {samples}; target {budget.target}; {source}"


def notes(budget: Budget) -> list[str]:
    return [*budget.notes, *[POWER_NOTE] * bool(budget.power)]


def checks_table(checks: Sequence[Check]) -> Table:
    rows = [
        (check.name, amount(check.value, check.unit), _limit(check), "ok" if check.passed else "OVER")
        for check in checks
    ]
    return _table(("check", "needs", "limit", "verdict"), rows)


def budget_tables(budget: Budget, by_kernel: bool) -> list[Table]:
    return [
        _figures(budget),
        _instructions(budget, by_kernel),
        *([power_table(budget.power)] if budget.power else []),
        checks_table(budget.checks),
    ]


def format_budget(budget: Budget, by_kernel: bool = False) -> str:
    tables = (table.text() for table in budget_tables(budget, by_kernel))
    return "\n\n".join([printable(heading(budget)), *tables, *map(printable, notes(budget)), verdict(budget)])


def _limit(check: Check) -> str:
    return f"{amount(check.limit, check.unit)} ({check.limited_by})"


def _table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> Table:
    """Names first and a word last, with figures between."""
    return Table("", headers, rows, left=(0, len(headers) - 1))


def _instructions(budget: Budget, by_kernel: bool) -> Table:
    basis = budget.basis["instructions_per_second"]

    def row(name: str, cost: Cost | Budget) -> tuple[str, ...]:
        figures = (cost.instructions_per_second, cost.longest_call_instructions, cost.native_code_bytes)
        return name, *(f"{figure:,}" for figure in figures), basis

    def estimate(name: str, per_second: int) -> tuple[str, ...]:
        return name, f"{per_second:,}", "", "", "estimated"

    rows = [
        estimate(f"whole chip{_watched(budget)}", budget.watched_instructions_per_second),
        row("signal path", budget),
    ]
    for stage in budget.stages:
        rows.append(row(f"  {stage.name}", stage))
        rows += [row(f"    {kernel.name}", kernel) for kernel in stage.kernels if by_kernel]
    rows.append(estimate("everything around it", budget.bytecode_instructions_per_second))
    rows += [estimate(f"  {part}", per_second) for part, per_second in budget.bytecode.items()]
    return _table(("instructions", "per second", "longest call", "code bytes", "basis"), rows)


def _watched(budget: Budget) -> str:
    return "" if budget.library else ", with a host watching"


def span(pair: Sequence[float], unit: str) -> str:
    """Three digits of each, the smaller first."""
    ends = dict.fromkeys(f"{float(f'{end:.3g}'):,.10g}" for end in sorted(pair))
    return f"{' to '.join(ends)} {unit}".rstrip()


def power_table(power: Power) -> Table:
    rows = [("mean current", span(power.current_ma, "mA"), "estimated")]
    rows += [(f"  {part.name}", span(part.current_ma, "mA"), part.source) for part in power.parts]
    if power.battery_hours:
        life = f"on a battery of {power.battery_mah:,g} mAh"
        rows.append((life, span(power.battery_hours, "hours"), "estimated, if all of it can be used"))
    return _table(("power", "figure", "basis"), rows)


def _figures(budget: Budget) -> Table:
    def millions(count: float) -> str:
        return f"{count / 1e6:.2f} M a second"

    rows: list[tuple[str, str, str]] = [
        (name, figure, budget.basis[key])
        for name, key, figure in (
            (
                "instructions, monitoring alone",
                "standalone_instructions_per_second",
                millions(budget.standalone_instructions_per_second),
            ),
            (
                "  with a host watching",
                "watched_instructions_per_second",
                millions(budget.watched_instructions_per_second),
            ),
            (
                f"cycles{_watched(budget)}",
                "cycles_per_second",
                span([n / 1e6 for n in budget.cycles_per_second], "M a second"),
            ),
            (f"CPU load{_watched(budget)}", "load_percent", span(budget.load_percent, "%")),
            ("longest call", "longest_call_ms", span(budget.longest_call_ms, "ms")),
            ("heap and native code", "memory_bytes", amount(budget.memory_bytes, "bytes")),
            ("  heap", "heap_bytes", amount(budget.heap_bytes, "bytes")),
            ("    state RAM", "ram_bytes", amount(budget.ram_bytes, "bytes")),
            ("    constant tables", "table_bytes", amount(budget.table_bytes, "bytes")),
            ("  the kernels' native code", "native_code_bytes", amount(budget.native_code_bytes, "bytes")),
            ("memory to spare", "spare_bytes", amount(budget.spare_bytes, "bytes")),
            ("flash", "flash_bytes", amount(budget.flash_bytes, "bytes")),
        )
        if not (budget.library and key == "watched_instructions_per_second")
    ]
    if budget.keep_free_bytes:
        rows.append(("memory kept free", amount(budget.keep_free_bytes, "bytes"), "given"))
    rows += [
        ("clock", f"{budget.clock_hz / 1e6:g} MHz", "assumed"),
        ("cycles per instruction", span(budget.cycles_per_instruction, ""), "assumed"),
    ]
    if board := budget.measured:
        rows += [
            (f"{board.chip}: {name}", figure, "measured")
            for name, figure in (
                (f"mean block of {board.block_samples} samples", f"{board.mean_block_us:,} us"),
                ("worst block", f"{board.worst_block_us:,} us"),
                ("signal path's load", amount(board.load_percent, "%")),
                ("free heap", amount(board.free_bytes, "bytes")),
                ("heap in use", amount(board.used_bytes, "bytes") if board.used_bytes else "not given"),
            )
        ]
    return _table(("library" if budget.library else "whole firmware", "figure", "basis"), rows)
