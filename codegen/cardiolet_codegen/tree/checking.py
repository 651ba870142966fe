"""What must hold of a program before the proof or any flavour reads it."""

import ast
from collections.abc import Iterator

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Array, Program

_HOLDS = {"B": (0, 0xFF), "H": (0, 0xFFFF), "i": (-(2**31), 2**31 - 1)}


def checked(program: Program) -> Program:
    arrays = {array.name: array for array in program.arrays}
    faults = [
        *(fault for array in program.arrays for fault in _array_faults(array)),
        *(fault for kernel in program.kernels for fault in _kernel_faults(kernel, arrays)),
        *_step_faults(program.step, program.step.body, set(program.stages)),
    ]
    if faults:
        raise GeneratorError(faults[0])
    return program


def _array_faults(array: Array) -> Iterator[str]:
    least, most = _HOLDS[array.typecode]
    if len(array.slots or array.values or range(array.length)) != array.length:
        yield f"{array.name} does not have the {array.length} elements that it declares"
    elif array.values is not None:
        if not least <= min(array.values) <= max(array.values) <= most:
            yield f"the values of {array.name} do not fit its type"
    else:
        for each in array.slots or (array,):
            if not least <= each.low <= 0 <= each.high <= most:
                yield (
                    f"the range of {each.name}, {each.low} to {each.high}, "
                    "must hold its first value, 0, and fit its type"
                )


def _kernel_faults(kernel: Function, arrays: dict[str, Array]) -> Iterator[str]:
    if undeclared := [name for name in kernel.arguments if name not in arrays]:
        yield f"{kernel.place(1)}: {undeclared[0]} is no declared array"
        return
    for name, (array, pointer) in kernel.views.items():
        if name in arrays or pointer != arrays[array].pointer:
            yield f"{kernel.place(1)}: the view {name} needs a name of its own, and the width of {array}"


def _step_faults(step: Function, statements: list[ast.stmt], kernels: set[str]) -> Iterator[str]:
    """An emulated CPU follows it with no interpreter."""
    for statement in statements:
        match statement:
            case ast.Pass() | ast.Return(ast.Constant()):
                pass
            case ast.Expr(ast.Call(ast.Name(name), [])) if name in kernels:
                pass
            case ast.If(
                ast.Call(ast.Name(name), []) | ast.UnaryOp(ast.Not(), ast.Call(ast.Name(name), []))
            ) | ast.While(ast.Call(ast.Name(name), []), _, []) if name in kernels:
                yield from _step_faults(step, statement.body + statement.orelse, kernels)
            case _:
                yield f"{step.place(statement.lineno)}: outside a kernel, code may only call and test kernels"
