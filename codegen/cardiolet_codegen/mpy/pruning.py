"""Leaving out of a whole firmware what it can never run, since a board keeps all its code on the heap."""

import ast
from collections.abc import Collection, Mapping
from typing import Any

from cardiolet_codegen.tree import syntax


def pruned(
    sources: Mapping[str, str], nones: Mapping[str, Collection[str]], trusted: Collection[str]
) -> dict[str, str]:
    """Each module, without the methods that none names, and the branches that are never taken.

    `nones` has, by module, the expressions that are always None or false, as they are written.
    The functions named in `trusted` are only called rightly, so they lose each `if` that only raises.
    """
    modules = {
        name: _Pruner(nones.get(name, ()), trusted).visit(syntax.parse(text))
        for name, text in sources.items()
    }
    nodes = [node for module in modules.values() for node in syntax.walk(module)]
    named = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    for owner in (node for node in nodes if isinstance(node, ast.ClassDef)):
        owner.body = [
            member
            for member in owner.body
            if not isinstance(member, ast.FunctionDef) or member.name in named or member.name.endswith("__")
        ] or [ast.Pass()]
    return {name: syntax.source_of(ast.fix_missing_locations(module)) for name, module in modules.items()}


def _is_none(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and node.value is None


class _Pruner(ast.NodeTransformer):
    def __init__(self, nones: Collection[str], trusted: Collection[str]) -> None:
        self._nones, self._trusted = nones, trusted

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.stmt:
        if node.name in self._trusted:
            node.body = [
                each
                for each in node.body
                if not (isinstance(each, ast.If) and isinstance(each.body[0], ast.Raise) and _guards(each))
            ]
        self.generic_visit(node)
        return node

    def visit(self, node: ast.AST) -> Any:
        read = isinstance(node, ast.expr) and not isinstance(getattr(node, "ctx", None), ast.Store)
        if read and self._nones and ast.unparse(node) in self._nones:
            return ast.Constant(None)
        return super().visit(node)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        self.generic_visit(node)
        return node.values[0] if isinstance(node.op, ast.And) and _is_none(node.values[0]) else node

    def visit_IfExp(self, node: ast.IfExp) -> ast.expr:
        self.generic_visit(node)
        return node.orelse if _is_none(node.test) else node

    def visit_If(self, node: ast.If) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(node)
        return (node.orelse or ast.Pass()) if _is_none(node.test) else node


def _guards(node: ast.If) -> bool:
    """It raises an error of its own, and does not pass one on."""
    return not node.orelse and isinstance(getattr(node.body[0], "exc", None), ast.Call)
