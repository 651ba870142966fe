"""Writing a board's firmware to a folder."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.files import write_atomically
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.targets.board import image
from cardiolet.version import __version__
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.program import Program
from cardiolet_codegen.proof import prove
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


def proved(program: Program) -> str:
    """The range proof's summary. A program that it refuses goes no further."""
    try:
        return prove(program).summary
    except GeneratorError as error:
        raise CardioletError(str(error)) from error


def build(
    model: Model, board: str, out: str | Path, settings: Settings | None = None, *, library: bool = False
) -> Build:
    """Write `source`, `device` (what a board's file system holds) and a manifest of both.

    Everything is made before anything is written, and the manifest goes last: a folder whose files match
    it holds one whole build. A `library` is only the class `Monitor`, for other firmware to import.
    """
    if board not in BOARDS:
        raise CardioletError(f"no board {board!r}; choose from {', '.join(BOARDS)}")
    program, slot, out = model.program, image.SLOTS[0], Path(out)
    if library:
        if settings and settings.model_fields_set:
            raise CardioletError("a library takes no settings; give its limits to Monitor(...)")
        device = {f"lib/{path}": file for path, file in image.modules(program, board, library).items()}
    else:
        device = {f"{slot}/{path}": file for path, file in image.slot_files(program, board, settings).items()}
        device["main.py"] = image.main_py(slot)
    proof = proved(program)
    files = {
        f"source/{path}.py": text.encode() for path, text in image.sources(program, board, library).items()
    }
    files |= {f"device/{path}": file for path, file in device.items()}
    manifest = _FORMAT | {
        "cardiolet": __version__,
        "protocol": protocol.VERSION,
        "board": board,
        "library": library,
        "recipe": model.recipe.name,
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
    warnings = (settings or Settings()).warnings(board)
    return Build(board, program.fingerprint, proof, str(out), sum(map(len, device.values())), warnings)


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
