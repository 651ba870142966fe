"""Putting a monitor on a board, so that an interruption leaves the old one or the new one.

The files go into the slot that is not in use, are verified there and loaded on trial. One rename then
replaces main.py. No file of the user's is ever deleted.
"""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

from cardiolet.errors import CardioletError
from cardiolet.model.settings import Settings
from cardiolet.targets.board import image
from cardiolet.targets.board.repl import Repl, digest, raw_repl
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.program import Program
from cardiolet_firmware import episode_log

_MPY_VERSION = (6, 3)
_NATIVE_ARCHITECTURES = {"x64": 2, "xtensawin": 10, "rv32imc": 11}  # as in sys.implementation._mpy
_WORKING_HEAP_BYTES = 24_000  # the rings, the alarms and the replies to a traced stream
_NEW_MAIN = "cardiolet_main.new"


@dataclass(frozen=True)
class Deployment:
    board: str
    machine: str  # MicroPython's own description
    micropython: str
    slot: str
    size_bytes: int
    free_bytes: int  # of the heap, with the firmware loaded
    saved_main: str | None  # where the user's main.py went
    previous_main: bytes | None


def deploy(
    port: str,
    program: Program,
    settings: Settings | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Deployment:
    """Install and start `program`. `progress` gets the bytes written so far, and the total."""
    with raw_repl(port) as repl:
        platform, machine, version, mpy = repl.value(
            "(sys.platform, getattr(sys.implementation, '_machine', ''), sys.implementation.version[:3], "
            "getattr(sys.implementation, '_mpy', 0))"
        )
        micropython = ".".join(map(str, version))
        board = identify(platform, machine, micropython, mpy)
        content = image.slot_files(program, board, settings)
        if platform == "esp32":  # the last program's watchdog outlives it, and would cut the upload short
            repl.run("machine.WDT(timeout=1_000_000_000).feed()")

        previous = repl.read("main.py") if repl.digest("main.py") else None
        # A user may have edited our main.py, so go by the slot that it names.
        slot = image.SLOTS[image.SLOTS[0].encode() in (previous or b"")]
        _upload(repl, {f"{slot}/{path}": file for path, file in content.items()}, progress)
        free_bytes = _load_on_trial(repl, slot)
        saved_main = None
        if previous is not None and previous not in map(image.main_py, image.SLOTS):
            saved_main = _save_main(repl, previous)
        _replace_main(repl, image.main_py(slot))
    size_bytes = sum(map(len, content.values()))
    return Deployment(board, machine, micropython, slot, size_bytes, free_bytes, saved_main, previous)


def roll_back(port: str, deployment: Deployment) -> None:
    """Put back the main.py from before, and with it the monitor in the other slot."""
    with raw_repl(port) as repl:
        if deployment.previous_main is None:
            repl.run("os.remove('main.py')")
        else:
            _replace_main(repl, deployment.previous_main)


def identify(platform: str, machine: str, micropython: str, mpy: int) -> str:
    """The name in BOARDS for what a board says of itself."""
    # Each board's maker spells the chip as they like: ESP32S3, ESP32-S3-FN8, ESP32-PICO-D4.
    chip = re.match(r"esp32([chps]\d+)?", machine.rpartition(" with ")[2].lower().replace("-", ""))
    board = "virtual" if platform in ("linux", "darwin") else "portable"
    if platform == "esp32" and chip and chip[0] in BOARDS:
        board = chip[0]
    arch = BOARDS[board].arch
    if (mpy & 0xFF, mpy >> 8 & 3) != _MPY_VERSION or (arch and mpy >> 10 & 15 != _NATIVE_ARCHITECTURES[arch]):
        raise CardioletError(
            f"MicroPython {micropython} on this {board} cannot load the monitor; it needs .mpy version 6.3 "
            f"(1.23 or later, 1.24 on the C3 and C6), which `cardiolet flash --micropython IMAGE` installs"
        )
    return board


def _upload(repl: Repl, content: dict[str, bytes], progress: Callable[[int, int], object] | None) -> None:
    changed = {path: file for path, file in content.items() if repl.digest(path) != digest(file)}
    total_bytes = sum(map(len, changed.values()))
    block_bytes, free_blocks = repl.value("(os.statvfs('.')[1], os.statvfs('.')[4])")
    # Every file takes whole blocks. The rest is for folders, main.py, its copy and the episode log.
    sizes = [*map(len, changed.values()), *[episode_log.FILE_BYTES] * 8]
    needed_blocks = sum(size // block_bytes + 1 for size in sizes)
    if needed_blocks > free_blocks:
        raise CardioletError(
            f"the board has {free_blocks * block_bytes} bytes of flash free, "
            f"and the monitor needs {needed_blocks * block_bytes}"
        )
    for folder in sorted({path.rpartition("/")[0] for path in content}):
        repl.make_folder(folder)
    written_bytes = 0

    def advance(chunk_bytes: int) -> None:
        nonlocal written_bytes
        written_bytes += chunk_bytes
        if progress:
            progress(written_bytes, total_bytes)

    for path, file in changed.items():
        repl.write(path, file, advance)


def _load_on_trial(repl: Repl, slot: str) -> int:
    """Only an import shows whether the heap and the executable RAM are enough."""
    repl.run(
        f"sys.path.insert(0, {slot!r})\n"
        f"try:\n import {image.PACKAGE}.app\n gc.collect()\n free = gc.mem_free()\n"
        f"except MemoryError:\n free = 0"
    )
    free_bytes = int(repl.value("free"))
    if free_bytes < _WORKING_HEAP_BYTES:
        raise CardioletError(
            f"the board has too little free memory for this model: {free_bytes} bytes are left once it is "
            f"loaded, and it needs {_WORKING_HEAP_BYTES} to run; see `cardiolet budget`"
        )
    return free_bytes


def _save_main(repl: Repl, content: bytes) -> str:
    """Copy, since a move would leave the board without a main.py for a moment."""
    names = (f"main_saved{number or ''}.py" for number in itertools.count())
    name = next(name for name in names if repl.digest(name) in (None, digest(content)))
    repl.write(_NEW_MAIN, content)
    repl.run(f"os.rename({_NEW_MAIN!r}, {name!r})")
    return name


def _replace_main(repl: Repl, content: bytes) -> None:
    repl.write(_NEW_MAIN, content)
    repl.run(f"os.rename({_NEW_MAIN!r}, 'main.py')")
