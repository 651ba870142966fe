"""Reordering changes no result, and the registers go to the locals of the inner loop."""

import ast
import itertools

import pytest

from cardiolet_codegen.flavours import registers
from cardiolet_codegen.flavours.shrinking import shrunk
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Array, Program


@pytest.mark.parametrize(
    "operator", ["+", "-", "*", "&", "|", "^", "<<", ">>", "//", "%", "<", "<=", ">", ">=", "==", "!="]
)
def test_reordering_keeps_every_result(operator):
    update = f"a {operator}= row[1] + b" if operator[0] not in "=!" and operator not in "<= >=" else "pass"
    source = (
        f"def kernel(a, b, row):\n    first = a {operator} (row[0] + b)\n    {update}\n    return first, a"
    )
    module = ast.parse(source)
    registers.put_harder_operands_first(module.body[0])
    before, after = {}, {}
    exec(source, before)
    exec(ast.unparse(module), after)
    for a, b in itertools.product(range(-3, 6), range(3)):
        assert after["kernel"](a, b, [1, 2]) == before["kernel"](a, b, [1, 2])
    swapped = ast.unparse(module.body[0].body[0].value)[0] != "a"
    assert swapped == (operator not in ("-", "<<", ">>", "//", "%"))


@pytest.mark.parametrize(
    ("body", "first_locals"),
    [
        (
            "row = ptr32(int(data) + 4 * 1)\n    for i in range(9): state[0] = row[0] + row[1]",
            ["row", "state"],
        ),
        ("state[0] = 1\n    for i in range(9): data[i] = i", ["data", "i"]),
        ("flag = data[0] > 0\n    for i in range(9):\n        if flag or flag: state[0] = 1", ["state", "i"]),
    ],
)
def test_the_busiest_locals_come_first(body, first_locals):
    work = Function("work", "A test.", f"{body}\nreturn 0".replace("\n    ", "\n"), hot=("state", "data"))
    arrays = Array("state", 2, 0, 9), Array("data", 10, 0, 9)
    source = shrunk(Program("0" * 16, (work,), Function("step", "A test.", "work()"), arrays), False)
    kernel = next(node for node in ast.parse(source).body if isinstance(node, ast.FunctionDef))
    assert [kernel.args.args[0].arg, kernel.body[0].targets[0].id] == first_locals
