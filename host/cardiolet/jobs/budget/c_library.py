"""Sizing the C library for RV32 and Cortex-M; see docs/budget.md."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from cardiolet.errors import CardioletError
from cardiolet.jobs.budget import LOAD_LIMIT_PERCENT, instructions, power
from cardiolet.jobs.budget.product import Product
from cardiolet.jobs.budget.result import Basis, Check, Cost
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.progress import progress_bar
from cardiolet.records import Recording
from cardiolet.targets.engines import c
from cardiolet.targets.engines.c.profiling import FEED, STEP, Profile, profile
from cardiolet.targets.engines.feed import Feed
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware.layout import BLOCK_SAMPLES, FRAME_SAMPLES, SAMPLE_RATE_HZ

AROUND = "around the kernels"
_CLOCKS_MHZ = {"rv32": 160, "cortex-m": 64}  # an ESP32-C3's, and an nRF52's
_CYCLES = (1.2, 2.5)  # for each instruction, at best and at worst
_OF_THE_CODE = ("instructions_per_second", "longest_call_instructions", "native_code_bytes", "stack_bytes")


@dataclass(frozen=True)
class CBudget:
    """Fields that a `Budget` has too mean the same."""

    model: str
    fingerprint: str
    language: str
    board: str | None
    target: str
    compiler: str
    flags: tuple[str, ...]
    input_hz: int
    records: tuple[str, ...]
    seconds: float

    stages: tuple[Cost, ...]
    instructions_per_second: int  # inside `cardiolet_feed`
    longest_call_instructions: int  # of `cardiolet_feed`, with `block_samples`
    block_samples: int
    clock_hz: int
    cycles_per_instruction: tuple[float, float]
    cycles_per_second: tuple[int, int]
    load_percent: tuple[float, float]
    longest_call_ms: tuple[float, float]

    native_code_bytes: int
    table_bytes: int
    flash_bytes: int  # both
    ram_bytes: int  # one `cardiolet_monitor`
    stack_bytes: int
    heap_bytes: int
    power: power.Power | None

    basis: dict[str, Basis]
    checks: tuple[Check, ...]
    never_ran: tuple[str, ...]
    notes: tuple[str, ...]
    others: tuple["CBudget", ...] = ()  # the other CPU's, where none was named

    @property
    def passed(self) -> bool:
        return all(check.passed for each in (self, *self.others) for check in each.checks)

    def as_json(self) -> dict[str, Any]:
        return asdict(self) | {
            "checks": [asdict(check) | {"passed": check.passed} for check in self.checks],
            "others": [each.as_json() for each in self.others],
            "passed": self.passed,
        }


@dataclass(frozen=True)
class Limits:
    """In bytes, or for load in per cent."""

    ram: float | None = None
    heap: float | None = None
    flash: float | None = None
    stack: float | None = None
    load: float | None = None


def c_budget(
    model: Model,
    board: str | None = None,
    recordings: Sequence[Recording] = (),
    *,
    target: str | None = None,
    cpu_mhz: float | None = None,
    battery_mah: float | None = None,
    limits: Limits | None = None,
) -> CBudget:
    """For a board's CPU, or for `target`; with neither, for each CPU that there is a compiler for."""
    power.check_battery(board or target or "a CPU", battery_mah)
    recordings = instructions.long_enough(recordings)
    if board == "portable":
        raise CardioletError("the portable board is MicroPython's; for C, name a chip or a --target")
    if board and target:
        raise CardioletError("a board has its own CPU: give --board or --target, not both")
    if target not in (None, *_CLOCKS_MHZ):
        raise CardioletError(f"no budget for a target named {target!r}; choose from {', '.join(_CLOCKS_MHZ)}")
    product = Product.of(
        board or "portable", Settings(), True, cpu_mhz
    )  # which checks the board and the clock
    wanted = [target or "rv32"] if board or target else list(_CLOCKS_MHZ)
    targets = [each for each in wanted if c.available(each)] or wanted
    notes = [f"Left out: {each}, which has no compiler here." for each in wanted if each not in targets]
    if stand_in := product.board.arch == "xtensawin":
        notes.append(f"No Xtensa code is compiled: the figures for {board} are RV32's, as an estimate.")
    first, *others = (
        _budget(
            model,
            board,
            each,
            recordings,
            product.clock_hz if board or cpu_mhz else _CLOCKS_MHZ[each] * 10**6,
            "estimated" if stand_in else "counted",
            battery_mah,
            limits or Limits(),
        )
        for each in targets
    )
    return replace(first, notes=(*notes, *first.notes), others=tuple(others))


