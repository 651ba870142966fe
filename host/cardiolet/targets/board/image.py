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
from cardiolet_codegen.generator import generate_counts
from cardiolet_codegen.inlining import inlined
from cardiolet_codegen.linking import linked, needed
from cardiolet_codegen.program import COUNTS_MODULE_NAME, MODULE_NAME, Program
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

PACKAGE = "cardiolet_firmware"
# A new monitor goes into the folder that is not in use, and one rename of main.py switches over.
SLOTS = ("cardiolet_a", "cardiolet_b")
# The modules that a board holds. All others are linked into these.
_WHOLE = (f"{PACKAGE}.__init__", f"{PACKAGE}.app", f"{PACKAGE}.on_demand", f"{PACKAGE}.inputs")
_LIBRARY = (f"{PACKAGE}.__init__", f"{PACKAGE}.monitor", f"{PACKAGE}.responder", f"{PACKAGE}.inputs")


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


def _generated(program: Program) -> dict[str, Program]:
    return {MODULE_NAME: program, COUNTS_MODULE_NAME: generate_counts()}


def sources(program: Program, board: str, library: bool = False) -> dict[str, str]:
    """Each module's text, by its path without a suffix. A `library` has only what users import."""
    every = _firmware()
    wanted = [name for entry in _LIBRARY for name in needed(every, entry)] if library else every
    generated = {name: source_for(each, board) for name, each in _generated(program).items()}
    return generated | _by_path({name: every[name] for name in wanted})


@cache
def _linked(library: bool) -> dict[str, str]:
    return _by_path(
        linked(inlined(_firmware()), _LIBRARY if library else _WHOLE, public=["Monitor", "Responder"])
    )


def modules(program: Program, board: str, library: bool = False, counts: bool = False) -> dict[str, bytes]:
    """Each compiled module, by its path. A library, or firmware that takes `counts`, can scale those."""
    arch, unused = BOARDS[board].arch, set()
    if not (library or counts):
        unused = {COUNTS_MODULE_NAME, *[f"{PACKAGE}/inputs"] * (program.input_hz == SAMPLE_RATE_HZ)}
    try:
        compiled = {name: compile_program(each, arch, name) for name, each in _generated(program).items()}
        compiled |= {
            path: compile_mpy(for_cpu(text, arch), path, arch) for path, text in _linked(library).items()
        }
    except GeneratorError as error:
        raise CardioletError(str(error)) from error
    return {f"{path}.mpy": file for path, file in compiled.items() if path not in unused}


def slot_files(program: Program, board: str, settings: Settings | None = None) -> dict[str, bytes]:
    """What goes into a slot, by path."""
    content = json.dumps(stored(settings or Settings(), board), sort_keys=True) + "\n"
    return {"settings.json": content.encode()} | modules(program, board)


def board_files(program: Program, board: str, settings: Settings | None = None) -> dict[str, bytes]:
    """All that a blank board needs, by path."""
    content = {f"{SLOTS[0]}/{path}": file for path, file in slot_files(program, board, settings).items()}
    return content | {"main.py": main_py(SLOTS[0])}
