"""The module's `step()` as a graph of kernel calls, which an emulated CPU can follow with no interpreter."""

import ast
from dataclasses import dataclass

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.tree import syntax


@dataclass(eq=False)
class Call:
    """One call site. After it comes another, or what `step` returns."""

    kernel: str
    arguments: tuple[str, ...]
    if_zero: "Call | bool" = False
    otherwise: "Call | bool" = False


def graph(module: ast.Module) -> tuple[Call | bool, list[Call]]:
    """Where `step` starts, and all of its calls."""
    step = next(node for node in module.body if isinstance(node, ast.FunctionDef) and node.name == "step")
    kernels = {kernel.name for kernel in syntax.kernels(module)}
    calls: list[Call] = []

    def branch(test: ast.expr, if_true: Call | bool, if_false: Call | bool) -> Call:
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                return branch(operand, if_false, if_true)
            case ast.Call(ast.Name(kernel), arguments) if kernel in kernels:
                calls.append(Call(kernel, tuple(map(ast.unparse, arguments)), if_false, if_true))
                return calls[-1]
        raise GeneratorError(f"step, line {test.lineno}: `{ast.unparse(test)}` is not a kernel call")

    def link(statements: list[ast.stmt], after: Call | bool) -> Call | bool:
        for statement in reversed(statements):
            match statement:
                case ast.Pass() | ast.Expr(ast.Constant()):
                    pass
                case ast.Return(ast.Constant(value)):
                    after = bool(value)
                case ast.Expr(call):
                    after = branch(call, after, after)
                case ast.If(test, body, orelse):
                    after = branch(test, link(body, after), link(orelse, after))
                case ast.While(ast.Call() as test, body, []):
                    after = loop = branch(test, False, after)
                    loop.otherwise = link(body, loop)
                case _:
                    raise GeneratorError(f"step, line {statement.lineno}: it may only call and test kernels")
        return after

    return link(step.body, False), calls
