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
        if each.values is None:
            memory.add(each.name, STATE, bytes(each.size_bytes))
        else:
            memory.add(each.name, TABLES, array(each.typecode, each.values).tobytes())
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
        arrays = tuple(
            (name, pointers[name], memory.homes[name], memory.spans[name]) for name in kernel.arguments
        )
        lines += [_definition(kernel, arrays, wide_words), f"_[{number}] = kernel"]
        buffers = ", ".join(_LOCAL[each] for each in memory.arguments(kernel.arguments))
        calls[kernel.name] = f"kernels[{number}]({buffers})"
    (step,) = ast.parse(f"def step(): {_LOCALS}").body
    step.body += syntax.rebuilt(  # type: ignore[attr-defined]
        program.step.body,
        lambda node: ast.Name(calls[ast.unparse(node.func)]) if isinstance(node, ast.Call) else node,
    )
    return "\n".join([*lines, ast.unparse(step), _RESET])


@lru_cache(maxsize=1024)
def _definition(kernel: Function, arrays: tuple[tuple[str, str, str, range], ...], wide_words: bool) -> str:
    """Each of its arrays is a name, a type of pointer, a buffer and a span of that."""
    types, memory = {}, Memory()
    for name, pointer, home, span in arrays:
        types[name], memory.homes[name], memory.spans[name] = pointer, home, span
    return ast.unparse(_kernel(kernel, types, memory, wide_words))


def _kernel(kernel: Function, types: dict[str, str], memory: Memory, wide_words: bool) -> ast.FunctionDef:
    (node,) = ast.parse("@micropython.viper\ndef kernel() -> int: pass").body
    assert isinstance(node, ast.FunctionDef)
    node.body = syntax.rebuilt(kernel.body, lambda each: views.raised(each, kernel.views))
    arrays = {name: name for name in types} | {name: view.array for name, view in kernel.views.items()}
    if wide_words:
        SignExtender({name for name in arrays if types[arrays[name]] == "ptr32"}).visit(node)
    _Shortening(memory.spans if _NEAR[0] in types else {}).visit(node)
    preamble = ast.parse("\n".join(_preamble(node, types, arrays, memory))).body
    count_with_while(node)
    registers.put_harder_operands_first(node)
    node.body[:0] = preamble
    _return_nothing(node)
    return node


class _Shortening(ast.NodeTransformer):
    """Forms that mean the same, and that viper compiles to less code."""

    def __init__(self, spans: dict[str, range]) -> None:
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


def _preamble(
    kernel: ast.FunctionDef, types: dict[str, str], arrays: dict[str, str], memory: Memory
) -> Iterator[str]:
    """The first two locals get the registers. So the buffers arrive in the busiest pointers."""
    used, buffers = registers.uses(kernel), memory.arguments(list(types))
    if not buffers:
        return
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
