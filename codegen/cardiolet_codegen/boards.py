"""The boards that the generator builds for, and what each has to offer."""

import platform
from dataclasses import dataclass


@dataclass(frozen=True)
class Capacity:
    """What stock MicroPython leaves to a program. These are cautious assumptions, not measurements."""

    clock_hz: int
    cycles_per_instruction: tuple[float, float]  # best and worst
    heap_bytes: int
    executable_bytes: int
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


def _chip(name: str, arch: str | None, *, heap_bytes: int, executable_bytes: int) -> Board:
    return Board(name, arch, Capacity(_CLOCK_HZ, _CYCLES, heap_bytes, executable_bytes, _FLASH_BYTES))


BOARDS = {
    board.name: board
    for board in (
        _chip("esp32", "xtensawin", heap_bytes=100_000, executable_bytes=64_000),
        _chip("esp32s3", "xtensawin", heap_bytes=120_000, executable_bytes=96_000),
        _chip("esp32c3", "rv32imc", heap_bytes=100_000, executable_bytes=64_000),
        _chip("esp32c6", "rv32imc", heap_bytes=150_000, executable_bytes=128_000),
        _chip("portable", None, heap_bytes=100_000, executable_bytes=0),  # taken to be like an ESP32
        # MicroPython has no emitter for arm64, the only other desktop that its unix port is built for.
        Board("virtual", "x64" if platform.machine() == "x86_64" else None),
    )
}
