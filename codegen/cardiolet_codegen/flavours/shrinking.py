"""The viper module as it goes to mpy-cross: the same kernels, in less of a board's heap and time.

Each array, name and argument costs 20 to 30 bytes for good. So all state becomes one array, and all tables
one bytes constant, which viper reads where it was loaded. A kernel is passed those and finds its own arrays
in them, and is itself an item of one list.
"""

import ast
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from cardiolet_codegen.flavours import registers
from cardiolet_codegen.flavours.counting import count_with_while
from cardiolet_codegen.flavours.desktop import SignExtender
from cardiolet_codegen.mpy import lint
from cardiolet_codegen.tree import syntax, views
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Program

STATE, TABLES = "all_state", "all_tables"
# The arrays that the firmware names.
_SHARED = ("block", "io", "events", "frame", "counts", "scaling", "microvolts")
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


def memory_of(program: Program) -> Memory:
    memory = Memory()
    for each in sorted(program.arrays, key=lambda each: (each.name not in _NEAR, each.name != _NEAR[0])):
        memory.add(each.name, STATE if each.values is None else TABLES, each.content)
    return memory


@lru_cache(maxsize=16)
def shrunk(program: Program, wide_words: bool) -> str:
    """`wide_words` is for the desktop, whose viper counts in 64 bits."""
    memory = memory_of(program)
    lines = [
        "from array import array",
        f"{STATE} = array('i', range({len(memory.buffers[STATE]) // 4}))",  # bytes would double the peak
        f"{TABLES} = {memory.buffers[TABLES]!r}",
        f"_ = [None] * {len(program.kernels)}",
        *(f"{name} = {value!r}" for name, value in program.names.items()),
        *(f"{name} = const({value})" for name, value in program.numbers.items()),
        *(
            f"{name} = memoryview({STATE})[{span.start // 4}:{span.stop // 4}]"
            for name, span in memory.spans.items()
            if name in _SHARED
        ),
    ]
    pointers, calls = {each.name: each.pointer for each in program.arrays}, {}
    for number, kernel in enumerate(program.kernels):
        types = {name: pointers[name] for name in kernel.arguments}
        lines += [_definition(kernel, types, memory, wide_words), f"_[{number}] = kernel"]
        buffers = ", ".join(_LOCAL[each] for each in memory.arguments(kernel.arguments))
        calls[kernel.name] = f"kernels[{number}]({buffers})"
    (step,) = ast.parse(f"def step(): {_LOCALS}").body
    step.body += syntax.rebuilt(  # type: ignore[attr-defined]
        program.step.body,
        lambda node: ast.Name(calls[ast.unparse(node.func)]) if isinstance(node, ast.Call) else node,
    )
    return "\n".join([*lines, ast.unparse(step), _RESET])


def _definition(kernel: Function, types: dict[str, str], memory: Memory, wide_words: bool) -> str:
    spans = {name: memory.spans[name] for name in _NEAR[1:] if name in types and _NEAR[0] in types}
    firsts = tuple(
        (name, span.start // 4) for name, span in spans.items() if span.stop // 4 in lint.CONSTANT_INDICES
    )
    body = _body(kernel, tuple(types.items()), firsts, wide_words)
    arguments, preamble = _entry(body, types, _arrays(kernel), memory)
    heading = f"@micropython.viper\ndef kernel({', '.join(arguments)}){' -> int' * body.returns}:"
    return "\n    ".join([heading, *preamble, *body.lines])


def _arrays(kernel: Function) -> dict[str, str]:
    """The array behind each pointer."""
    return {name: name for name in kernel.arguments} | {
        name: view.array for name, view in kernel.views.items()
    }


class _Body(NamedTuple):
    lines: list[str]
    returns: bool  # a value
    used: Counter[str]
    whole_numbers: list[str]


@lru_cache(maxsize=1024)
def _body(
    kernel: Function,
    types: tuple[tuple[str, str], ...],
    firsts: tuple[tuple[str, int], ...],
    wide_words: bool,
) -> _Body:
    """It hardly depends on where the arrays lie, so models share most of this work."""
    (node,) = ast.parse("def kernel() -> int: pass").body
    assert isinstance(node, ast.FunctionDef)
    node.body = syntax.rebuilt(kernel.body, lambda each: views.raised(each, kernel.views))
    if wide_words:
        SignExtender({name for name, array in _arrays(kernel).items() if (array, "ptr32") in types}).visit(
            node
        )
    _Shortening(dict(firsts)).visit(node)
    used, whole_numbers = registers.uses(node), registers.whole_numbers(node)
    count_with_while(node)
    registers.put_harder_operands_first(node)
    _return_nothing(node)
    return _Body(ast.unparse(ast.Module(node.body, [])).split("\n"), bool(node.returns), used, whole_numbers)


class _Shortening(ast.NodeTransformer):
    """Forms that mean the same, and that viper compiles to less code."""

    def __init__(self, firsts: dict[str, int]) -> None:
        self._firsts = firsts  # of the arrays that the first one's pointer can reach

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        first = isinstance(node.value, ast.Name) and self._firsts.get(node.value.id)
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
    returns = [node for node in syntax.statements(kernel) if isinstance(node, ast.Return)]
    if all(isinstance(node.value, ast.Constant) and node.value.value == 0 for node in returns):
        kernel.returns = None
        for node in returns:
            node.value = None


def _entry(
    body: _Body, types: dict[str, str], arrays: dict[str, str], memory: Memory
) -> tuple[list[str], list[str]]:
    """The arguments and the first lines. Two locals get registers, so the buffers arrive in the busiest."""
    used, buffers, lines = body.used, memory.arguments(list(types)), []
    if not buffers:
        return [], []
    others = sorted(arrays, key=lambda name: -used[name])
    others.remove(first := next(name for name in others if memory.homes[arrays[name]] == buffers[0]))
    holders = dict(zip(buffers, [first, *others], strict=False))
    if len(holders) == 1:  # the first to be set gets the other
        second = max([*others, *body.whole_numbers], key=lambda name: used[name], default=first)
        if second not in types:
            lines.append(
                f"{second} = {types[arrays[second]]}({first})" if second in arrays else f"{second} = 0"
            )
    for name in [*others[len(holders) - 1 :], *reversed(holders.values())]:
        if name in types and used[name]:
            holder, start = holders[memory.homes[name]], memory.spans[name].start
            if start or holder != name:
                lines.append(f"{name} = {types[name]}({f'int({holder}) + {start}' if start else holder})")
    return [f"{name}: {types[arrays[name]]}" for name in holders.values()], lines
