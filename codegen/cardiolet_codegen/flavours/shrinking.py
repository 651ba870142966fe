"""The viper module as it goes to mpy-cross: the same kernels, in less of a board's heap and time.

Each array, name and argument costs 20 to 30 bytes for good. So all state becomes one array, and all tables
one bytes constant, which viper reads where it was loaded. A kernel is passed those and finds its own arrays
in them, and is itself an item of one list.
"""

import ast
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from cardiolet_codegen.flavours import registers
from cardiolet_codegen.flavours.counting import count_with_while
from cardiolet_codegen.mpy import lint
from cardiolet_codegen.tree import syntax, views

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
# `step` keeps these in locals, since each use of a global takes a search.
_LOCAL = {STATE: "state", TABLES: "tables"}
_LOCALS = f"kernels = _; {_LOCAL[STATE]} = {STATE}; {_LOCAL[TABLES]} = {TABLES}"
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
                preamble = ast.parse("\n".join(_preamble(node, memory))).body
                count_with_while(node)
                registers.put_harder_operands_first(node)
                node.name, node.body = "kernel", [*preamble, *node.body]
                _return_nothing(node)
                lines += [ast.unparse(node), f"_[{numbers[name]}] = kernel"]
            case ast.FunctionDef("reset"):
                pass
            case ast.FunctionDef("step"):
                node.body[:0] = ast.parse(_LOCALS).body
                lines.append(ast.unparse(_Calling(memory, numbers).visit(node)))
            case _:
                lines.append(ast.unparse(node))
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


def _preamble(kernel: ast.FunctionDef, memory: Memory) -> Iterator[str]:
    """The first two locals get the registers. So the buffers arrive in the busiest pointers."""
    types, used = syntax.pointer_types(kernel), registers.uses(kernel)
    arrays = {name: name for name in types} | views.arrays_of(kernel)
    buffers = memory.arguments(list(types))
    others = sorted(arrays, key=lambda name: -used[name])
    others.remove(first := next(name for name in others if memory.homes[arrays[name]] == buffers[0]))
    holders = dict(zip(buffers, [first, *others], strict=False))
    kernel.args.args = [ast.arg(name, ast.Name(types[arrays[name]])) for name in holders.values()]
    if len(holders) == 1:  # the first to be set gets the other
        second = max([*others, *registers.whole_numbers(kernel)], key=lambda name: used[name], default=first)
        if second not in types:
            yield f"{second} = {types[arrays[second]]}({first})" if second in arrays else f"{second} = 0"
    for name in [*others[len(holders) - 1 :], *reversed(holders.values())]:
        if name in types and used[name]:
            holder, start = holders[memory.homes[name]], memory.spans[name].start
            if start or holder != name:
                yield f"{name} = {types[name]}({f'int({holder}) + {start}' if start else holder})"


class _Calling(ast.NodeTransformer):
    def __init__(self, memory: Memory, numbers: dict[str, int]) -> None:
        self._memory, self._numbers = memory, numbers

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if (number := self._numbers.get(ast.unparse(node.func))) is None:
            return self.generic_visit(node)
        buffers = self._memory.arguments(list(map(ast.unparse, node.args)))
        arguments = ", ".join(_LOCAL[buffer] for buffer in buffers)
        return ast.parse(f"kernels[{number}]({arguments})", mode="eval").body
