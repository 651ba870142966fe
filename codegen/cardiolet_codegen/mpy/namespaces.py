"""What a firmware module binds, and the constructs whose meaning inlining and linking could not keep."""

import ast
import re
from collections import Counter
from collections.abc import Collection, Iterator

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.tree import syntax

_REFLECTION = {"globals", "locals", "vars", "dir", "eval", "exec", "__import__", "__name__", "__file__"}
_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Lambda, ast.comprehension)


def refusal(module: str, node: ast.AST, reason: str) -> GeneratorError:
    return GeneratorError(
        f"{module}, line {getattr(node, 'lineno', 1)}: the firmware cannot be linked: {reason}"
    )


def names_bound(node: ast.AST) -> list[str]:
    """By this node itself, in whichever scope."""
    match node:
        case ast.Name():
            return [] if isinstance(node.ctx, ast.Load) else [node.id]
        case ast.Load() | ast.Attribute() | ast.Constant():  # the commonest of those that bind nothing
            return []
        case ast.arg(name):
            return [name]
        case ast.alias(name, other):
            return [other or name.partition(".")[0]]
        case ast.Global(names) | ast.Nonlocal(names):
            return names
    own = getattr(node, "name", None)  # of a function, a class or a caught exception
    return [own] if isinstance(own, str) else []


def bindings(tree: ast.AST) -> Counter[str]:
    """How often each name is bound, in any scope."""
    return Counter(name for node in syntax.walk(tree) for name in names_bound(node))


def global_bindings(statement: ast.stmt) -> Iterator[str]:
    """The names of its module that a top-level statement binds, at once or when a function of it runs."""

    def outside_scopes(node: ast.AST) -> Iterator[str]:
        yield from names_bound(node)
        for child in () if isinstance(node, _SCOPES) else ast.iter_child_nodes(node):
            yield from outside_scopes(child)

    yield from outside_scopes(statement)
    yield from (
        name for node in syntax.walk(statement) if isinstance(node, ast.Global) for name in node.names
    )


def check(name: str, module: ast.Module, modules: Collection[str]) -> None:
    """Refuse what reaches a module's names other than by `from module import name`."""
    for node in syntax.walk(module):
        match node:
            case ast.ImportFrom(_, [ast.alias("*")]):
                raise refusal(name, node, "`import *` hides which names are used")
            case ast.ImportFrom(level=level) if level:
                raise refusal(name, node, "an import is relative")
            case ast.Import(aliases) | ast.ImportFrom(_, aliases):
                parent = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                if any(parent + alias.name in modules for alias in aliases):
                    raise refusal(name, node, "it imports a module whole; import names from it")
            case ast.Name(used) if used in _REFLECTION:
                raise refusal(name, node, f"{used} sees names that linking changes")
            case ast.Name(used) | ast.arg(used) | ast.Attribute(_, used) if re.fullmatch(r"_\d+", used):
                raise refusal(name, node, f"the name {used} is the linker's own")
            case ast.NamedExpr() | ast.Match():
                raise refusal(name, node, "`:=` and `match` bind names where it does not look")
