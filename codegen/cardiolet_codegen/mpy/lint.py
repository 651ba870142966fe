"""Refusing the viper that mpy-cross miscompiles without a word."""

import ast
from collections.abc import Iterator, Mapping

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.tree import syntax

# On Xtensa a load at any other constant index loses its base, and a store clobbers a register.
CONSTANT_INDICES = range(256)
# On Xtensa the stack offset wraps past 250 locals, and temporaries count too.
MAX_LOCALS = 200
# A board's small integers. Any other literal is an object, which viper cannot do arithmetic on.
LITERALS = range(-0x40000000, 0x40000000)


def check(source: str) -> None:
    """Raise GeneratorError at the first such construct. One source serves all CPUs, so none is exempt."""
    if "viper" not in source:
        return
    module = syntax.parse(source)
    known = syntax.constants(module)
    for kernel in syntax.kernels(module):
        names = set(syntax.pointer_types(kernel)) | {
            node.id
            for node in syntax.walk(kernel)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        }
        if len(names) > MAX_LOCALS:
            raise GeneratorError(
                f"{kernel.name} has {len(names)} locals; mpy-cross is safe on Xtensa up to {MAX_LOCALS}"
            )
        for node, fault in _faults(kernel, known):
            raise GeneratorError(f"{kernel.name}, line {node.lineno}: `{ast.unparse(node)}` {fault}")


def _faults(kernel: ast.FunctionDef, known: Mapping[str, int]) -> Iterator[tuple[ast.expr, str]]:
    waiting: list[ast.AST] = [kernel]
    while waiting:
        node = waiting.pop()
        if isinstance(node, ast.expr) and (value := syntax.fold(node, known)) is not None:
            if value not in LITERALS:
                yield node, f"is {value}, outside viper's literals of {LITERALS[0]} to {LITERALS[-1]}"
        elif not isinstance(node, ast.Name):
            if (
                isinstance(node, ast.Subscript)
                and (index := syntax.fold(node.slice, known) or 0) not in CONSTANT_INDICES
            ):
                yield (
                    node,
                    f"has the constant index {index}; mpy-cross miscompiles all but 0 to 255 on Xtensa",
                )
            waiting += reversed(syntax.children(node))
