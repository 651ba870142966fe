"""The viper module as it goes to mpy-cross: the same kernels, in less of a board's heap."""

import ast
import struct
from functools import lru_cache

from cardiolet_codegen import syntax

_SHARED = ("block", "io", "events")  # the arrays that the firmware names


@lru_cache(maxsize=8)
def shrunk(source: str) -> str:
    """Tables become bytes, which viper reads where they were loaded; a list would be built on the heap.

    Arrays and kernels become items of one list, since each name would take about 30 bytes for good.
    """
    module = syntax.parse(source)
    kernels, places = syntax.kernels(module), dict[str, int]()
    body: list[ast.stmt] = []
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("array"), [typecode, values])) if (
                name not in _SHARED
            ):
                if isinstance(values, ast.List):
                    numbers = ast.literal_eval(values)
                    node.value = ast.Constant(
                        struct.pack(f"<{len(numbers)}{ast.literal_eval(typecode)}", *numbers)
                    )
                places[name] = len(places)
            case ast.FunctionDef(name) if node in kernels:
                node.name, places[name] = "kernel", len(places)
                body += [node, *ast.parse(f"_[{places[name]}] = kernel").body]
                continue
        body.append(_Numbering(places).visit(node))
    return f"_ = [None] * {len(places)}\n{ast.unparse(ast.Module(body, []))}\n"


class _Numbering(ast.NodeTransformer):
    def __init__(self, places: dict[str, int]) -> None:
        self._places = places

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id not in self._places:
            return node
        return ast.Subscript(ast.Name("_"), ast.Constant(self._places[node.id]), node.ctx)
