"""Putting the firmware's whole-number constants in place of their names, on the way to mpy-cross.

On a board, each name would cost heap, and each use of it a look-up.
"""

import ast
from collections.abc import Iterator, Mapping

from cardiolet_codegen import syntax

Edit = tuple[ast.stmt | ast.expr, str]


def inlined(sources: Mapping[str, str]) -> dict[str, str]:
    """Each module, by its dotted name. Blocks that are only for type checkers go too."""
    known: dict[str, dict[str, int]] = {}
    done: dict[str, str] = {}

    def constants(name: str) -> dict[str, int]:
        if name in sources and name not in known:
            known[name] = {}
            module = syntax.parse(sources[name])
            edits = [edit for statement in module.body for edit in edits_of(statement, known[name])]
            done[name] = _edited(sources[name], edits)
        return known.get(name, {})

    def edits_of(statement: ast.stmt, values: dict[str, int]) -> Iterator[Edit]:
        match statement:
            case ast.If(ast.Name("TYPE_CHECKING")) | ast.Assign([ast.Name("TYPE_CHECKING")]):
                yield statement, ""
            case ast.ImportFrom(str(module), names) if theirs := constants(module):
                values |= {each.name: theirs[each.name] for each in names if each.name in theirs}
                rest = ", ".join(ast.unparse(each) for each in names if each.name not in theirs)
                yield statement, f"from {module} import {rest}" if rest else ""
            case ast.Assign([target], value) if defined := _defined(target, value, values):
                values |= defined
                yield statement, ""
            case _:
                uses = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
                yield from ((node, f"({values[node.id]})") for node in uses if node.id in values)

    for name in sources:
        constants(name)
    return {name: done[name] for name in sources}


def _defined(target: ast.expr, value: ast.expr, known: Mapping[str, int]) -> dict[str, int]:
    """What `NAME = 1`, `A, B = 1, 2` or `A, B = range(2)` defines, if it is nothing but such constants."""
    names = [ast.unparse(each) for each in getattr(target, "elts", [target])]
    match value:
        case ast.Call(ast.Name("range"), limits):
            numbers: list[int | None] = list(range(*(ast.literal_eval(limit) for limit in limits)))
        case _:
            numbers = [syntax.fold(each, known) for each in getattr(value, "elts", [value])]
    if isinstance(value, ast.Tuple) != isinstance(target, ast.Tuple) and not isinstance(value, ast.Call):
        return {}
    found = {name: number for name, number in zip(names, numbers, strict=True) if number is not None}
    return found if len(found) == len(names) and all(name.isupper() for name in names) else {}


def _edited(source: str, edits: list[Edit]) -> str:
    lines = source.encode().split(b"\n")  # the tree counts columns in bytes
    for node, text in sorted(edits, key=lambda edit: (edit[0].lineno, edit[0].col_offset), reverse=True):
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        line = lines[first][: node.col_offset] + text.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line, *[b""] * (last - first)]
    return b"\n".join(lines).decode()
