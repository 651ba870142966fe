"""The files that make a board a monitor."""

import json
from functools import cache
from importlib.resources import files
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.model.front_ends import DEFAULT, FRONT_ENDS, OWN
from cardiolet.model.schema import read_text
from cardiolet.model.settings import Settings
from cardiolet.targets.board.stored_settings import stored
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.mpy.compiler import compile_mpy, compile_program, for_cpu, source_for
from cardiolet_codegen.mpy.firmware import prepared
from cardiolet_codegen.mpy.linking import needed
from cardiolet_codegen.render.generator import generate_counts
from cardiolet_codegen.tree.program import COUNTS_MODULE_NAME, MODULE_NAME, Program
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

PACKAGE = "cardiolet_firmware"
# A new monitor goes into the folder that is not in use, and one rename of main.py switches over.
SLOTS = ("cardiolet_a", "cardiolet_b")
# The modules that a board holds. All others are linked into these.
_WHOLE = (f"{PACKAGE}.__init__", f"{PACKAGE}.app", f"{PACKAGE}.on_demand", f"{PACKAGE}.inputs")
_LIBRARY = tuple(f"{PACKAGE}.{name}" for name in ("__init__", "monitor", "responder", "inputs", "feeder"))
_PUBLIC = ("Monitor", "Responder", "Feeder", "Driver", "SpiChip")
# With the default driver at 360 Hz, these are None or false, and these functions are only called rightly.
_NO_INPUT_STAGE = {
    f"{PACKAGE}.monitor": (
        "self._input",
        "source",
        "scaling",
        "clock",
        "self._scale_uv is not None or model.INPUT_HZ != 360",
    ),
    f"{PACKAGE}.monitoring": ("_resampled", "model.INPUT_HZ != 360"),
}
_TRUSTED = ("feed", "_io", "advise")
OWN_DRIVER = "cardiolet_front_end"  # the module that a user's driver becomes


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


def _with_driver(front_end: str | None, library: bool) -> tuple[dict[str, str], tuple[str, ...]]:
    """The firmware's modules, of whose drivers only this one is reached, and those that a board holds."""
    every, shipped = _firmware(), front_end in FRONT_ENDS
    module = f"{PACKAGE}.{front_end}" if shipped else OWN_DRIVER
    if library:
        return every, _LIBRARY + (module,) * shipped
    if front_end in (None, DEFAULT):
        return every, _WHOLE
    driver = FRONT_ENDS.get(str(front_end), OWN).driver
    return every | {f"{PACKAGE}.chosen": f"from {module} import {driver} as Driver\n"}, _WHOLE


def _own_driver(front_end: str | None) -> dict[str, str]:
    if front_end is None or front_end in FRONT_ENDS:
        return {}
    return {OWN_DRIVER: read_text(Path(front_end), "front_end")}


def sources(
    program: Program, board: str, library: bool = False, front_end: str | None = None
) -> dict[str, str]:
    """Each module's text, by its path without a suffix. A `library` has only what users import."""
    every, entries = _with_driver(front_end, library)
    wanted = [name for entry in entries for name in needed(every, entry)]
    generated = {name: source_for(each, board) for name, each in _generated(program).items()}
    return generated | _by_path({name: every[name] for name in wanted}) | _own_driver(front_end)


@cache
def _linked(library: bool, front_end: str | None, plain: bool) -> dict[str, str]:
    pruning = (_NO_INPUT_STAGE, _TRUSTED) if plain else None
    return _by_path(prepared(*_with_driver(front_end, library), _PUBLIC, pruning))


def modules(
    program: Program,
    board: str,
    library: bool = False,
    front_end: str | None = None,
    own_driver: bytes | None = None,
) -> dict[str, bytes]:
    """Each compiled module, by its path. `own_driver` is a user's, if it is compiled already.

    With no `front_end`, the whole firmware has the default driver, and a library has none.
    """
    arch = BOARDS[board].arch
    microvolts = not library and front_end in (None, DEFAULT)
    plain = microvolts and program.input_hz == SAMPLE_RATE_HZ
    unused = [COUNTS_MODULE_NAME] * microvolts + [f"{PACKAGE}/inputs"] * plain
    texts = _linked(library, front_end, plain) | ({} if own_driver else _own_driver(front_end))
    try:
        compiled = {name: compile_program(each, arch, name) for name, each in _generated(program).items()}
        compiled |= {path: compile_mpy(for_cpu(text, arch), path, arch) for path, text in texts.items()}
    except GeneratorError as error:
        raise CardioletError(str(error)) from error
    except SyntaxError as error:
        raise CardioletError(f"front_end {front_end}, line {error.lineno}: {error.msg}") from error
    compiled |= {OWN_DRIVER: own_driver} if own_driver else {}
    return {f"{path}.mpy": file for path, file in compiled.items() if path not in unused}


def slot_files(
    program: Program, board: str, settings: Settings | None = None, own_driver: bytes | None = None
) -> dict[str, bytes]:
    """What goes into a slot, by path."""
    settings = settings or Settings(input_hz=program.input_hz)
    if settings.input_hz != program.input_hz:
        raise CardioletError(
            f"the model is built for {program.input_hz} Hz, and the settings are for {settings.input_hz} Hz"
        )
    content = json.dumps(stored(settings, board), sort_keys=True) + "\n"
    return {"settings.json": content.encode()} | modules(
        program, board, False, settings.front_end, own_driver
    )


def board_files(program: Program, board: str, settings: Settings | None = None) -> dict[str, bytes]:
    """All that a blank board needs, by path."""
    content = {f"{SLOTS[0]}/{path}": file for path, file in slot_files(program, board, settings).items()}
    return content | {"main.py": main_py(SLOTS[0])}
