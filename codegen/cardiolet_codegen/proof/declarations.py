"""Checking that a program's declarations describe its source, since the proof rests on them."""

import ast
from array import array as machine_array
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any

from cardiolet_codegen.proof.ledger import WORD
from cardiolet_codegen.proof.state import declared_range
from cardiolet_codegen.proof.values import within
from cardiolet_codegen.tree import syntax
from cardiolet_codegen.tree.program import MODULE_NAME, Array

_HOLDS = {"B": (0, 0xFF), "H": (0, 0xFFFF), "i": WORD}


def mismatches(module: ast.Module, arrays: Mapping[str, Array]) -> Iterator[str]:
    made: dict[str, Any] = dict.fromkeys(array.pointer for array in arrays.values())
    made |= {"const": lambda value: value, "micropython": SimpleNamespace(viper=lambda function: function)}
    definitions = [node for node in module.body if not _imports_micropython(node)]
    exec(compile(ast.Module(definitions, []), MODULE_NAME, "exec"), made)
    for array in arrays.values():
        yield from _array_mismatches(array, made.get(array.name))

    parameters = {kernel.name: syntax.pointer_types(kernel) for kernel in syntax.kernels(module)}
    for kernel, pointers in parameters.items():
        for name, pointer in pointers.items():
            if name not in arrays or pointer != arrays[name].pointer:
                yield f"{kernel} takes `{name}: {pointer}`, which is no declared array of that width"
    for node in ast.walk(module):
        match node:
            case ast.Call(ast.Name(kernel), arguments) if kernel in parameters:
                if list(map(ast.unparse, arguments)) != list(parameters[kernel]):
                    yield f"line {node.lineno}: `{ast.unparse(node)}` must pass the arrays that it names"


def _imports_micropython(node: ast.stmt) -> bool:
    return isinstance(node, ast.Import | ast.ImportFrom) and "micropython" in ast.unparse(node)


def _array_mismatches(array: Array, actual: object) -> Iterator[str]:
    initial = [0] * array.length if array.values is None else list(array.values)
    if not (
        isinstance(actual, machine_array)
        and (actual.typecode, len(actual), actual.tolist()) == (array.typecode, array.length, initial)
    ):
        yield f"{array.name} differs from its declaration in type, length or first values"
    elif len(array.slots) not in (0, array.length):
        yield f"{array.name} has {len(array.slots)} slots for {array.length} elements"
    elif array.values is None:
        for index in range(len(array.slots) or 1):
            low, high = declared_range(array, index, index)
            if not (low <= 0 <= high and within((low, high), _HOLDS[array.typecode])):
                name = array.slots[index].name if array.slots else array.name
                yield f"the range of {name}, {low} to {high}, must hold its first value, 0, and fit its type"
