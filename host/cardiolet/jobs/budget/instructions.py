"""Counting the kernels' instructions on real ECG."""

from collections.abc import Sequence
from dataclasses import dataclass

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.jobs.budget import runtime_costs
from cardiolet.jobs.budget.result import Basis, Cost
from cardiolet.records import Recording
from cardiolet.targets import engines
from cardiolet.targets.engines import mpy
from cardiolet_codegen.boards import Board
from cardiolet_codegen.mpy.compiler import compile_program
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware.layout import BATCH_SAMPLES, BLOCK_SAMPLES, FRAME_SAMPLES, SAMPLE_RATE_HZ

_SHORTEST_S = 10  # less would leave the slow heads uncalled


@dataclass(frozen=True)
class Profile:
    target: str
    basis: Basis
    note: str  # why the figures are estimates
    stages: tuple[Cost, ...]
    record_words_per_second: float


def long_enough(recordings: Sequence[Recording]) -> Sequence[Recording]:
    """These, or without any the packaged excerpt."""
    for recording in recordings:
        if recording.duration_s < _SHORTEST_S:
            raise CardioletError(f"{recording.name}: a budget needs {_SHORTEST_S} s of ECG or more")
    return recordings or [records.excerpt()]


def profile(program: Program, board: Board, recordings: Sequence[Recording]) -> Profile:
    """The rates of the most demanding recording, and the longest calls of any."""
    target, factor, note = _emulator(board)
    # The firmware feeds a batch at a time. At 360 Hz, that makes the same calls as a frame at a time.
    hz = program.input_hz
    batch = min(BATCH_SAMPLES * hz // SAMPLE_RATE_HZ, BLOCK_SAMPLES)
    block = FRAME_SAMPLES if hz == SAMPLE_RATE_HZ else batch
    runs = [engines.count(target, program, each.samples_at(hz), block=block) for each in recordings]
    busiest, recording = max(
        zip(runs, recordings, strict=True),
        key=lambda pair: sum(count.total for count in pair[0].values()) / len(pair[1].samples),
    )
    seconds = len(recording.samples) / SAMPLE_RATE_HZ
    sizes = [0] * len(busiest)
    if board.arch:
        sizes = mpy.read(compile_program(program, board.arch)).function_bytes

    stages: dict[str, list[Cost]] = {}
    for (kernel, count), size in zip(busiest.items(), sizes, strict=True):
        longest = max(run[kernel].longest for run in runs)
        rate = round(factor * count.total / seconds)
        cost = Cost(kernel, rate, round(factor * longest), round(count.calls / seconds, 2), size)
        stages.setdefault(program.stages[kernel], []).append(cost)
    words = engines.run(engines.fastest(), program, recording.samples_at(hz))
    costs = tuple(total(stage, kernels) for stage, kernels in stages.items())
    return Profile(target, "estimated" if note else "counted", note, costs, len(words) / seconds)


def total(name: str, parts: Sequence[Cost]) -> Cost:
    return Cost(
        name,
        sum(part.instructions_per_second for part in parts),
        max(part.longest_call_instructions for part in parts),
        round(sum(part.calls_per_second for part in parts), 2),
        sum(part.native_code_bytes for part in parts),
        tuple(parts),
    )


def _emulator(board: Board) -> tuple[str, float, str]:
    """What counts for this board, what its counts are multiplied by, and why."""
    if board.arch == "rv32imc":
        return "rv32", 1, ""
    if board.arch is None:
        factor = runtime_costs.BYTECODE_PER_VIPER
        return (
            "rv32",
            factor,
            f"The kernels are bytecode here: their figures are {factor:g} times RV32 viper's.",
        )
    if engines.available("xtensa"):
        return "xtensa", 1, ""
    factor = runtime_costs.XTENSA_PER_RV32
    return "rv32", factor, f"qemu-system-xtensa is missing: the Xtensa figures are {factor:g} times RV32's."
