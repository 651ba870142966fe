"""Sizing a model's memory, cycles and current for a board; see docs/budget.md."""

from collections.abc import Iterator, Sequence

from cardiolet.errors import CardioletError
from cardiolet.jobs.budget import instructions, memory, power, runtime_costs
from cardiolet.jobs.budget.measuring import measure
from cardiolet.jobs.budget.product import Product
from cardiolet.jobs.budget.result import Basis, Budget, Check, Cost, Measured
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.records import Recording
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

__all__ = ["Budget", "Check", "Cost", "Measured", "budget", "measure"]

LOAD_LIMIT_PERCENT = 80  # the rest is for garbage collection and writes to flash
_COUNTED = ("ram_bytes", "table_bytes", "native_code_bytes", "flash_bytes")
_ESTIMATED = (
    *("bytecode_instructions_per_second", "cycles_per_second", "load_percent", "longest_call_ms"),
    *("standalone_instructions_per_second", "watched_instructions_per_second"),
    *("heap_bytes", "memory_bytes", "spare_bytes", "power"),
)


def budget(
    model: Model,
    board: str,
    recordings: Sequence[Recording] = (),
    *,
    settings: Settings | None = None,
    library: bool = False,
    cpu_mhz: float | None = None,
    keep_free: int = 0,
    battery_mah: float | None = None,
    measured: Measured | None = None,
    max_ram: float | None = None,
    max_flash: float | None = None,
    max_load: float | None = None,
    max_heap: float | None = None,
) -> Budget:
    """Count on `recordings`, else on the packaged excerpt. Limits are in bytes, or for load in per cent.

    `keep_free` is the bytes that a radio needs. A `library` leaves out Cardiolet's own firmware.
    """
    product = Product.of(board, settings or Settings(input_hz=model.program.input_hz), library, cpu_mhz)
    capacity, input_hz = product.capacity, product.settings.input_hz
    if keep_free < 0:
        raise CardioletError(f"the memory to keep free cannot be {keep_free} bytes")
    power.check_battery(board, battery_mah)
    recordings = instructions.long_enough(recordings)
    program = model.at(input_hz).program
    size = memory.footprint(program, product)
    profile = instructions.profile(program, product.board, recordings)
    kernels = instructions.total("kernels", profile.stages)
    around = runtime_costs.per_second(product, kernels.calls_per_second, profile.record_words_per_second)
    whole = kernels.instructions_per_second + sum(around.values())
    alone = whole - around.get(runtime_costs.WATCHING, 0)

    best, worst = capacity.cycles_per_instruction

    def duration(count: int, per_second: int) -> tuple[float, float]:
        """The best and the worst time that so many instructions take, in that part of a second."""
        per_cycle = per_second * count / product.clock_hz
        return round(best * per_cycle, 2), round(worst * per_cycle, 2)

    load_percent, longest_call_ms = duration(whole, 100), duration(kernels.longest_call_instructions, 1000)
    ram_bytes, heap_bytes, flash_bytes = size.ram_bytes, size.heap_bytes, size.flash_bytes
    room_bytes = size.memory_limit_bytes - keep_free
    room = f"{board}, less --keep-free" if keep_free else board
    checks = [
        Check("heap and native code", size.memory_bytes, max(room_bytes, 0), "bytes", "estimated", room),
        Check("flash", flash_bytes, size.flash_limit_bytes, "bytes", "counted", board),
        Check("CPU load", load_percent[1], LOAD_LIMIT_PERCENT, "%", "estimated", board),
    ]
    if product.board.arch and product.samples_in_callbacks:  # they wait for machine code, not for bytecode
        period_ms = round(1000 / input_hz, 2)
        checks.append(
            Check("longest call", longest_call_ms[1], period_ms, "ms", "estimated", "sample period")
        )
    if max_ram is not None:
        checks.append(Check("state RAM", ram_bytes, max_ram, "bytes", "counted", "--max-ram"))
    if max_flash is not None:
        checks.append(Check("flash", flash_bytes, max_flash, "bytes", "counted", "--max-flash"))
    if max_load is not None:
        checks.append(Check("CPU load", load_percent[1], max_load, "%", "estimated", "--max-load"))
    if max_heap is not None:
        checks.append(Check("heap", heap_bytes, max_heap, "bytes", "estimated", "--max-heap"))
    notes = [profile.note] if profile.note else []
    never_ran = [
        each.name for stage in profile.stages for each in stage.kernels if not each.longest_call_instructions
    ]
    if never_ran:
        notes.append(f"Never ran on this ECG, and so not counted: {', '.join(never_ran)}.")
    notes += _assumptions(product)
    if measured and measured.chip == board:
        limit, limited_by = (LOAD_LIMIT_PERCENT, board) if max_load is None else (max_load, "--max-load")
        checks.append(Check("signal path's load", measured.load_percent, limit, "%", "measured", limited_by))
    elif measured:
        notes.append(f"The board on {measured.port} is {measured.chip}: its figures say nothing of {board}.")

    basis: dict[str, Basis] = {
        **dict.fromkeys(("instructions_per_second", "longest_call_instructions"), profile.basis),
        **dict.fromkeys(_COUNTED, "counted"),
        **dict.fromkeys(_ESTIMATED, "estimated"),
    }
    return Budget(
        model=model.recipe.name,
        fingerprint=program.fingerprint,
        board=board,
        library=library,
        front_end=product.front_end,
        input_hz=input_hz,
        target=profile.target,
        records=tuple(recording.name for recording in recordings),
        seconds=sum(len(recording.samples) for recording in recordings) / SAMPLE_RATE_HZ,
        stages=profile.stages,
        instructions_per_second=kernels.instructions_per_second,
        longest_call_instructions=kernels.longest_call_instructions,
        bytecode=around,
        bytecode_instructions_per_second=sum(around.values()),
        standalone_instructions_per_second=alone,
        watched_instructions_per_second=whole,
        clock_hz=product.clock_hz,
        cycles_per_instruction=(best, worst),
        cycles_per_second=(round(best * whole), round(worst * whole)),
        load_percent=load_percent,
        longest_call_ms=longest_call_ms,
        ram_bytes=ram_bytes,
        table_bytes=size.table_bytes,
        heap_bytes=heap_bytes,
        memory_bytes=size.memory_bytes,
        keep_free_bytes=keep_free,
        spare_bytes=room_bytes - size.memory_bytes,
        native_code_bytes=kernels.native_code_bytes,
        flash_bytes=flash_bytes,
        power=power.estimate(
            board, product.clock_hz / 1e6, duration(alone, 100), product.front_end, battery_mah
        ),
        basis=basis,
        checks=tuple(checks),
        never_ran=tuple(never_ran),
        measured=measured,
        notes=tuple(notes),
    )


def _assumptions(product: Product) -> Iterator[str]:
    if product.front_end is None:
        yield "Left out: taking the samples, which come as microvolts in blocks of 0.18 s, and the front end."
    elif product.has_own_driver:
        yield "Left out: your driver's instructions, and its chip's current."
    if product.clock_hz != product.capacity.clock_hz:
        yield f"Cardiolet does not set the clock: put machine.freq({product.clock_hz:_}) in boot.py."
