"""The flavour in C99: a struct of all state, constant tables, and a function for each kernel."""

import ast
from collections.abc import Iterator
from functools import lru_cache

from cardiolet_codegen.flavours.c_functions import HELPERS, FunctionPrinter, c_comment, c_name
from cardiolet_codegen.flavours.python import rows
from cardiolet_codegen.proof import prove
from cardiolet_codegen.tree.program import Array, Program

_TYPES = {
    "uint8_t": (0, 0xFF),
    "int8_t": (-0x80, 0x7F),
    "int16_t": (-0x8000, 0x7FFF),
    "uint16_t": (0, 0xFFFF),
}
_NO_MEMMOVE = """\
// Or gcc would turn the loops that copy into calls of memmove.
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-tree-loop-distribute-patterns")
#endif
"""
_ASSUMPTIONS = """\
// The range proof shows that nothing here overflows, divides by zero or leaves its array. Where an
// operand may be negative, a helper stands in for C's operator. That leaves two things to the compiler:
typedef char int_has_32_bits[sizeof(int) >= 4 ? 1 : -1];
typedef char right_shifts_round_down[(-3 >> 1) == -2 ? 1 : -1];
"""


@lru_cache(maxsize=16)
def sources(program: Program, name: str) -> dict[str, str]:
    """A header and its source, by file name. The proof's ranges say which operators are safe as they are."""
    return {f"{name}.h": "\n".join(_header(program, name)), f"{name}.c": "\n".join(_source(program, name))}


def _type(array: Array) -> str:
    """The narrowest that holds its range, in which the proof keeps it."""
    low, high = (min(array.values), max(array.values)) if array.values else (array.low, array.high)
    fitting = (name for name, (least, most) in _TYPES.items() if least <= low and high <= most)
    return "int32_t" if array.slots else next(fitting, "int32_t")


def _header(program: Program, name: str) -> Iterator[str]:
    yield from map(c_comment, program.summary.replace("`step()`", f"`{name}_step`").splitlines())
    yield f"\n#ifndef {name.upper()}_H\n#define {name.upper()}_H\n\n#include <stdint.h>\n"
    yield '#ifdef __cplusplus\nextern "C" {\n#endif\n'
    port = next(array for array in program.arrays if array.slots)
    yield f"// Slots of `{port.name}`\nenum {{"
    yield from (f"    CARDIOLET{slot.name},  {c_comment(slot.description)}" for slot in port.slots)
    yield f"}};\n\n// All zeros is a fresh start.\ntypedef struct {name} {{"
    # The small ones come first, where an offset takes the least code.
    state = (array for array in program.arrays if array.values is None)
    for array in sorted(state, key=lambda array: (not array.slots, array.length)):
        yield f"    {c_comment(array.description)}\n    {_type(array)} {c_name(array.name)}[{array.length}];"
    yield f"}} {name};\n\n{c_comment(program.step.summary)}\nint32_t {name}_step({name} *self);\n"
    yield "#ifdef __cplusplus\n}\n#endif\n\n#endif\n"


def _source(program: Program, name: str) -> Iterator[str]:
    proof = prove(program)
    program, tested = proof.program, _tested(program)
    printers = [FunctionPrinter(kernel, proof) for kernel in program.kernels]
    definitions = [each.definition(name, each.function.name in tested) for each in printers]
    definitions.append(FunctionPrinter(program.step, proof).definition(name, True))

    yield f'{c_comment(program.summary.splitlines()[0])}\n\n#include "{name}.h"\n\n{_ASSUMPTIONS}'
    yield _NO_MEMMOVE
    yield from (text for helper, text in HELPERS.items() if any(helper in each.helpers for each in printers))
    if program.constants:
        yield "enum {"
        yield from (f"    {c_name(constant)} = {value}," for constant, value in program.constants.items())
        yield "};\n"
    for array in (array for array in program.arrays if array.slots):
        yield f"// Slots of `{array.name}`\nenum {{"
        yield from (f"    {c_name(slot.name)},  {c_comment(slot.description)}" for slot in array.slots)
        yield "};\n"
    read = {array for each in printers for array in each.tables}
    for table in (array for array in program.arrays if array.name in read):
        yield c_comment(table.note)
        yield f"static const {_type(table)} {c_name(table.name)}[{table.length}] = {{\n{rows(table)}\n}};\n"
    yield from definitions


def _tested(program: Program) -> set[str]:
    """The kernels whose results `step` looks at."""
    branches = (
        node for each in program.step.body for node in ast.walk(each) if isinstance(node, ast.If | ast.While)
    )
    return {node.id for branch in branches for node in ast.walk(branch.test) if isinstance(node, ast.Name)}
