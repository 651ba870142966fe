"""Proving that no input can overflow a generated signal path; see docs/proof.md.

Every array starts inside its declared range. If each kernel, entered with any values in those ranges, is
safe and leaves them in range, then so is every sequence of calls on every sequence of samples.
"""

import ast
from dataclasses import dataclass, replace
from functools import lru_cache

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.proof.ledger import Failure, Ledger
from cardiolet_codegen.proof.statements import KernelProver
from cardiolet_codegen.proof.values import Range
from cardiolet_codegen.tree.checking import checked
from cardiolet_codegen.tree.program import Program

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
    arrays, numbers, ledger = (
        {array.name: array for array in checked(program).arrays},
        program.numbers,
        Ledger(),
    )
    for kernel in program.kernels:
        KernelProver(kernel, {name: arrays[name] for name in kernel.arguments}, numbers, ledger).prove()
    if ledger.failures:
        kernels = {kernel.name: kernel for kernel in program.kernels}
        failures = ledger.failures.values()
        raise ProofError([replace(each, origin=kernels[each.kernel].origin(each.line)) for each in failures])
    return Proof(program, ledger.ranges)
