"""Making the most of viper's few registers: two hold locals, and one the value being worked out."""

import ast
from collections import Counter
from typing import Any

from cardiolet_codegen.tree import syntax

_COMMUTING = (ast.Add, ast.Mult, ast.BitAnd, ast.BitOr, ast.BitXor)
_MIRRORS: dict[type[ast.cmpop], type[ast.cmpop]] = {
    **{ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.GtE: ast.LtE},
    **{ast.Eq: ast.Eq, ast.NotEq: ast.NotEq},
}
_USUAL_TURNS = 8


def uses(node: ast.AST, times: float = 1) -> Counter[str]:
    """A guess at how often each name is used as the code runs."""
    return Counter(_uses(node, times))


def _uses(node: ast.AST, times: float) -> dict[str, Any]:
    match node:
        case ast.Name():
            return {node.id: times}
        case ast.For(iter=ast.Call(args=[ast.Constant(int(turns))])):
            times *= turns
        case ast.For() | ast.While():
            times *= _USUAL_TURNS
        case ast.If():
            times /= 2
    found: dict[str, float] = {}
    for child in ast.iter_child_nodes(node):
        for name, count in _uses(child, times).items():
            found[name] = found.get(name, 0) + count
    return found


def whole_numbers(kernel: ast.FunctionDef) -> list[str]:
    """The locals that are surely `int`. Viper gives each one type for good."""
    names = set()
    for node in syntax.statements(kernel):
        match node:
            case ast.For(ast.Name(name)) | ast.AugAssign(ast.Name(name)):
                names.add(name)
            case ast.Assign([ast.Name(name)], ast.BinOp() | ast.Subscript()):
                names.add(name)
    return sorted(names)


def put_harder_operands_first(kernel: ast.FunctionDef) -> None:
    """A left operand waits on the stack for the right. In a kernel, neither has a side effect."""
    _Ordering().visit(kernel)


def _effort(node: ast.expr) -> int:
    match node:
        case ast.BinOp(left, _, right):
            return 1 + max(_effort(left), _effort(right))
        case ast.Subscript(_, inner) | ast.UnaryOp(_, inner):
            return 1 + _effort(inner)
        case ast.Call(_, [inner]):  # a cast
            return _effort(inner)
    return 0


class _Ordering(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, _COMMUTING) and _effort(node.right) > _effort(node.left):
            node.left, node.right = node.right, node.left
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        match node:
            case ast.Compare(left, [operator], [right]) if type(operator) in _MIRRORS:
                if _effort(right) > _effort(left):
                    return ast.Compare(right, [_MIRRORS[type(operator)]()], [left])
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        if not isinstance(node.target, ast.Name):
            return self.generic_visit(node)
        result = self.visit(ast.BinOp(ast.Name(node.target.id, ast.Load()), node.op, node.value))
        return ast.copy_location(ast.Assign([node.target], result), node)
