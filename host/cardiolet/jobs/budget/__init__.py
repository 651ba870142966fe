"""Sizing a model's memory and cycles for a board; see docs/budget.md."""

from collections.abc import Sequence

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.jobs.budget import instructions, runtime_costs
from cardiolet.jobs.budget.result import Basis, Budget, Check, Cost, Measured
from cardiolet.model import Model
from cardiolet.records import Recording
from cardiolet.targets.board import connect
from cardiolet.targets.board.image import SLOTS, main_py, slot_files
from cardiolet.targets.engines import mpy
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.program import MODULE_NAME
from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ

__all__ = ["Budget", "Check", "Cost", "Measured", "budget", "measure"]

LOAD_LIMIT_PERCENT = 80  # the rest is for garbage collection and writes to flash
_SHORTEST_S = 10  # less would leave the slow heads uncalled
_MEASURED_S = 60


def budget(
    model: Model,
    board: str,
    recordings: Sequence[Recording] = (),
    *,
    measured: Measured | None = None,
    max_ram: float | None = None,
    max_flash: float | None = None,
    max_load: float | None = None,
    max_heap: float | None = None,
) -> Budget:
    """Count on `recordings`, else on the packaged excerpt. Limits are in bytes, or for load in per cent."""
    if board not in BOARDS or not (capacity := BOARDS[board].capacity):
        choices = ", ".join(name for name, each in BOARDS.items() if each.capacity)
        raise CardioletError(f"no budget for a board named {board!r}; choose from {choices}")
    recordings = recordings or [records.excerpt()]
    for recording in recordings:
        if recording.duration_s < _SHORTEST_S:
            raise CardioletError(f"{recording.name}: a budget needs {_SHORTEST_S} s of ECG or more")
    program = model.program
    files = slot_files(program, board)
    profile = instructions.profile(program, BOARDS[board], recordings)
    kernels = instructions.total("kernels", profile.stages)
    bytecode = runtime_costs.bytecode_per_second(
        BOARDS[board].arch, kernels.calls_per_second, profile.record_words_per_second
    )

    best, worst = capacity.cycles_per_instruction
    whole = kernels.instructions_per_second + sum(bytecode.values())
    load_percent, longest_call_ms = (
        (round(best * per_cycle, 2), round(worst * per_cycle, 2))
        for per_cycle in (
            100 * whole / capacity.clock_hz,
            1000 * kernels.longest_call_instructions / capacity.clock_hz,
        )
    )
    ram_bytes = sum(array.size_bytes for array in program.arrays if array.values is None)
    table_bytes = sum(array.size_bytes for array in program.arrays) - ram_bytes
    # In viper the tables are the module's constants. Bytecode builds them, and is on the heap while it does.
    module_bytes = len(files[f"{MODULE_NAME}.mpy"]) - kernels.native_code_bytes
    heap_bytes = runtime_costs.FIRMWARE_HEAP_BYTES + ram_bytes + module_bytes
    heap_bytes += runtime_costs.OBJECT_BYTES * len(program.stages)
    if not BOARDS[board].arch:
        heap_bytes += table_bytes + runtime_costs.OBJECT_BYTES * len(program.arrays)
    modules = (mpy.read(file) for path, file in files.items() if path.endswith(".mpy"))
    memory_bytes = heap_bytes + sum(module.native_code_bytes for module in modules)
    room_bytes = capacity.memory_bytes - runtime_costs.WORKING_BYTES
    flash_bytes = sum(map(len, files.values())) + len(main_py(SLOTS[0]))

    checks = [
        Check("heap and native code", memory_bytes, room_bytes, "bytes", "estimated", board),
        Check("flash", flash_bytes, capacity.flash_bytes // len(SLOTS), "bytes", "counted", board),
        Check("CPU load", load_percent[1], LOAD_LIMIT_PERCENT, "%", "estimated", board),
    ]
    if BOARDS[board].arch:  # the timer waits for machine code, though not for bytecode
        period_ms = round(1000 / SAMPLE_RATE_HZ, 2)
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
    if measured and measured.chip == board:
        limit, limited_by = (LOAD_LIMIT_PERCENT, board) if max_load is None else (max_load, "--max-load")
        checks.append(Check("signal path's load", measured.load_percent, limit, "%", "measured", limited_by))
    elif measured:
        notes.append(f"The board on {measured.port} is {measured.chip}: its figures say nothing of {board}.")

    basis: dict[str, Basis] = {
        **dict.fromkeys(("instructions_per_second", "longest_call_instructions"), profile.basis),
        **dict.fromkeys(("ram_bytes", "table_bytes", "native_code_bytes", "flash_bytes"), "counted"),
        **dict.fromkeys(("bytecode_instructions_per_second", "cycles_per_second"), "estimated"),
        **dict.fromkeys(("load_percent", "longest_call_ms", "heap_bytes", "memory_bytes"), "estimated"),
        **dict.fromkeys(
            ("standalone_instructions_per_second", "watched_instructions_per_second"), "estimated"
        ),
    }
    return Budget(
        model=model.recipe.name,
        fingerprint=program.fingerprint,
        board=board,
        target=profile.target,
        records=tuple(recording.name for recording in recordings),
        seconds=sum(len(recording.samples) for recording in recordings) / SAMPLE_RATE_HZ,
        stages=profile.stages,
        instructions_per_second=kernels.instructions_per_second,
        longest_call_instructions=kernels.longest_call_instructions,
        bytecode=bytecode,
        bytecode_instructions_per_second=sum(bytecode.values()),
        standalone_instructions_per_second=whole - runtime_costs.WATCHING,
        watched_instructions_per_second=whole,
        clock_hz=capacity.clock_hz,
        cycles_per_instruction=(best, worst),
        cycles_per_second=(round(best * whole), round(worst * whole)),
        load_percent=load_percent,
        longest_call_ms=longest_call_ms,
        ram_bytes=ram_bytes,
        table_bytes=table_bytes,
        heap_bytes=heap_bytes,
        memory_bytes=memory_bytes,
        native_code_bytes=kernels.native_code_bytes,
        flash_bytes=flash_bytes,
        basis=basis,
        checks=tuple(checks),
        never_ran=tuple(never_ran),
        measured=measured,
        notes=tuple(notes),
    )


def measure(model: Model, port: str, recording: Recording | None = None) -> Measured:
    """Stream a minute of ECG to a board that runs this model, a frame at a time, and read its own timings."""
    samples = (recording or records.excerpt()).samples[: _MEASURED_S * SAMPLE_RATE_HZ]
    with connect(port) as link:
        if link.hello.fingerprint != model.program.fingerprint:
            raise CardioletError(
                f"the board on {port} runs model {link.hello.fingerprint}, not {model.program.fingerprint}; "
                "run `cardiolet flash`"
            )
        streamed = link.stream(samples, block=FRAME_SAMPLES)
    if streamed.samples != len(samples):
        raise CardioletError(f"the board on {port} took {streamed.samples} of {len(samples)} samples")
    block_us = 1e6 * FRAME_SAMPLES / SAMPLE_RATE_HZ
    return Measured(
        port=port,
        chip=link.hello.chip,
        block_samples=FRAME_SAMPLES,
        mean_block_us=streamed.mean_block_us,
        worst_block_us=streamed.worst_block_us,
        load_percent=round(100 * streamed.mean_block_us / block_us, 2),
        free_bytes=link.hello.free_bytes,
        used_bytes=link.hello.used_bytes,
    )
