"""A kernel, or the `step` that calls the kernels: what a template rendered, parsed once."""

import ast
import re
from collections import Counter
from dataclasses import astuple, dataclass
from functools import cached_property

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.tree import views
from cardiolet_codegen.tree.syntax import in_order, walk


@dataclass(frozen=True)
class Function:
    name: str
    summary: str
    text: str
    origins: tuple[str, ...] = ()  # the `template:line` of each line of that
    stage: str = ""  # whose budget it counts toward
    hot: tuple[str, ...] = ()  # arrays that go first among its arguments

    def __reduce__(self) -> tuple[object, ...]:
        return Function, astuple(self)  # without the tree, which is slower to send than to parse

    @cached_property
    def _parsed(self) -> tuple[list[ast.stmt], dict[str, views.View]]:
        try:
            module = ast.parse(self.text)
            found = views.lower(module)
        except SyntaxError as error:
            raise GeneratorError(f"{self.place(error.lineno or 1)}: {error.msg}") from error
        if "0x" in self.text:
            lines = self.text.encode().split(b"\n")  # the tree counts columns in bytes
            for node in walk(module):
                if isinstance(node, ast.Constant) and lines[node.lineno - 1].startswith(
                    b"0x", node.col_offset
                ):
                    node.kind = "hex"
        return module.body, found

    @property
    def body(self) -> list[ast.stmt]:
        """With indices in place of views. Whoever would change a node must copy it."""
        return self._parsed[0]

    @property
    def views(self) -> dict[str, views.View]:
        return self._parsed[1]

    @cached_property
    def arguments(self) -> tuple[str, ...]:
        """The arrays that it indexes, the most often named first."""
        indexed = Counter(
            node.value.id
            for node in in_order(self.body)
            if isinstance(node, ast.Subscript) and isinstance(node.value, ast.Name)
        )
        viewed = (view.array for view in self.views.values())
        return tuple(dict.fromkeys([*self.hot, *(name for name, _ in indexed.most_common()), *viewed]))

    @cached_property
    def comments(self) -> dict[int, str]:
        """By line. A kernel has no string that could hold a `#`."""
        found = (re.search(r"#\s*(.*)", line) for line in self.text.split("\n"))
        return {number: comment[1] for number, comment in enumerate(found, 1) if comment}

    def origin(self, line: int) -> str:
        return self.origins[line - 1] if line <= len(self.origins) else ""

    def place(self, line: int) -> str:
        """As an error names it."""
        return f"{origin}, in {self.name}" if (origin := self.origin(line)) else f"{self.name}, line {line}"
