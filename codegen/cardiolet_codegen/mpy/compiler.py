"""From source to a board's .mpy, through mpy-cross."""

import hashlib
import re
import subprocess
import tempfile
from functools import cache, lru_cache
from pathlib import Path

import mpy_cross

from cardiolet_codegen.boards import BOARDS, Board
from cardiolet_codegen.cache import kept
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.flavours import python
from cardiolet_codegen.flavours.desktop import SignExtender
from cardiolet_codegen.flavours.shrinking import shrunk
from cardiolet_codegen.mpy import lint
from cardiolet_codegen.tree import syntax
from cardiolet_codegen.tree.program import MODULE_NAME, Program


@lru_cache(maxsize=64)
def compile_mpy(source: str, name: str, arch: str | None) -> bytes:
    """Compile the module `name` for `arch`, or to bytecode alone for None. No path or date gets in."""
    lint.check(source)
    filename = f"{name.removesuffix('.py')}.py"
    with tempfile.TemporaryDirectory(prefix="cardiolet-") as folder:
        source_path, output_path = Path(folder, "in.py"), Path(folder, "out.mpy")
        source_path.write_bytes(source.encode())
        # Its default heap of 2 MB is too small for a large network's tables. -O3 leaves out line numbers.
        options = ["-O3", "-X", "heapsize=32M", "-s", filename, *([f"-march={arch}"] if arch else [])]
        process = mpy_cross.run(
            *options,
            "-o",
            str(output_path),
            str(source_path),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        complaint = process.communicate()[0].decode(errors="replace")
        if process.returncode:
            cause = complaint.replace("Traceback (most recent call last):", "").split()
            raise GeneratorError(
                f"mpy-cross refused {filename}: {' '.join(cause) or f'status {process.returncode}'}"
            )
        return output_path.read_bytes()


def source_for(program: Program, board: Board | str) -> str:
    """The flavour of the signal path that this board runs, as a person would read it."""
    arch = (BOARDS[board] if isinstance(board, str) else board).arch
    return program.portable if arch is None else program.viper


@lru_cache(maxsize=64)
def compile_program(program: Program, arch: str | None, name: str = MODULE_NAME) -> bytes:
    """The module for a CPU, or as bytecode for None."""
    return kept(
        "modules",
        (program, arch, name, _digest_of(mpy_cross.mpy_cross)),
        lambda: compile_mpy(_for_compiler(program, arch), name, arch),
    )


def _for_compiler(program: Program, arch: str | None) -> str:
    if arch is None:
        return python.source(program, False, tables_as_bytes=True).text
    return shrunk(program, arch == "x64")


@cache
def _digest_of(executable: str) -> str:
    return hashlib.sha256(Path(executable).read_bytes()).hexdigest()


@lru_cache(maxsize=32)
def for_cpu(source: str, arch: str | None) -> str:
    """The firmware's viper as it is, but for the desktop, and for a port with no native emitter."""
    if arch is None:
        return re.sub(r"\bptr(16|32)\(", "(", source.replace("@micropython.viper", ""))
    if arch != "x64" or "@micropython.viper" not in source:
        return source
    module = syntax.parse(source)
    for kernel in syntax.kernels(module):
        SignExtender({name for name, kind in syntax.pointer_types(kernel).items() if kind == "ptr32"}).visit(
            kernel
        )
    return syntax.source_of(module)
