"""A model's budget on one board."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from cardiolet.jobs.budget.power import Power

# Counted: exact, from an emulator or a file. Measured: by a running board. Estimated: rests on assumptions.
Basis = Literal["counted", "measured", "estimated"]


@dataclass(frozen=True)
class Cost:
    """The instructions of one stage, or of one of its kernels."""

    name: str
    instructions_per_second: int
    longest_call_instructions: int
    calls_per_second: float
    native_code_bytes: int
    kernels: tuple["Cost", ...] = ()


@dataclass(frozen=True)
class Check:
    name: str
    value: float
    limit: float
    unit: Literal["bytes", "%", "ms"]
    basis: Basis
    limited_by: str  # the board's name, a flag, or the sample period

    @property
    def passed(self) -> bool:
        return self.value <= self.limit


@dataclass(frozen=True)
class Measured:
    """What a running board said of itself, for the kernels and the alarms."""

    port: str
    chip: str
    block_samples: int
    mean_block_us: int
    worst_block_us: int
    load_percent: float
    free_bytes: int
    used_bytes: int | None = None  # of the heap; older firmware does not say


@dataclass(frozen=True)
class Budget:
    model: str
    fingerprint: str
    board: str
    library: bool  # inside the user's own firmware, which is left out
    front_end: str | None  # None for a library without a driver
    input_hz: int
    target: str  # the emulator that counted
    records: tuple[str, ...]  # rates are those of the most demanding one
    seconds: float  # of ECG, in all

    stages: tuple[Cost, ...]
    instructions_per_second: int  # inside the kernels
    longest_call_instructions: int
    bytecode: dict[str, int]  # instructions per second around the kernels, by part of the firmware
    bytecode_instructions_per_second: int
    standalone_instructions_per_second: int  # the whole chip, with no host
    watched_instructions_per_second: int  # the same for a library, which serves no host

    clock_hz: int
    cycles_per_instruction: tuple[float, float]  # this pair and the next three: best and worst
    cycles_per_second: tuple[int, int]  # of the whole firmware
    load_percent: tuple[float, float]
    longest_call_ms: tuple[float, float]

    ram_bytes: int  # the arrays that the signal path writes
    table_bytes: int  # those that it only reads
    heap_bytes: int  # both, and the firmware
    memory_bytes: int  # the heap and all native code, which come out of one pool
    keep_free_bytes: int  # of that pool, for a radio or the user's own code
    spare_bytes: int  # what is left of it after that; negative if the model does not fit
    native_code_bytes: int  # of the kernels
    flash_bytes: int

    power: Power | None  # with no host; None for a chip that is not known

    basis: dict[str, Basis]  # of each figure above, by its name
    checks: tuple[Check, ...]
    never_ran: tuple[str, ...]  # kernels
    measured: Measured | None
    notes: tuple[str, ...]

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def as_json(self) -> dict[str, Any]:
        checks = [asdict(check) | {"passed": check.passed} for check in self.checks]
        return asdict(self) | {"checks": checks, "passed": self.passed}
