"""From source to a board's .mpy, through mpy-cross."""

import ast
import re
import subprocess
import tempfile
from functools import lru_cache
from pathlib import Path

import mpy_cross

from cardiolet_codegen.boards import BOARDS, Board
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.flavours.shrinking import shrunk
from cardiolet_codegen.mpy import lint
from cardiolet_codegen.tree import syntax, views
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
    return program.portable if arch is None else for_cpu(program.viper, arch)


def compile_program(program: Program, arch: str | None, name: str = MODULE_NAME) -> bytes:
    """The module for a CPU, or as bytecode for None."""
    source = source_for(program, Board("", arch))
    return compile_mpy(shrunk(source) if arch else source, name, arch)


@lru_cache(maxsize=32)
def for_cpu(source: str, arch: str | None) -> str:
    """Viper as it is, but for the desktop, and for a port with no native emitter."""
    if arch is None:
        return re.sub(r"\bptr(16|32)\(", "(", source.replace("@micropython.viper", ""))
    if arch != "x64" or "@micropython.viper" not in source:
        return source
    # A 64-bit desktop zero-extends what it loads through a ptr32, so that -1 would read as 4294967295.
    module = syntax.parse(source)
    for kernel in syntax.kernels(module):
        words = {name for name, kind in syntax.pointer_types(kernel).items() if kind == "ptr32"}
        _SignExtender(
            words | {view for view, array in views.arrays_of(kernel).items() if array in words}
        ).visit(kernel)
    return syntax.source_of(module)


class _SignExtender(ast.NodeTransformer):
    def __init__(self, pointers: set[str]) -> None:
        self._pointers = pointers

    def _extended(self, node: ast.Subscript) -> ast.expr:
        if not (isinstance(node.value, ast.Name) and node.value.id in self._pointers):
            return node
        return ast.BinOp(ast.BinOp(node, ast.LShift(), ast.Constant(32)), ast.RShift(), ast.Constant(32))

    def visit_Subscript(self, node: ast.Subscript) -> ast.expr:
        self.generic_visit(node)
        return self._extended(node) if isinstance(node.ctx, ast.Load) else node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        self.generic_visit(node)
        if not isinstance(node.target, ast.Subscript):
            return node
        result = ast.BinOp(self._extended(node.target), node.op, node.value)
        return ast.copy_location(ast.Assign([node.target], result), node)
