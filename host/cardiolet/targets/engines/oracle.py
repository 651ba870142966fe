"""The host's own run of the integer code, which also shows the branches that a signal never reached."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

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
    tree, branches = _marked(*python.source(program, False), tuple(program.stages))
    module = portable.load(tree)
    # Lists are faster, and a value too wide for its array still shows, as a difference from the target.
    module |= {each.name: list(module[each.name]) for each in program.arrays if each.name != "events"}
    module["_reached"] = reached = [False] * len(branches)
    words = portable.drive(
        module, Feed.of(samples, trace=True, settings=settings, clock=clock, analyses=analyses)
    )
    return words, Reach(len(branches), tuple(sorted(each for each in branches if not reached[each.number])))


@lru_cache(maxsize=8)
def _marked(
    source: str, origins: tuple[str, ...], kernels: tuple[str, ...]
) -> tuple[ast.Module, list[Branch]]:
    """The module with `_reached[number] = True` at the head of each branch."""
    tree = ast.parse(source)
    branches: list[Branch] = []
    for kernel in (node for node in tree.body if isinstance(node, ast.FunctionDef) and node.name in kernels):
        for node in statements(kernel):
            for body in (node.body, node.orelse) if isinstance(node, ast.If | ast.For | ast.While) else ():
                # A branch that opens with a test or a loop is reached only so far as that one's are.
                if body and not isinstance(body[0], ast.If | ast.For | ast.While):
                    template, _, line = origins[body[0].lineno - 1].rpartition(":")
                    code = ast.unparse(body[0]).splitlines()[0]
                    mark = ast.parse(f"_reached[{len(branches)}] = True").body[0]
                    branches.append(Branch(template, int(line), kernel.name, code, len(branches)))
                    body.insert(0, mark)
    return tree, branches
