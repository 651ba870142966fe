"""A check on the proof itself: the portable flavour, made to compare every value with its proved range."""

import ast
from typing import Any, NoReturn

from cardiolet_codegen.proof import Proof
from cardiolet_codegen.tree import syntax
from cardiolet_codegen.tree.program import MODULE_NAME


def load_watched(portable: str, proof: Proof) -> dict[str, Any]:
    """The module's globals. Its kernels raise AssertionError at a value that the proof ruled out."""
    module = syntax.parse(portable)
    functions = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
    for kernel in proof.program.kernels:
        proved, body = (
            ast.Module(kernel.body, []),
            ast.Module(functions[kernel.name].body[1:], []),
        )  # after its docstring
        if ast.unparse(proved) != ast.unparse(body):
            raise AssertionError(f"{kernel.name} is printed as something else than was proved")
        twins = zip(syntax.walk(body), syntax.walk(proved), strict=True)
        _Watcher({node: proof.ranges[twin] for node, twin in twins if twin in proof.ranges}).visit(body)
    made: dict[str, Any] = {"const": lambda value: value, "_outside": _outside}
    exec(compile(ast.fix_missing_locations(module), MODULE_NAME, "exec"), made)
    return made


def _outside(value: int, low: int, high: int, line: int) -> NoReturn:
    raise AssertionError(f"line {line}: {value} is outside the proved {low} to {high}")


class _Watcher(ast.NodeTransformer):
    def __init__(self, ranges: dict[ast.AST, tuple[int, int]]) -> None:
        self._ranges = ranges

    def visit(self, node: ast.AST) -> ast.AST:
        if (
            isinstance(node, ast.Assign | ast.AugAssign | ast.Return)
            and node.value
            and node.value not in self._ranges
        ):
            return ast.Expr(_watched(ast.Constant(1), (0, 0), node.lineno))  # proved unreachable
        self.generic_visit(node)
        if isinstance(node, ast.AugAssign):
            before = ast.parse(ast.unparse(node.target), mode="eval").body
            result = _watched(ast.BinOp(before, node.op, node.value), self._ranges[node], node.lineno)
            return ast.Assign([node.target], result)
        if isinstance(node, ast.expr) and node in self._ranges and not isinstance(node, ast.Constant):
            is_target = isinstance(getattr(node, "ctx", None), ast.Store)
            return node if is_target else _watched(node, self._ranges[node], node.lineno)
        return node


def _watched(node: ast.expr, ends: tuple[int, int], line: int) -> ast.expr:
    """`_seen if low <= (_seen := node) <= high else _outside(...)`, since a call for each value is slow."""
    low, high, seen = ast.Constant(ends[0]), ast.Constant(ends[1]), ast.Name("_seen", ast.Load())
    inside = ast.Compare(low, [ast.LtE()] * 2, [ast.NamedExpr(ast.Name("_seen", ast.Store()), node), high])
    complaint = ast.Call(ast.Name("_outside", ast.Load()), [seen, low, high, ast.Constant(line)], [])
    return ast.IfExp(inside, seen, complaint)
