"""The host's own run of the integer code, which also shows the branches that a signal never reached."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from types import CodeType

import numpy as np

from cardiolet.model.settings import Settings
from cardiolet.targets.engines import portable
from cardiolet.targets.engines.feed import Feed
from cardiolet_codegen.flavours import python
from cardiolet_codegen.tree.program import Program
from cardiolet_codegen.tree.syntax import statements


@dataclass(frozen=True, order=True)
class Branch:
    """The body of an `if`, an `else` or a loop in a kernel."""

    template: str
    line: int
    kernel: str
    code: str  # its first statement
    number: int  # a macro can paste several at one line


@dataclass(frozen=True)
class Reach:
    branches: int
    unreached: tuple[Branch, ...]


def pooled_reach(reaches: Iterable[Reach]) -> Reach:
    first, *others = [each for each in reaches if each.branches] or [Reach(0, ())]
    return Reach(
        first.branches,
        tuple(each for each in first.unreached if all(each in other.unreached for other in others)),
    )


def oracle(
    program: Program, samples: np.ndarray, settings: Settings, clock: int, analyses: int
) -> tuple[np.ndarray, Reach]:
    """The records of the portable flavour in CPython, with every block traced."""
    source, origins = python.source(program, False)
    kernels = {f"def {name}": name for name in program.stages}

    def code_of(part: str) -> CodeType:
        return _marked(part)[0] if part.partition("(")[0] in kernels else portable.plain(part)

    module = portable.load(source, code_of)
    # Lists are faster, and a value too wide for its array still shows, as a difference from the target.
    module |= {each.name: list(module[each.name]) for each in program.arrays if each.name != "events"}
    branches: list[Branch] = []
    flags = []
    for lines_above, part in portable.parts_of(source):
        if kernel := kernels.get(part.partition("(")[0]):
            for line, code in (openings := _marked(part)[1]):
                template, _, number = origins[lines_above + line - 1].rpartition(":")
                branches.append(Branch(template, int(number), kernel, code, len(branches)))
            flags.append(module.setdefault(f"_reached_{kernel}", [False] * len(openings)))
    words = portable.drive(
        module, Feed.of(samples, trace=True, settings=settings, clock=clock, analyses=analyses)
    )
    reached = list(chain(*flags))
    return words, Reach(len(branches), tuple(sorted(each for each in branches if not reached[each.number])))


@lru_cache(maxsize=512)
def _marked(definition: str) -> tuple[CodeType, list[tuple[int, str]]]:
    """A kernel that sets a flag at the head of each branch, and the line and first statement of those."""
    tree = ast.parse(definition)
    (kernel,) = tree.body
    assert isinstance(kernel, ast.FunctionDef)
    openings: list[tuple[int, str]] = []
    for node in statements(kernel):
        for body in (node.body, node.orelse) if isinstance(node, ast.If | ast.For | ast.While) else ():
            # A branch that opens with a test or a loop is reached only so far as that one's are.
            if body and not isinstance(body[0], ast.If | ast.For | ast.While):
                mark = ast.parse(f"_reached_{kernel.name}[{len(openings)}] = True").body[0]
                openings.append((body[0].lineno, ast.unparse(body[0]).splitlines()[0]))
                body.insert(0, mark)
    return portable.compiled(tree), openings
