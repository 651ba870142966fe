"""The files that make a board a monitor."""

import json
from importlib.resources import files

from cardiolet.errors import CardioletError
from cardiolet.model.settings import Settings
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.compiler import compile_mpy, source_for
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.program import MODULE_NAME, Program

PACKAGE = "cardiolet_firmware"
# A new monitor goes into the folder that is not in use, and one rename of main.py switches over.
SLOTS = ("cardiolet_a", "cardiolet_b")


def main_py(slot: str) -> bytes:
    return f"""\
# Written by cardiolet. It starts the monitor in {slot}; Ctrl-C stops it.
import sys

sys.path.insert(0, "{slot}")
from {PACKAGE}.app import run

run("{slot}")
""".encode()


def sources(program: Program, board: str) -> dict[str, str]:
    """Each module's text, by its path without a suffix."""
    modules = {MODULE_NAME: source_for(program, board)}
    for entry in sorted(files(PACKAGE).iterdir(), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            modules[f"{PACKAGE}/{entry.name.removesuffix('.py')}"] = entry.read_text(encoding="utf-8")
    return modules


def slot_files(program: Program, board: str, settings: Settings | None = None) -> dict[str, bytes]:
    """What goes into a slot, by path."""
    content = {"settings.json": _settings_json(settings or Settings(), board)}
    try:
        for path, source in sources(program, board).items():
            arch = BOARDS[board].arch if path == MODULE_NAME else None
            content[f"{path}.mpy"] = compile_mpy(source, path, arch)
    except GeneratorError as error:
        raise CardioletError(str(error)) from error
    return content


def _settings_json(settings: Settings, board: str) -> bytes:
    """Integers only, in the units that the firmware uses."""
    settings = settings.for_board(board)
    content = settings.model_dump(exclude={"gain", "brady_bpm", "tachy_bpm", "pause_s"}) | {
        "board": board,
        "gain_thousandths": round(settings.gain * 1000),
        "alarm_limits": settings.alarm_limits,
    }
    return (json.dumps(content, sort_keys=True) + "\n").encode()
