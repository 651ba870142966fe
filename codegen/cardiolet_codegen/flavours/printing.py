"""What the flavours share: laying out a function's statements, with the templates' comments."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager

from cardiolet_codegen.tree.function import Function

WIDTH = 110


class Printer:
    def __init__(self, function: Function) -> None:
        self.function = function
        self.lines: list[tuple[str, str]] = []  # each with its `template:line`
        self._comments = dict(function.comments)
        self._indentation = self._origin = ""

    def line(self, text: str) -> None:
        self.lines.append((self._indentation + text, self._origin))

    def long_line(self, text: str) -> None:
        """It may go on in the next before any `+`."""
        row, *terms = text.split(" + ")
        for term in terms:
            if len(self._indentation + row + term) > WIDTH - 3:
                self.line(row)
                row = "   "
            row += f" + {term}"
        self.line(row)

    @contextmanager
    def indented(self) -> Iterator[None]:
        before, self._indentation = self._indentation, self._indentation + "    "
        yield
        self._indentation = before

    def block(self, statements: list[ast.stmt]) -> None:
        with self.indented():
            for node in statements:
                self.open(node)
                self.statement(node)

    def open(self, node: ast.stmt) -> None:
        self._origin = self.function.origin(node.lineno)
        for number in [number for number in self._comments if number <= node.lineno]:
            self.line(self.comment(self._comments.pop(number)))

    def comment(self, text: str) -> str:
        raise NotImplementedError

    def statement(self, node: ast.stmt) -> None:
        raise NotImplementedError
