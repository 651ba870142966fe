"""A check on the proof itself: the portable flavour, made to compare every value with its proved range."""

import ast
from typing import Any

from cardiolet_codegen.proof import Proof
from cardiolet_codegen.tree import syntax
from cardiolet_codegen.tree.program import MODULE_NAME


def load_watched(portable: str, proof: Proof) -> dict[str, Any]:
    """The module's globals. Its kernels raise AssertionError at a value that the proof ruled out."""
    module = syntax.parse(portable)
    functions = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
    for kernel in proof.kernels:
        proved, body = ast.Module(kernel.body, []), ast.Module(functions[kernel.name].body, [])
        if ast.dump(proved) != ast.dump(body):
            raise AssertionError(f"{kernel.name} differs between the flavours")
        twins = zip(ast.walk(body), ast.walk(proved), strict=True)
        _Watcher({node: proof.ranges[twin] for node, twin in twins if twin in proof.ranges}).visit(body)
    made: dict[str, Any] = {"const": lambda value: value, "_seen": _seen}
    exec(compile(ast.fix_missing_locations(module), MODULE_NAME, "exec"), made)
    return made


def _seen(value: int, low: int, high: int, line: int) -> int:
    if not low <= value <= high:
        raise AssertionError(f"line {line}: {value} is outside the proved {low} to {high}")
    return value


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
    return ast.Call(ast.Name("_seen", ast.Load()), [node, *map(ast.Constant, (*ends, line))], [])
