"""Writing a board's firmware, or the C library, to a folder."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.files import write_atomically
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.reference.network import weight_tolerances
from cardiolet.targets.board import image
from cardiolet.version import __version__
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.design.quantise import quantise_network
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.flavours import c_library
from cardiolet_codegen.proof import prove
from cardiolet_codegen.render.generator import generate_counts
from cardiolet_firmware import protocol

MANIFEST = "manifest.json"
_MAIN = "device/main.py"
_FORMAT = {"format": "cardiolet-build", "version": 1}


@dataclass(frozen=True)
class Build:
    board: str | None  # None for C, which is the same for every board
    fingerprint: str
    proof: str
    out: str
    flash_bytes: int  # of the files under `device`; 0 for C, whose size is its compiler's to say
    warnings: list[str]
    language: str = "micropython"


def proved(model: Model) -> str:
    """The range proof's summary. A model that it refuses, or that rounding would change, goes no further."""
    try:
        summary = prove(model.program).summary
        prove(generate_counts())
    except GeneratorError as error:
        raise CardioletError(str(error)) from error
    for name, network in model.networks.items():
        rounded = quantise_network(name, network.model_dump()).layers
        layers = zip(network.layers, rounded, weight_tolerances(network), strict=True)
        for number, (layer, fixed, tolerances) in enumerate(layers, 1):
            if (np.abs(np.array(fixed.rows)[:, 1:] / 2**fixed.shift - layer.weights) > tolerances).any():
                raise CardioletError(
                    f"head {name}, layer {number}: weights of up to {np.abs(layer.weights).max():.3g} "
                    f"would be rounded to steps of 1/{2**fixed.shift}, too coarse for the tolerance on "
                    "scores; train it with a higher `penalty`"
                )
    return summary


def build(
    model: Model,
    board: str | None = None,
    out: str | Path | None = None,
    settings: Settings | None = None,
    *,
    library: bool = False,
    language: str = "micropython",
) -> Build:
    """Write `source`, `device` (what a board's file system holds) and a manifest of both.

    Everything is made before anything is written, and the manifest goes last: a folder whose files match
    it holds one whole build. A `library` is only the class `Monitor`, for other firmware to import.
    In C it is always a library, of sources, and needs no board.
    """
    if language not in ("micropython", "c"):
        raise CardioletError(f"no language {language!r}; choose from micropython, c")
    if board is not None and board not in BOARDS:
        raise CardioletError(f"no board {board!r}; choose from {', '.join(BOARDS)}")
    if out is None:
        raise CardioletError("a build needs `out`, the folder to write to")
    model, out = model.at((settings or Settings()).input_hz), Path(out)
    earlier = _earlier_files(out, language)
    if language == "c":
        return _build_c(model, out, settings, earlier)
    if board is None:
        raise CardioletError("give --board for MicroPython, or else --language c")
    return _build_micropython(model, board, out, settings, library)


def _build_micropython(
    model: Model, board: str, out: Path, settings: Settings | None, library: bool
) -> Build:
    program = model.program
    front_end = settings.front_end if settings and "front_end" in _keys_given(settings) else None
    if library:
        if _keys_given(settings) - {"input_hz", "front_end"}:
            raise CardioletError(
                "a library takes no settings but input_hz and front_end; "
                "give its limits to Monitor(...), and pins and gain to the driver"
            )
        modules = image.modules(program, board, library, front_end)
        device = {f"lib/{path}": file for path, file in modules.items()}
    else:
        device = image.board_files(program, board, settings)
    proof = proved(model)
    files = {
        f"source/{path}.py": text.encode()
        for path, text in image.sources(program, board, library, front_end).items()
    }
    files |= {f"device/{path}": file for path, file in device.items()}
    if _MAIN in files:  # it may well be the user's own, and ours is the same in every build
        _spare_users_files(out, {_MAIN: files[_MAIN]})
    elif (out / _MAIN).exists():
        raise CardioletError(
            f"{out} holds a whole firmware, which would take over the board; choose another --out"
        )
    _write(out, files, model, proof, {"board": board, "library": library, "language": "micropython"})
    warnings = (settings or Settings()).warnings(board) + model.warnings
    return Build(board, program.fingerprint, proof, str(out), sum(map(len, device.values())), warnings)


def _build_c(model: Model, out: Path, settings: Settings | None, earlier: set[str]) -> Build:
    if others := _keys_given(settings) - {"version", "input_hz"}:
        raise CardioletError(
            f"the C library takes no settings but input_hz, and these have {', '.join(sorted(others))}; "
            "it has no drivers, and its limits go in cardiolet_settings"
        )
    proof = proved(model)
    try:
        files = {path: text.encode() for path, text in c_library.library(model.program, __version__).items()}
    except GeneratorError as error:
        raise CardioletError(str(error)) from error
    # A README.md or a CMakeLists.txt may well be the user's own.
    _spare_users_files(out, {path: file for path, file in files.items() if path not in earlier})
    _write(out, files, model, proof, {"board": None, "library": True, "language": "c"})
    return Build(None, model.program.fingerprint, proof, str(out), 0, model.warnings, "c")


def _write(out: Path, files: dict[str, bytes], model: Model, proof: str, target: dict[str, Any]) -> None:
    manifest = _FORMAT | {
        "cardiolet": __version__,
        "protocol": protocol.VERSION,
        **target,
        "recipe": model.recipe.name,
        "input_hz": model.program.input_hz,
        "fingerprint": model.program.fingerprint,
        "proof": proof,
        "files": {
            path: {"bytes": len(file), "sha256": hashlib.sha256(file).hexdigest()}
            for path, file in sorted(files.items())
        },
    }
    for path, file in files.items():
        write_atomically(out / path, file)
    write_atomically(out / MANIFEST, json.dumps(manifest, indent=2) + "\n")


def _keys_given(settings: Settings | None) -> set[str]:
    """A front end brings its usual gain with it."""
    if not settings:
        return set()
    return settings.model_fields_set - ({"gain"} if settings.gain == settings.sensor.gain else set())


def _spare_users_files(out: Path, files: dict[str, bytes]) -> None:
    """Refuse to change any of these that is there already."""
    for path, file in files.items():
        if _content(out / path) not in (None, file):
            raise _not_ours(out / path)


def _earlier_files(out: Path, language: str) -> set[str]:
    """What an earlier build wrote here. It refuses any other manifest."""
    content = _content(out / MANIFEST)
    if content is None:
        return set()
    if b'"cardiolet-build"' not in content:
        raise _not_ours(out / MANIFEST)
    try:
        manifest = json.loads(content)
        its_language, paths = manifest.get("language", "micropython"), set(manifest["files"])
    except (ValueError, LookupError, AttributeError, TypeError):
        return set()  # ours, but damaged
    if its_language != language:
        raise CardioletError(f"{out} holds a build with --language {its_language}; choose another --out")
    return paths


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes() if path.is_file() else None
    except OSError:
        return None  # writing will say what is wrong


def _not_ours(path: Path) -> CardioletError:
    return CardioletError(f"{path} is not from an earlier build; choose another --out")
