"""The two flavours in Python, as a person would read them: viper, and portable plain Python."""

import ast
import textwrap
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from cardiolet_codegen.flavours.printing import WIDTH, Printer
from cardiolet_codegen.tree import views
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Array, Program
from cardiolet_codegen.tree.syntax import rebuilt


class Source(NamedTuple):
    text: str
    origins: tuple[str, ...]  # the `template:line` of each line that is a function's


@lru_cache(maxsize=16)
def source(program: Program, viper: bool, *, tables_as_bytes: bool = False) -> Source:
    """`tables_as_bytes` is for a board, where building a table from a list takes two words for each value."""
    lines = [(line, "") for part in _opening(program, viper, tables_as_bytes) for line in part.split("\n")]
    pointers = {array.name: array.pointer for array in program.arrays}
    for function in (*program.kernels, program.step):
        in_viper = viper and function is not program.step
        types = tuple(pointers[name] for name in function.arguments) if in_viper else None
        called = tuple(kernel for kernel in program.kernels if f"{kernel.name}(" in function.text)
        lines += [("", ""), ("", ""), *_definition(function, types, called)]
    text, origins = zip(*lines, strict=True)
    return Source("\n".join(text) + "\n", origins)


@lru_cache(maxsize=512)
def _definition(
    function: Function, types: tuple[str, ...] | None, called: tuple[Function, ...]
) -> list[tuple[str, str]]:
    return _Python(function, types, called).definition()


def _opening(program: Program, viper: bool, tables_as_bytes: bool) -> Iterator[str]:
    yield f'"""{program.summary}\n"""\n\nfrom array import array\n'
    if viper:
        yield "import micropython\nfrom micropython import const\n"
    yield from (f"{name} = {value!r}" for name, value in program.names.items())
    yield ""
    yield from (f"{name} = const({value})" for name, value in program.constants.items())
    for array in (array for array in program.arrays if array.slots):
        yield f"\n# Slots of `{array.name}`"
        for number, slot in enumerate(array.slots):
            yield f"{slot.name} = const({number})  # {slot.description}"
    state = [array for array in program.arrays if array.values is None]
    yield ""
    for array in state:
        yield f'# {array.description}\n{array.name} = array("{array.typecode}", bytes({array.size_bytes}))'
    for array in (array for array in program.arrays if array.values is not None):
        values = repr(array.content) if tables_as_bytes else f"[\n{rows(array)}\n]"
        yield f'\n# {array.note}\n{array.name} = array("{array.typecode}", {values})'
    names = textwrap.indent(textwrap.fill(" ".join(f"{array.name}," for array in state), WIDTH - 8), " " * 8)
    yield f'''

def reset():
    """Forget everything, the settings included."""
    for memory in (
{names}
    ):
        for index in range(len(memory)):
            memory[index] = 0'''


def rows(table: Array) -> str:
    """Its values, which C writes in the same way."""
    values, length = table.values or (), table.row_length or table.length
    texts = (
        ", ".join(map(str, values[first : first + length])) + "," for first in range(0, len(values), length)
    )
    lines = (line for text in texts for line in textwrap.wrap(text, WIDTH - 4, break_on_hyphens=False))
    return "\n".join(f"    {line}" for line in lines)


class _Python(Printer):
    def __init__(
        self, function: Function, types: tuple[str, ...] | None, called: tuple[Function, ...]
    ) -> None:
        """`types` are those of its arguments in viper, or None for plain Python."""
        super().__init__(function)
        self._viper, self._types = types is not None, types or ()
        self._kernels = {kernel.name: kernel for kernel in called}

    def definition(self) -> list[tuple[str, str]]:
        function = self.function
        if self._viper:
            arguments = ", ".join(map("{}: {}".format, function.arguments, self._types))
            self.line("@micropython.viper")
            self.line(f"def {function.name}({arguments}) -> int:")
        else:
            self.line(f"def {function.name}({', '.join(function.arguments)}):")
        self.line(f'    """{function.summary}"""')
        self.block(function.body)
        return self.lines

    def comment(self, text: str) -> str:
        return f"# {text}"

    def statement(self, node: ast.stmt, keyword: str = "if") -> None:
        match node:
            case ast.If(test, body, orelse):
                self.line(f"{keyword} {self._text(test)}:")
                self.block(body)
                if len(orelse) == 1 and isinstance(orelse[0], ast.If):
                    self.open(orelse[0])
                    self.statement(orelse[0], "elif")
                elif orelse:
                    self.line("else:")
                    self.block(orelse)
            case ast.For(target, limits, body, []):
                self.line(f"for {self._text(target)} in {self._text(limits)}:")
                self.block(body)
            case ast.While(test, body, []):
                self.line(f"while {self._text(test)}:")
                self.block(body)
            case ast.Assign() | ast.AugAssign() if len(text := self._text(node)) > WIDTH - 8:
                self.long_line(text.replace("= ", "= (", 1) + ")")
            case _:
                for text in self._text(node).split("\n"):
                    self.line(text)

    def _text(self, node: ast.AST) -> str:
        return ast.unparse(rebuilt(node, self._spelt))

    def _spelt(self, node: ast.AST) -> ast.AST:
        match node:
            case ast.Constant(int(number), "hex"):
                return ast.Name(f"0x{number:X}")
            case ast.Call(ast.Name(name) as kernel, []) if name in self._kernels:
                return ast.Call(kernel, [ast.Name(each) for each in self._kernels[name].arguments], [])
        return views.raised(node, self.function.views) if self._viper else node
