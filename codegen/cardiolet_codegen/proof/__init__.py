"""Proving that no input can overflow a generated signal path; see docs/proof.md.

Every array starts inside its declared range. If each kernel, entered with any values in those ranges, is
safe and leaves them in range, then so is every sequence of calls on every sequence of samples.
"""

import ast
import json
from dataclasses import dataclass, replace
from functools import lru_cache

from cardiolet_codegen.cache import kept
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.proof.ledger import Failure, Ledger
from cardiolet_codegen.proof.statements import KernelProver
from cardiolet_codegen.proof.values import Range
from cardiolet_codegen.tree.checking import checked
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Array, Program
from cardiolet_codegen.tree.syntax import in_order

__all__ = ["Failure", "Proof", "ProofError", "prove"]


class ProofError(GeneratorError):
    """The message has the first failure, and `failures` has them all."""

    def __init__(self, failures: list[Failure]) -> None:
        more = f" (and {len(failures) - 1} more)" if len(failures) > 1 else ""
        super().__init__(f"cannot prove the arithmetic safe: {failures[0]}{more}")
        self.failures = failures

    def __reduce__(self) -> tuple[object, ...]:
        return ProofError, (self.failures,)


@dataclass(frozen=True)
class Proof:
    program: Program
    ranges: dict[ast.AST, Range]  # of each expression and augmented assignment in it that can be reached

    @property
    def widest_bits(self) -> int:
        return 1 + max((max(high, ~low).bit_length() for low, high in self.ranges.values()), default=0)

    @property
    def summary(self) -> str:
        return (
            f"no overflow, zero divisor or stray index in {len(self.ranges):,} expressions "
            f"of {len(self.program.kernels)} kernels; the widest needs {self.widest_bits} bits"
        )


@lru_cache(maxsize=16)
def prove(program: Program) -> Proof:
    """Raise GeneratorError unless every kernel is safe for every input."""
    arrays, numbers = {array.name: array for array in checked(program).arrays}, program.numbers
    ranges: dict[ast.AST, Range] = {}
    failures: list[Failure] = []
    for kernel in program.kernels:
        try:
            ranges |= _ranges_of(kernel, {name: arrays[name] for name in kernel.arguments}, numbers)
        except ProofError as error:
            failures += error.failures
    if failures:
        raise ProofError(failures)
    return Proof(program, ranges)


def _ranges_of(kernel: Function, arrays: dict[str, Array], numbers: dict[str, int]) -> dict[ast.AST, Range]:
    """The prover is given only what is in the cache's key, so a kept proof is of this very kernel."""
    nodes = list(in_order(kernel.body))
    named = {node.id: numbers[node.id] for node in nodes if isinstance(node, ast.Name) and node.id in numbers}

    def proved() -> bytes:
        KernelProver(kernel, arrays, named, ledger := Ledger()).prove()
        if failures := ledger.failures.values():
            raise ProofError([replace(each, origin=kernel.origin(each.line)) for each in failures])
        return json.dumps([ledger.ranges.get(node) for node in nodes]).encode()

    found = json.loads(kept("proofs", (kernel.text, arrays, named), proved))
    return {node: (ends[0], ends[1]) for node, ends in zip(nodes, found, strict=True) if ends}
