"""Views: pointers into the middle of an array.

    row = ptr32(int(weights) + 4 * first)        means        row = first
    total = row[0] * x[0] + row[1] * x[1]                     total = weights[row + 0] * x[0] + ...

Viper loads `row[1]` with about six instructions fewer than `weights[first + 1]`. The tree has the form on the
right, which is all that the proof, plain Python and C need, and only viper goes back to the left.
"""

import ast
from collections.abc import Mapping
from typing import NamedTuple

from cardiolet_codegen.tree.syntax import walk

_BYTES = {"ptr8": 1, "ptr16": 2, "ptr32": 4}


class View(NamedTuple):
    array: str
    pointer: str


def lower(module: ast.Module) -> dict[str, View]:
    """Put indices in place of views, and give each by name. One that is misused is a SyntaxError."""
    found: dict[str, View] = {}
    understood: set[ast.AST] = set()
    nodes = walk(module)
    for node in nodes:
        match node:
            case ast.Assign(
                [ast.Name(name) as target],
                ast.Call(
                    ast.Name(pointer),
                    [
                        ast.BinOp(
                            ast.Call(ast.Name("int"), [ast.Name(array)]),
                            ast.Add(),
                            ast.BinOp(ast.Constant(size), ast.Mult(), first),
                        )
                    ],
                ),
            ) if _BYTES.get(pointer) == size:
                if found.setdefault(name, view := View(array, pointer)) == view:
                    understood.add(target)
                    node.value = first
    for node in nodes:  # parents come before their children
        match node:
            case ast.Subscript(ast.Name(name) as start, index) if name in found:
                understood.add(start)
                node.value = ast.copy_location(ast.Name(found[name].array, ast.Load()), start)
                node.slice = ast.copy_location(ast.BinOp(start, ast.Add(), index), start)
            case ast.Name(name) if name in found and node not in understood:
                cause = f"the view {name} may only be indexed, or set to a place in one array"
                raise SyntaxError(cause, ("", node.lineno, 0, ""))
    return found


def raised(node: ast.AST, found: Mapping[str, View]) -> ast.AST:
    """One node as viper has it."""
    match node:
        case ast.Assign([ast.Name(name)] as targets, first) if name in found:
            array, pointer = found[name]
            start = ast.Call(ast.Name("int", ast.Load()), [ast.Name(array, ast.Load())], [])
            address = ast.BinOp(start, ast.Add(), ast.BinOp(ast.Constant(_BYTES[pointer]), ast.Mult(), first))
            return ast.copy_location(
                ast.Assign(targets, ast.Call(ast.Name(pointer, ast.Load()), [address], [])), node
            )
        case ast.Subscript(_, ast.BinOp(ast.Name(name) as view, ast.Add(), index), context) if name in found:
            return ast.Subscript(view, index, context)
    return node
