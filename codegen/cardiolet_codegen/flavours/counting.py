"""Viper's `for` keeps a second copy of its count. A `while` takes less machine code, and less time."""

import ast
from collections.abc import Iterator

from cardiolet_codegen.tree import syntax


def count_with_while(kernel: ast.FunctionDef) -> None:
    """Rewrite each loop over a range for which that means the same."""
    _Rewriting(shared_counters(kernel.body)).visit(kernel)


def shared_counters(body: list[ast.stmt]) -> set[str]:
    """Names used outside their loops, where a `for` leaves its last value behind, or set inside them."""
    loops = [node for each in body for node in syntax.statements(each) if isinstance(node, ast.For)]
    counters = {loop: ast.unparse(loop.target) for loop in loops}
    in_own_loops = {
        name for loop in loops for name in _names([loop.target, *loop.body]) if name.id == counters[loop]
    }
    outside = {name.id for name in _names(body) if name not in in_own_loops}
    return outside.union(*({counters[loop]} & stored(loop.body) for loop in loops))


def stored(lines: list) -> set[str]:
    return {name.id for name in _names(lines) if isinstance(name.ctx, ast.Store)}


def _names(trees: list) -> Iterator[ast.Name]:
    return (node for node in syntax.in_order(trees) if isinstance(node, ast.Name))


class _Rewriting(syntax.StatementTransformer):
    def __init__(self, outside: set[str]) -> None:
        self._outside = outside

    def visit_For(self, node: ast.For) -> ast.stmt | list[ast.stmt]:
        self.generic_visit(node)
        name, inner = (
            ast.unparse(node.target),
            [each for line in node.body for each in syntax.statements(line)],
        )
        if name in self._outside or node.orelse or any(isinstance(each, ast.Continue) for each in inner):
            return node
        match node.iter:
            case ast.Call(ast.Name("range"), [stop]):
                start, step = "0", 1
            case ast.Call(ast.Name("range"), [first, stop]):
                start, step = ast.unparse(first), 1
            case ast.Call(ast.Name("range"), [first, stop, ast.Constant(int(step))]) if step > 0:
                start = ast.unparse(first)
            case _:
                return node
        end = ast.unparse(stop)
        if name in {each.id for each in _names([stop])}:
            return node
        setting = []
        if not isinstance(stop, ast.Constant | ast.Name) or end in stored(node.body):
            setting, end = [f"{name}__end = {end}"], f"{name}__end"
        lines = ast.parse(
            "\n".join([*setting, f"{name} = {start}", f"while {name} < {end}: {name} += {step}"])
        ).body
        lines[-1].body[:0] = node.body  # type: ignore[attr-defined]
        return lines
