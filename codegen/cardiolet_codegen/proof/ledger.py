"""The proof's findings: the range of every expression, and each check that failed."""

import ast
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from cardiolet_codegen.proof.values import Range, Value, hull, within

WORD = (-(2**31), 2**31 - 1)


@dataclass(frozen=True)
class Failure:
    kernel: str
    line: int  # of the kernel
    expression: str
    problem: str
    origin: str = ""  # that line's `template:line`

    def __str__(self) -> str:
        place = f"{self.origin}, in {self.kernel}" if self.origin else f"{self.kernel}, line {self.line}"
        return f"{place}: `{self.expression}` {self.problem}"


@dataclass
class Ledger:
    kernel: str = ""
    ranges: dict[ast.AST, Range] = field(default_factory=dict)
    failures: dict[object, Failure] = field(default_factory=dict)
    _trying: bool = False

    @contextmanager
    def trying(self) -> Iterator[None]:
        """Record nothing: these are guesses at a loop's invariant."""
        before, self._trying = self._trying, True
        try:
            yield
        finally:
            self._trying = before

    def record(self, node: ast.AST, ends: Range) -> None:
        if not self._trying:
            low, high = before = self.ranges.setdefault(node, ends)
            if ends[0] < low or ends[1] > high:
                self.ranges[node] = hull(before, ends)

    def fail(self, node: ast.stmt | ast.expr, problem: str, subject: str | None = None) -> None:
        """Keep the first failure of each line or subject; later ones mostly follow from it."""
        key = self.kernel, subject or node.lineno
        if not self._trying and key not in self.failures:
            expression = subject or ast.unparse(node).splitlines()[0]
            self.failures[key] = Failure(self.kernel, node.lineno, expression, problem)

    def require(
        self, node: ast.stmt | ast.expr, value: Value, allowed: Range, what: str, subject: str | None = None
    ) -> Value:
        """Check a value. One that fails is cut to fit, so that the proof can go on to find other faults."""
        if within(value.range, allowed):
            return value
        low, high = value.range
        self.fail(node, f"may be {low} to {high}, outside {what} ({allowed[0]} to {allowed[1]})", subject)
        return Value.between(*(min(max(end, allowed[0]), allowed[1]) for end in value.range))
