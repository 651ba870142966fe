"""The boards that the generator builds for, and what each has to offer."""

import platform
from dataclasses import dataclass


@dataclass(frozen=True)
class Capacity:
    """What stock MicroPython leaves to a program. The clock and the cycles are assumptions."""

    clock_hz: int
    cycles_per_instruction: tuple[float, float]  # best and worst
    memory_bytes: int  # for the heap and native code together
    flash_bytes: int


@dataclass(frozen=True)
class Board:
    name: str
    arch: str | None  # as mpy-cross names it; None where the port has no native emitter
    capacity: Capacity | None = None


# Stock firmware runs every chip at 160 MHz, and leaves 2 MiB of a 4 MiB flash to files.
_CLOCK_HZ, _FLASH_BYTES = 160_000_000, 2 << 20
# Viper keeps its locals on the stack, so loads stall often, and the interpreter runs from cached flash.
_CYCLES = (1.2, 2.5)


# `gc.mem_free()` at a fresh prompt of MicroPython 1.28, on an emulated chip. Native code comes out of that
# too. No S3 or C6 could be emulated; each has more RAM than the chip whose figure it is given.
_ESP32_BYTES, _C3_BYTES = 163_000, 176_000


def _chip(name: str, arch: str | None, memory_bytes: int) -> Board:
    return Board(name, arch, Capacity(_CLOCK_HZ, _CYCLES, memory_bytes, _FLASH_BYTES))


BOARDS = {
    board.name: board
    for board in (
        _chip("esp32", "xtensawin", _ESP32_BYTES),
        _chip("esp32s3", "xtensawin", _ESP32_BYTES),
        _chip("esp32c3", "rv32imc", _C3_BYTES),
        _chip("esp32c6", "rv32imc", _C3_BYTES),
        _chip("portable", None, _ESP32_BYTES),  # taken to be like an ESP32
        # MicroPython has no emitter for arm64, the only other desktop that its unix port is built for.
        Board("virtual", "x64" if platform.machine() == "x86_64" else None),
    )
}
