"""Four ways to run a generated signal path on the host, all of which give the same bits.

portable  the plain Python flavour in CPython, whose integers never wrap
desktop   the module in MicroPython's unix port
rv32      the machine code of the ESP32-C3's .mpy, in Unicorn
xtensa    the machine code of the ESP32's .mpy, in QEMU
"""

from collections.abc import Callable, Sequence

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.model.settings import Settings
from cardiolet.targets.engines import bare_metal, desktop, portable, xtensa
from cardiolet.targets.engines.bare_metal import Count
from cardiolet.targets.engines.desktop import micropython_command
from cardiolet.targets.engines.feed import Feed
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware.layout import BLOCK_SAMPLES

__all__ = ["ENGINES", "Count", "available", "count", "fastest", "micropython_command", "run", "run_each"]

ENGINES = ("portable", "desktop", "rv32", "xtensa")


def available(engine: str) -> bool:
    if engine == "desktop":
        return micropython_command() is not None
    return xtensa.available() if engine == "xtensa" else engine in ENGINES


def fastest() -> str:
    return "desktop" if available("desktop") and BOARDS["virtual"].arch else "rv32"


def run(
    engine: str,
    program: Program,
    samples: np.ndarray,
    *,
    block: int = BLOCK_SAMPLES,
    trace: bool | Sequence[bool] | np.ndarray = False,
    settings: Settings | None = None,
    clock: int = 0,
    analyses: int = 0,
    progress: Callable[[int], object] | None = None,
) -> np.ndarray:
    """Feed int16 samples to a fresh signal path, and return every frame's records, joined, as int32.

    `trace` is one flag, or one for each block. `analyses` are made one after another from the start.
    `progress` gets the count of samples done since its last call.
    """
    feed = Feed.of(samples, block, trace, settings, clock, analyses, progress)
    if engine == "portable":
        return portable.run(program, feed)
    if engine == "desktop":
        return desktop.run(program, feed)
    return bare_metal.run(_cpu(engine), program, feed)[0]


def run_each(
    engine: str, program: Program, rows: np.ndarray, *, settings: Settings | None = None, analyses: int = 0
) -> np.ndarray:
    """The records of every row of whole blocks, each from a fresh signal path, joined."""
    if engine == "desktop":  # its start takes longer than a row does
        feed = Feed.of(rows.ravel(), settings=settings, analyses=analyses)
        return desktop.run(program, feed, rows.shape[1] // BLOCK_SAMPLES)
    pieces = (run(engine, program, row, settings=settings, analyses=analyses) for row in rows)
    return np.concatenate([np.empty(0, np.int32), *pieces])


def count(
    engine: str, program: Program, samples: np.ndarray, *, block: int = BLOCK_SAMPLES
) -> dict[str, Count]:
    """The instructions that each kernel runs on "rv32" or "xtensa", untraced and always analysing."""
    return bare_metal.run(
        _cpu(engine), program, Feed.of(samples, block, analyses=len(samples)), counting=True
    )[1]


def _cpu(engine: str) -> bare_metal.Cpu:
    if engine == "xtensa":
        return xtensa.Xtensa()
    if engine == "rv32":
        from cardiolet.targets.engines.rv32 import Rv32  # Unicorn is slow to import

        return Rv32()
    raise CardioletError(f"no emulated CPU named {engine!r}; the engines are {', '.join(ENGINES)}")
