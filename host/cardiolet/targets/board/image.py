"""The files that make a board a monitor."""

import json
from functools import cache
from importlib.resources import files

from cardiolet.errors import CardioletError
from cardiolet.model.settings import Settings
from cardiolet.targets.board.stored_settings import stored
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.compiler import compile_mpy, compile_program, for_cpu, source_for
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.inlining import inlined
from cardiolet_codegen.linking import linked, needed
from cardiolet_codegen.program import MODULE_NAME, Program

PACKAGE = "cardiolet_firmware"
# A new monitor goes into the folder that is not in use, and one rename of main.py switches over.
SLOTS = ("cardiolet_a", "cardiolet_b")
# The modules that a board holds. All others are linked into these.
_WHOLE = (f"{PACKAGE}.__init__", f"{PACKAGE}.app", f"{PACKAGE}.on_demand")
_LIBRARY = (f"{PACKAGE}.__init__", f"{PACKAGE}.monitor", f"{PACKAGE}.responder")


def main_py(slot: str) -> bytes:
    return f"""\
# Written by cardiolet. It starts the monitor in {slot}; Ctrl-C stops it.
import sys

sys.path.insert(0, "{slot}")
from {PACKAGE}.app import run

run("{slot}")
""".encode()


@cache
def _firmware() -> dict[str, str]:
    """Each module's text, by its dotted name."""
    entries = sorted((entry for entry in files(PACKAGE).iterdir() if entry.name.endswith(".py")), key=str)
    return {
        f"{PACKAGE}.{entry.name.removesuffix('.py')}": entry.read_text(encoding="utf-8") for entry in entries
    }


def _by_path(texts: dict[str, str]) -> dict[str, str]:
    return {name.replace(".", "/"): text for name, text in texts.items()}


def sources(program: Program, board: str, library: bool = False) -> dict[str, str]:
    """Each module's text, by its path without a suffix. A `library` has only what users import."""
    every = _firmware()
    wanted = [name for entry in _LIBRARY for name in needed(every, entry)] if library else every
    return {MODULE_NAME: source_for(program, board)} | _by_path({name: every[name] for name in wanted})


@cache
def _linked(library: bool) -> dict[str, str]:
    return _by_path(
        linked(inlined(_firmware()), _LIBRARY if library else _WHOLE, public=["Monitor", "Responder"])
    )


def modules(program: Program, board: str, library: bool = False) -> dict[str, bytes]:
    """Each compiled module, by its path."""
    arch = BOARDS[board].arch
    try:
        return {f"{MODULE_NAME}.mpy": compile_program(program, arch)} | {
            f"{path}.mpy": compile_mpy(for_cpu(source, arch), path, arch)
            for path, source in _linked(library).items()
        }
    except GeneratorError as error:
        raise CardioletError(str(error)) from error


def slot_files(program: Program, board: str, settings: Settings | None = None) -> dict[str, bytes]:
    """What goes into a slot, by path."""
    content = json.dumps(stored(settings or Settings(), board), sort_keys=True) + "\n"
    return {"settings.json": content.encode()} | modules(program, board)


def board_files(program: Program, board: str, settings: Settings | None = None) -> dict[str, bytes]:
    """All that a blank board needs, by path."""
    content = {f"{SLOTS[0]}/{path}": file for path, file in slot_files(program, board, settings).items()}
    return content | {"main.py": main_py(SLOTS[0])}
