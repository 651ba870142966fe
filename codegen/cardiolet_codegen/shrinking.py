"""The viper module as it goes to mpy-cross: the same kernels, in less of a board's heap.

Each array, name and argument costs 20 to 30 bytes for good. So all state becomes one array, and all tables
one bytes constant, which viper reads where it was loaded. A kernel is passed those and finds its own arrays
in them, and is itself an item of one list.
"""

import ast
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from cardiolet_codegen import lint, syntax
from cardiolet_codegen.counting import count_with_while

STATE, TABLES = "all_state", "all_tables"
_SHARED = (
    "block",
    "io",
    "events",
    "frame",
    "counts",
    "scaling",
    "microvolts",
)  # that the firmware names
# These come first, where an offset takes the least code, and the first one's pointer serves for them all.
_NEAR = ("state", "io", "ages", "states")
_RESET = f"""
def reset():
    for index in range(len({STATE})):
        {STATE}[index] = 0
reset()
"""


@dataclass
class Memory:
    """What the two buffers start as, and where each array lies in one of them."""

    buffers: dict[str, bytes] = field(default_factory=lambda: {STATE: b"", TABLES: b""})
    homes: dict[str, str] = field(default_factory=dict)
    spans: dict[str, range] = field(default_factory=dict)  # in bytes

    def add(self, name: str, home: str, content: bytes) -> None:
        start = len(self.buffers[home])
        self.buffers[home] += content + bytes(-len(content) % 4)
        self.homes[name], self.spans[name] = home, range(start, len(self.buffers[home]))

    def arguments(self, arrays: Sequence[str]) -> list[str]:
        """The buffers that a kernel takes in place of these."""
        return list(dict.fromkeys(self.homes[name] for name in arrays))


def memory_of(module: ast.Module) -> Memory:
    memory = Memory()
    sizes = {}
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("array"), [_, ast.Call(_, [size])])):
                sizes[name] = ast.literal_eval(size)
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("array"), arguments)):
                memory.add(name, TABLES, array(*map(ast.literal_eval, arguments)).tobytes())
    for name in sorted(sizes, key=lambda name: (name not in _NEAR, name != _NEAR[0])):
        memory.add(name, STATE, bytes(sizes[name]))
    return memory


@lru_cache(maxsize=8)
def shrunk(source: str) -> str:
    module = syntax.parse(source)
    memory, kernels = memory_of(module), syntax.kernels(module)
    numbers = {kernel.name: number for number, kernel in enumerate(kernels)}
    lines = [
        "from array import array",
        f"{STATE} = array('i', range({len(memory.buffers[STATE]) // 4}))",  # bytes would double the peak
        f"{TABLES} = {memory.buffers[TABLES]!r}",
        f"_ = [None] * {len(kernels)}",
    ]
    for node in module.body:
        match node:
            case ast.Assign([ast.Name(name)]) if name in memory.spans:
                if name in _SHARED:
                    span = memory.spans[name]
                    lines.append(f"{name} = memoryview({STATE})[{span.start // 4}:{span.stop // 4}]")
            case ast.FunctionDef(name) if name in numbers:
                _Shortening(node, memory).visit(node)
                count_with_while(node)
                _return_nothing(node)
                node.name, node.body = "kernel", [*_pointers(node, memory), *node.body]
                lines += [ast.unparse(node), f"_[{numbers[name]}] = kernel"]
            case ast.FunctionDef("reset"):
                pass
            case _:
                lines.append(ast.unparse(_Calling(memory, numbers).visit(node)))
    return "\n".join([*lines, _RESET])


class _Shortening(ast.NodeTransformer):
    """Forms that mean the same, and that viper compiles to less code."""

    def __init__(self, kernel: ast.FunctionDef, memory: Memory) -> None:
        spans = memory.spans if _NEAR[0] in syntax.pointer_types(kernel) else {}
        self._firsts = {
            name: span.start // 4
            for name, span in spans.items()
            if name in _NEAR[1:] and span.stop // 4 in lint.CONSTANT_INDICES
        }

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        first = self._firsts.get(ast.unparse(node.value))
        if first and all(each.id.isupper() for each in ast.walk(node.slice) if isinstance(each, ast.Name)):
            node.value, node.slice = (
                ast.Name(_NEAR[0], ast.Load()),
                ast.BinOp(ast.Constant(first), ast.Add(), node.slice),
            )
        return node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        match node.target:
            case ast.Subscript(_, index) if not any(
                isinstance(each, ast.Subscript) for each in ast.walk(index)
            ):
                result = ast.BinOp(node.target, node.op, node.value)
                return ast.copy_location(ast.Assign([node.target], result), node)
        return node


def _return_nothing(kernel: ast.FunctionDef) -> None:
    """In place of a 0 that no caller wants, and that takes a call to convert."""
    returns = [node for node in ast.walk(kernel) if isinstance(node, ast.Return)]
    if all(isinstance(node.value, ast.Constant) and node.value.value == 0 for node in returns):
        kernel.returns = None
        for node in returns:
            node.value = None


def _pointers(kernel: ast.FunctionDef, memory: Memory) -> Iterator[ast.stmt]:
    """The buffers arrive in the first arguments, so that the same two arrays still get the registers."""
    types = syntax.pointer_types(kernel)
    names = list(types)
    holders = dict(zip(memory.arguments(names), names, strict=False))
    used = {node.id for node in ast.walk(kernel) if isinstance(node, ast.Name)}
    del kernel.args.args[len(holders) :]
    for name in [*names[len(holders) :], *reversed(holders.values())]:
        holder, start = holders[memory.homes[name]], memory.spans[name].start
        if name in used and (start or holder != name):
            address = f"int({holder}) + {start}" if start else holder
            yield from ast.parse(f"{name} = {types[name]}({address})").body


class _Calling(ast.NodeTransformer):
    def __init__(self, memory: Memory, numbers: dict[str, int]) -> None:
        self._memory, self._numbers = memory, numbers

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if (number := self._numbers.get(ast.unparse(node.func))) is None:
            return self.generic_visit(node)
        buffers = self._memory.arguments(list(map(ast.unparse, node.args)))
        return ast.parse(f"_[{number}]({', '.join(buffers)})", mode="eval").body
