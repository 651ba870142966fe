"""Putting the firmware's whole-number constants in place of their names, on the way to mpy-cross.

On a board, each name would cost heap, and each use of it a look-up.
"""

import ast
from collections.abc import Mapping

from cardiolet_codegen.mpy import namespaces
from cardiolet_codegen.tree import syntax


def inlined(sources: Mapping[str, str]) -> dict[str, str]:
    """Each module, by its dotted name. Blocks that are only for type checkers go too."""
    known: dict[str, dict[str, int]] = {}
    done: dict[str, str] = {}

    def constants(name: str) -> dict[str, int]:
        if name in sources and name not in known:
            values = known[name] = {}
            module = syntax.parse(sources[name])
            namespaces.check(name, module, sources)
            module.body = _at_run_time(module.body)
            bindings = namespaces.bindings(module)
            module.body = [statement for statement in module.body if not absorbed(statement, values)]
            for constant in values:
                if bindings[constant] > 1:
                    raise namespaces.refusal(name, module, f"the constant {constant} is bound again")
            for node in syntax.walk(module):
                if isinstance(node, ast.ImportFrom) and any(
                    each.name in constants(node.module or "") for each in node.names
                ):
                    raise namespaces.refusal(name, node, "a constant is imported below the top level")
            done[name] = syntax.source_of(_Substitution(values).visit(module))
        return known.get(name, {})

    def absorbed(statement: ast.stmt, values: dict[str, int]) -> bool:
        """Note the constants that a statement brings. True if nothing is left of it."""
        match statement:
            case ast.ImportFrom(str(module), names):
                theirs = constants(module)
                values |= {
                    each.asname or each.name: theirs[each.name] for each in names if each.name in theirs
                }
                statement.names = [each for each in names if each.name not in theirs]
                return not statement.names
            case ast.Assign([target], value) if defined := _defined(target, value, values):
                values |= defined
                return True
        return False

    for name in sources:
        constants(name)
    return {name: done[name] for name in sources}


def _at_run_time(body: list[ast.stmt]) -> list[ast.stmt]:
    kept = []
    for statement in body:
        match statement:
            case ast.If(ast.Name("TYPE_CHECKING"), _, otherwise):
                kept += otherwise
            case _:
                kept.append(statement)
    return kept


def _defined(target: ast.expr, value: ast.expr, known: Mapping[str, int]) -> dict[str, int]:
    """What `NAME = 1`, `A, B = 1, 2` or `A, B = range(2)` defines, if it is nothing but such constants."""
    numbers: list[int | None]
    match target, value:
        case ast.Name("TYPE_CHECKING"), _:
            return {"TYPE_CHECKING": False}
        case ast.Tuple(targets), ast.Call(ast.Name("range"), arguments):
            limits = [limit for each in arguments if (limit := syntax.fold(each, known)) is not None]
            numbers = list(range(*limits)) if len(limits) == len(arguments) else []
        case ast.Tuple(targets), ast.Tuple(values):
            numbers = [syntax.fold(each, known) for each in values]
        case _:
            targets, numbers = [target], [syntax.fold(value, known)]
    names = [each.id for each in targets if isinstance(each, ast.Name) and each.id.isupper()]
    found = {name: number for name, number in zip(names, numbers, strict=False) if number is not None}
    return found if len(found) == len(targets) == len(numbers) else {}


class _Substitution(ast.NodeTransformer):
    def __init__(self, values: Mapping[str, int]) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.expr:
        # Through the parser, so that a negative number is bracketed where it must be.
        return ast.parse(repr(self._values[node.id]), mode="eval").body if node.id in self._values else node
