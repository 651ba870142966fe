"""The module's `step()` as a graph of kernel calls, which an emulated CPU can follow with no interpreter."""

import ast
from dataclasses import dataclass

from cardiolet_codegen.tree.program import Program


@dataclass(eq=False)
class Call:
    """One call site. After it comes another, or what `step` returns."""

    kernel: str
    arguments: tuple[str, ...]
    if_zero: "Call | bool" = False
    otherwise: "Call | bool" = False


def graph(program: Program) -> tuple[Call | bool, list[Call]]:
    """Where `step` starts, and all of its calls."""
    arguments = {kernel.name: kernel.arguments for kernel in program.kernels}
    calls: list[Call] = []

    def branch(test: ast.expr, if_true: Call | bool, if_false: Call | bool) -> Call:
        if isinstance(test, ast.UnaryOp):
            return branch(test.operand, if_false, if_true)
        kernel = ast.unparse(test).removesuffix("()")
        calls.append(Call(kernel, arguments[kernel], if_false, if_true))
        return calls[-1]

    def link(statements: list[ast.stmt], after: Call | bool) -> Call | bool:
        for statement in reversed(statements):
            match statement:
                case ast.Return(ast.Constant(value)):
                    after = bool(value)
                case ast.Expr(call):
                    after = branch(call, after, after)
                case ast.If(test, body, orelse):
                    after = branch(test, link(body, after), link(orelse, after))
                case ast.While(test, body):
                    after = loop = branch(test, False, after)
                    loop.otherwise = link(body, loop)
        return after

    return link(program.step.body, False), calls