def _budget(
    model: Model,
    board: str | None,
    target: str,
    recordings: Sequence[Recording],
    clock_hz: int,
    code_basis: Basis,
    battery_mah: float | None,
    limits: Limits,
) -> CBudget:
    program, compiler = model.program, c.find(target)
    # No call then holds the end of more than one frame.
    block = min(FRAME_SAMPLES * program.input_hz // SAMPLE_RATE_HZ, BLOCK_SAMPLES)
    signals = [each.samples_at(program.input_hz) for each in recordings]
    with progress_bar(target, sum(len(each.samples) for each in recordings)) as bar:

        def advance(samples: int) -> None:
            bar.update(samples * SAMPLE_RATE_HZ // program.input_hz)

        feeds = (Feed.of(each, block, analyses=len(each), progress=advance) for each in signals)
        runs = [profile(target, program, feed) for feed in feeds]
    busiest, seconds = max(
        zip(runs, (len(each) / program.input_hz for each in signals), strict=True),
        key=lambda pair: pair[0].whole.total / pair[1],
    )
    stages = _stages(program, runs, busiest, seconds)
    rate = sum(stage.instructions_per_second for stage in stages)
    longest = max(run.whole.longest for run in runs)
    stack_bytes, flash_bytes = max(run.stack_bytes for run in runs), busiest.code_bytes + busiest.table_bytes

    def duration(count: int, per_second: int) -> tuple[float, float]:
        best, worst = (round(cycles * per_second * count / clock_hz, 2) for cycles in _CYCLES)
        return best, worst

    load_percent = duration(rate, 100)
    checks = [Check("CPU load", load_percent[1], LOAD_LIMIT_PERCENT, "%", "estimated", board or target)]
    sizes: list[tuple[str, int, float | None, Basis, str]] = [
        ("state RAM", busiest.state_bytes, limits.ram, "counted", "--max-ram"),
        ("heap", 0, limits.heap, "counted", "--max-heap"),
        ("flash", flash_bytes, limits.flash, code_basis, "--max-flash"),
        ("stack", stack_bytes, limits.stack, code_basis, "--max-stack"),
    ]
    checks += [
        Check(name, size, most, "bytes", basis, flag)
        for name, size, most, basis, flag in sizes
        if most is not None
    ]
    if limits.load is not None:
        checks.append(Check("CPU load", load_percent[1], limits.load, "%", "estimated", "--max-load"))
    never_ran = tuple(name for name in program.stages if not any(run.functions[name].calls for run in runs))
    notes = [f"Never ran on this ECG, and so not counted: {', '.join(never_ran)}."] * bool(never_ran)
    notes.append("Left out: taking the samples, which come as microvolts, and the rest of your firmware.")
    basis: dict[str, Basis] = {
        **dict.fromkeys((*_OF_THE_CODE, "flash_bytes"), code_basis),
        **dict.fromkeys(("table_bytes", "ram_bytes", "heap_bytes"), "counted"),
        **dict.fromkeys(("cycles_per_second", "load_percent", "longest_call_ms", "power"), "estimated"),
    }
    return CBudget(
        model=model.recipe.name,
        fingerprint=program.fingerprint,
        language="c",
        board=board,
        target=target,
        compiler=compiler.version,
        flags=compiler.flags,
        input_hz=program.input_hz,
        records=tuple(each.name for each in recordings),
        seconds=sum(map(len, signals)) / program.input_hz,
        stages=stages,
        instructions_per_second=rate,
        longest_call_instructions=longest,
        block_samples=block,
        clock_hz=clock_hz,
        cycles_per_instruction=_CYCLES,
        cycles_per_second=(round(_CYCLES[0] * rate), round(_CYCLES[1] * rate)),
        load_percent=load_percent,
        longest_call_ms=duration(longest, 1000),
        native_code_bytes=busiest.code_bytes,
        table_bytes=busiest.table_bytes,
        flash_bytes=flash_bytes,
        ram_bytes=busiest.state_bytes,
        stack_bytes=stack_bytes,
        heap_bytes=0,
        power=power.estimate(board or "", clock_hz / 1e6, load_percent, None, battery_mah),
        basis=basis,
        checks=tuple(checks),
        never_ran=never_ran,
        notes=tuple(notes),
    )


def _stages(program: Program, runs: Sequence[Profile], busiest: Profile, seconds: float) -> tuple[Cost, ...]:
    stages: dict[str, list[Cost]] = {}
    for name, stage in (program.stages | {STEP: AROUND, FEED: AROUND}).items():
        count, longest = busiest.functions[name], max(run.functions[name].longest for run in runs)
        rate, calls = round(count.total / seconds), round(count.calls / seconds, 2)
        stages.setdefault(stage, []).append(Cost(name, rate, longest, calls, busiest.function_bytes[name]))
    rest_bytes = busiest.code_bytes - sum(busiest.function_bytes.values())
    stages[AROUND].append(Cost("helpers, and the rest of the API", 0, 0, 0, rest_bytes))
    return tuple(instructions.total(stage, costs) for stage, costs in stages.items())
