"""Views: pointers into the middle of an array.

    row = ptr32(int(weights) + 4 * first)        means        row = first
    total = row[0] * x[0] + row[1] * x[1]                     total = weights[row + 0] * x[0] + ...

Viper loads `row[1]` with about six instructions fewer than `weights[first + 1]`. Plain Python has no such
pointer, so the portable flavour and the range proof take the form on the right.
"""

import ast
from collections.abc import Iterator

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.tree import syntax

_BYTES = {"ptr8": 1, "ptr16": 2, "ptr32": 4}


def arrays_of(function: ast.FunctionDef) -> dict[str, str]:
    """The array behind each of a function's views."""
    return {view[0].id: view[1] for view in map(_as_view, ast.walk(function)) if view}


def lowered(source: str) -> str:
    """The source with indices in place of views. Comments and line numbers stay as they are."""
    if "= ptr" not in source:
        return source
    functions = (node for node in syntax.parse(source).body if isinstance(node, ast.FunctionDef))
    edits = [edit for function in functions for edit in _edits(function)]
    lines = source.encode().split(b"\n")  # the tree counts columns in bytes
    for line, start, end, text in sorted(edits, reverse=True):
        lines[line - 1] = lines[line - 1][:start] + text.encode() + lines[line - 1][end:]
    return b"\n".join(lines).decode()


def _as_view(node: ast.AST) -> tuple[ast.Name, str, ast.expr, ast.expr] | None:
    """The view's name, its array, its first index, and the whole cast."""
    match node:
        case ast.Assign(
            [ast.Name() as name], ast.Call(ast.Name("ptr8" | "ptr16" | "ptr32" as pointer), [address]) as cast
        ):
            match address:
                case ast.BinOp(ast.Call(ast.Name("int"), [ast.Name(array)]), ast.Add(), offset):
                    match offset:
                        case ast.BinOp(ast.Constant(size), ast.Mult(), first) if size == _BYTES[pointer]:
                            return name, array, first, cast
    return None


def _edits(function: ast.FunctionDef) -> Iterator[tuple[int, int, int, str]]:
    """Each is a line, the columns to replace, and the text to put there."""
    arrays = arrays_of(function)
    pointers = syntax.pointer_types(function)
    understood: set[ast.AST] = set()
    for node in ast.walk(function) if arrays else ():  # parents come before their children
        if not isinstance(node, ast.Assign | ast.Subscript | ast.Name):
            continue
        one_line = node.lineno == node.end_lineno
        if view := _as_view(node):
            name, array, first, cast = view
            same_width = pointers.get(array) in (ast.unparse(cast).partition("(")[0], "")
            if one_line and same_width and arrays[name.id] == array and name.id not in pointers:
                understood.add(name)
                yield node.lineno, cast.col_offset, first.col_offset, ""
                yield node.lineno, first.end_col_offset or 0, cast.end_col_offset or 0, ""
        elif isinstance(node, ast.Subscript) and isinstance(node.value, ast.Name):
            if node.value.id in arrays and one_line:
                understood.add(node.value)
                index, view_name = node.slice, node.value.id
                opening, closing = ("", "]") if isinstance(index, ast.Constant | ast.Name) else ("(", ")]")
                start = f"{arrays[view_name]}[{view_name} + {opening}"
                yield node.lineno, node.col_offset, index.col_offset, start
                yield node.lineno, index.end_col_offset or 0, node.end_col_offset or 0, closing
        elif isinstance(node, ast.Name) and node.id in arrays and node not in understood:
            raise GeneratorError(
                f"{function.name}, line {node.lineno}: the view {node.id} may only be indexed, or set on one "
                "line to a place in one argument of the same width"
            )
