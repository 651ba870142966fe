"""Reading and copying Python's syntax trees, of kernels and of the firmware alike."""

import ast
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from cardiolet_codegen.errors import GeneratorError

OPERATORS: dict[type[ast.operator], Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.LShift: operator.lshift,
    ast.RShift: operator.rshift,
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.BitXor: operator.xor,
}
_UNARY_OPERATORS: dict[type[ast.unaryop], Callable[[int], int]] = {
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Invert: operator.invert,
}


def parse(source: str) -> ast.Module:
    try:
        return ast.parse(source)
    except SyntaxError as error:
        raise GeneratorError(f"line {error.lineno} is not valid Python: {error.msg}") from error


def kernels(module: ast.Module) -> list[ast.FunctionDef]:
    """The viper functions, in order of definition."""
    return [
        node
        for node in module.body
        if isinstance(node, ast.FunctionDef)
        and any(ast.unparse(decorator) == "micropython.viper" for decorator in node.decorator_list)
    ]


def pointer_types(kernel: ast.FunctionDef) -> dict[str, str]:
    """Each argument's annotation, such as "ptr32"."""
    return {arg.arg: ast.unparse(arg.annotation) if arg.annotation else "" for arg in kernel.args.args}


def constants(module: ast.Module) -> dict[str, int]:
    """The value of each `NAME = const(...)`."""
    found: dict[str, int] = {}
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"), [argument])):
                if (value := fold(argument, found)) is not None:
                    found[name] = value
    return found


def fold(node: ast.AST, known: Mapping[str, int]) -> int | None:
    """The integer that MicroPython's parser would put in this expression's place, if any."""
    match node:  # with no sub-patterns, which are slow
        case ast.Name():
            return known.get(node.id)
        case ast.Constant() if type(node.value) is int:
            return node.value
        case ast.BinOp() if type(node.op) in OPERATORS:
            if (second := fold(node.right, known)) is not None and (
                first := fold(node.left, known)
            ) is not None:
                try:
                    return OPERATORS[type(node.op)](first, second)
                except (ZeroDivisionError, ValueError):
                    return None
        case ast.UnaryOp() if type(node.op) in _UNARY_OPERATORS:
            if (inner := fold(node.operand, known)) is not None:
                return _UNARY_OPERATORS[type(node.op)](inner)
    return None


def source_of(module: ast.Module) -> str:
    """As `ast.unparse`, but `a, b = c, d` gets no brackets, with which MicroPython would allocate a tuple."""
    for node in statements(module):
        match node:
            case ast.Assign([ast.Tuple()], ast.Tuple([_, _, *_]) as values):
                node.value = ast.Name(ast.unparse(values)[1:-1])
    return ast.unparse(module) + "\n"


def children(node: ast.AST) -> list[ast.AST]:
    """As `ast.iter_child_nodes`, in half its time."""
    found: list[ast.AST] = []
    for name in node._fields:
        if isinstance(child := getattr(node, name, None), ast.AST):
            found.append(child)
        elif isinstance(child, list):
            found += [each for each in child if isinstance(each, ast.AST)]
    return found


def in_order(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """Every node under these, each before its children."""
    waiting = list(nodes)[::-1]
    while waiting:
        yield (node := waiting.pop())
        if node._fields:
            waiting += reversed(children(node))


def walk(top: ast.AST) -> list[ast.AST]:
    """In the order of `ast.walk`."""
    found = [top]
    for node in found:
        if node._fields:
            found += children(node)
    return found


def statements(top: ast.AST) -> list[ast.AST]:
    """The same without the expressions, which are most of a tree."""
    found = [top]
    for node in found:
        found += [child for child in children(node) if not isinstance(child, ast.expr)]
    return found


class StatementTransformer(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> Any:
        return node if isinstance(node, ast.expr) else super().visit(node)


def rebuilt(node: Any, change: Callable[[ast.AST], ast.AST]) -> Any:
    """A copy of a node or a list of them, with each changed after its children."""
    if isinstance(node, list):
        return [rebuilt(each, change) for each in node]
    if not isinstance(node, (ast.expr, ast.stmt)):
        return node
    copy = type(node).__new__(type(node))
    parts = vars(copy)
    parts |= vars(node)
    for name in node._fields:
        if isinstance(part := parts.get(name), (list, ast.expr)):
            parts[name] = rebuilt(part, change)
    return change(copy)
