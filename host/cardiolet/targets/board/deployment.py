"""Putting a monitor on a board, so that an interruption leaves the old one or the new one.

The files go into the slot that is not in use, are verified there and loaded on trial. One rename then
replaces main.py. No file of the user's is ever deleted.
"""

import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass

from cardiolet.errors import CardioletError
from cardiolet.model.front_ends import OWN
from cardiolet.model.schema import validate
from cardiolet.model.settings import Settings
from cardiolet.targets.board import image
from cardiolet.targets.board.repl import Repl, digest, raw_repl
from cardiolet.targets.board.stored_settings import restored
from cardiolet.targets.board.strips import FOLDER, KEPT, LARGEST_BYTES
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware import episode_log
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_MPY_VERSION = (6, 3)
_NATIVE_ARCHITECTURES = {"x64": 2, "xtensawin": 10, "rv32imc": 11}  # as in sys.implementation._mpy
_WORKING_HEAP_BYTES = 24_000  # the rings, the alarms and the replies to a traced stream
_LINK_BYTES, _FOLDER_BLOCKS = 8, 12  # that LittleFS takes of a block; for folders, main.py and its copy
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
    settings: Settings  # with every pin filled in
    settings_kept: bool  # from the monitor that the board ran before
    program: Program


def deploy(
    port: str,
    program: Program | Callable[[int], Program],
    settings: Settings | None = None,
    progress: Callable[[int, int], object] | None = None,
    input_hz: int | None = None,
) -> Deployment:
    """Install and start `program`, by default with the board's own settings.

    A function gives the program for their rate, which `input_hz` replaces.
    `progress` gets the bytes written so far, and the total.
    """
    with raw_repl(port) as repl:
        platform, machine, version, mpy = repl.value(
            "(sys.platform, getattr(sys.implementation, '_machine', ''), sys.implementation.version[:3], "
            "getattr(sys.implementation, '_mpy', 0))"
        )
        micropython = ".".join(map(str, version))
        board = identify(platform, machine, micropython, mpy)
        previous = repl.read("main.py") if repl.digest("main.py") else None
        # A user may have edited our main.py, so go by the slot that it names.
        in_use = next((slot for slot in image.SLOTS if slot.encode() in (previous or b"")), None)
        slot, path = image.SLOTS[in_use == image.SLOTS[0]], f"{in_use}/settings.json"
        kept = restored(repl.read(path)) if settings is None and in_use and repl.digest(path) else None
        settings = settings or kept or Settings(input_hz=getattr(program, "input_hz", SAMPLE_RATE_HZ))
        if input_hz is not None:
            settings = validate(
                Settings, settings.model_dump(exclude_unset=True) | {"input_hz": input_hz}, ""
            )
        settings = settings.for_board(board)
        program = program if isinstance(program, Program) else program(settings.input_hz)
        own_driver = repl.read(f"{in_use}/{image.OWN_DRIVER}.mpy") if kept and kept.sensor is OWN else None
        content = image.slot_files(program, board, settings, own_driver)
        _upload(repl, {f"{slot}/{path}": file for path, file in content.items()}, progress)
        free_bytes = _load_on_trial(repl, slot)
        saved_main = None
        if previous is not None and previous not in map(image.main_py, image.SLOTS):
            saved_main = _save_main(repl, previous)
        _replace_main(repl, image.main_py(slot))
    size_bytes = sum(map(len, content.values()))
    return Deployment(
        board,
        machine,
        micropython,
        slot,
        size_bytes,
        free_bytes,
        saved_main,
        previous,
        settings,
        bool(kept),
        program,
    )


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
            f"(1.23 or later; 1.26 on a C6, or an S3 with 4 MB; 1.24 on a C3), "
            "which `cardiolet flash --micropython IMAGE` installs"
        )
    return board


def _upload(repl: Repl, content: dict[str, bytes], progress: Callable[[int, int], object] | None) -> None:
    changed = {path: file for path, file in content.items() if repl.digest(path) != digest(file)}
    total_bytes = sum(map(len, changed.values()))
    _require_room(repl, [len(file) for file in changed.values()])
    for folder in sorted({path.rpartition("/")[0] for path in content}):
        repl.make_folder(folder)
    done_bytes = 0

    def advance(written_bytes: int) -> None:
        if progress:
            progress(done_bytes + written_bytes, total_bytes)

    for path, file in changed.items():
        repl.write(path, file, advance)
        done_bytes += len(file)


def _require_room(repl: Repl, sizes: list[int]) -> None:
    """For these files, and for all that the log and the strips can still grow by."""
    block_bytes, free_blocks = repl.value("(os.statvfs('.')[1], os.statvfs('.')[4])")
    stored = repl.value(
        f"[each[3] for each in os.ilistdir({FOLDER!r})] if {FOLDER!r} in os.listdir() else []"
    )

    def blocks(sizes: list[int]) -> int:
        return sum(-(-size // (block_bytes - _LINK_BYTES)) for size in sizes)

    # One strip more is being written. The log's two files each have a copy while they are.
    strips = max(blocks([LARGEST_BYTES] * (2 * KEPT + 1)) - blocks(stored), 0)
    needed_blocks = blocks(sizes) + strips + blocks([episode_log.FILE_BYTES] * 4) + _FOLDER_BLOCKS
    if needed_blocks > free_blocks:
        raise CardioletError(
            f"the board has {free_blocks * block_bytes} bytes of flash free, "
            f"and the monitor needs {needed_blocks * block_bytes}, with room for its log and strips"
        )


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
