"""Writing a board's firmware to a folder."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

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
from cardiolet_codegen.proof import prove
from cardiolet_codegen.render.generator import generate_counts
from cardiolet_firmware import protocol

MANIFEST = "manifest.json"
_FORMAT = {"format": "cardiolet-build", "version": 1}


@dataclass(frozen=True)
class Build:
    board: str
    fingerprint: str
    proof: str
    out: str
    flash_bytes: int  # of the files under `device`
    warnings: list[str]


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
    model: Model, board: str, out: str | Path, settings: Settings | None = None, *, library: bool = False
) -> Build:
    """Write `source`, `device` (what a board's file system holds) and a manifest of both.

    Everything is made before anything is written, and the manifest goes last: a folder whose files match
    it holds one whole build. A `library` is only the class `Monitor`, for other firmware to import.
    """
    if board not in BOARDS:
        raise CardioletError(f"no board {board!r}; choose from {', '.join(BOARDS)}")
    model = model.at((settings or Settings()).input_hz)
    program, out = model.program, Path(out)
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
    manifest = _FORMAT | {
        "cardiolet": __version__,
        "protocol": protocol.VERSION,
        "board": board,
        "library": library,
        "recipe": model.recipe.name,
        "input_hz": program.input_hz,
        "fingerprint": program.fingerprint,
        "proof": proof,
        "files": {
            path: {"bytes": len(file), "sha256": hashlib.sha256(file).hexdigest()}
            for path, file in sorted(files.items())
        },
    }
    _refuse_strangers(out, files)
    for path, file in files.items():
        write_atomically(out / path, file)
    write_atomically(out / MANIFEST, json.dumps(manifest, indent=2) + "\n")
    warnings = (settings or Settings()).warnings(board) + model.warnings
    return Build(board, program.fingerprint, proof, str(out), sum(map(len, device.values())), warnings)


def _keys_given(settings: Settings | None) -> set[str]:
    """A front end brings its usual gain with it."""
    if not settings:
        return set()
    return settings.model_fields_set - ({"gain"} if settings.gain == settings.sensor.gain else set())


def _refuse_strangers(out: Path, files: dict[str, bytes]) -> None:
    """Two of the names are common enough to be the user's own."""
    if "device/main.py" not in files and (out / "device/main.py").exists():
        raise CardioletError(
            f"{out} holds a whole firmware, which would take over the board; choose another --out"
        )
    for path, ours in (
        (MANIFEST, b'"cardiolet-build"'),
        ("device/main.py", files.get("device/main.py", b"")),
    ):
        try:
            content = (out / path).read_bytes()
        except OSError:
            continue  # it is not there, or writing will say what is wrong
        if ours not in content:
            raise CardioletError(f"{out / path} is not from an earlier build; choose another --out")
