"""The range proof accepts natural signal processing, refuses planted faults, and never proves a falsehood."""

import contextlib
import random
import re
import shutil
import subprocess
import textwrap
from dataclasses import replace

import pytest

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.flavours import c
from cardiolet_codegen.proof import ProofError, prove
from cardiolet_codegen.proof.witness import load_watched
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Array, Program, Slot

SLOTS = (Slot("_MEAN", -1000, 1000), Slot("_HEAD", 0, 15), Slot("_WIDE", -(2**31), 2**31 - 1))
ARRAYS = (
    Array("state", 3, 0, 0, slots=SLOTS),
    Array("ring", 16, -1000, 1000),
    Array("block", 4, 0, 65535, "H"),
    Array("table", 4, -2, 2**21, values=(1, -2, 3, 2**21)),
)


def kernel(body, name="kernel"):
    return Function(name, "A test.", f"x = ring[0]\ny = ring[1]\n{body}\nreturn 0")


def program(body):
    return Program("0" * 16, (kernel(body),), Function("step", "A test.", "kernel()"), ARRAYS)


def exercise(candidate, proof, rng, runs):
    """Run from states at and between the ends of the declared ranges, watching every value."""
    module = load_watched(candidate.portable, proof)
    cells = [
        (module[array.name], index, array.slots[index] if array.slots else array)
        for array in ARRAYS[:3]
        for index in range(array.length)
    ]
    for _ in range(runs):
        for values, index, limits in cells:
            near_zero = max(limits.low, rng.randint(-3, 3))
            values[index] = rng.choice(
                [limits.low, limits.high, near_zero, rng.randint(limits.low, limits.high)]
            )
        module["step"]()
        assert all(limits.low <= values[index] <= limits.high for values, index, limits in cells)


SAFE = {
    "clamp": "v = state[_WIDE]\nif v > 9:\n v = 9\nelif v < -9:\n v = -9\nring[2] = v",
    "clamp in a slot": "state[_HEAD] += 1\nif state[_HEAD] == 16:\n state[_HEAD] = 0",
    "magnitude": "if x < 0:\n x = -x\nblock[0] = x",
    "magnitude with no branch": "sign = x >> 31\nblock[0] = (x ^ sign) - sign",
    "maximum": "best = 0\nfor i in range(16):\n if ring[i] > best:\n  best = ring[i]\nblock[0] = best",
    "second load": "i = state[_HEAD]\nif ring[i] > 0:\n block[0] = ring[i]",
    "difference": "if x > y:\n block[0] = 1000 // (x - y)",
    "guards": "if x < 0 or x > 15 or not y:\n return 1\nif y >= 0 and y != 0:\n ring[x] = 5 % y",
    "average": "for i in range(16):\n state[_MEAN] += (ring[i] - state[_MEAN]) >> 3",
    "average, unrolled": "m = state[_MEAN]\n" + "d = x - m\nm += d >> 2\n" * 9 + "state[_MEAN] = m",
    "high pass": "for i in range(9):\n x = ring[i]\n x -= y\n y += x >> 5\nring[0] = y",
    "rounded average": "d = x - state[_MEAN] + 4\nstate[_MEAN] += d >> 3",
    "average at two rates": "k = 4\nif y > 0:\n k = 1\nstate[_MEAN] += (x - state[_MEAN]) >> k",
    "leaky sum": "state[_MEAN] += (x >> 4) // 2 - (state[_MEAN] >> 4)",
    "square": "block[0] = (x * x) >> 4",
    "mask": "ring[(state[_WIDE] >> 1) + 3 & 15] = x",
    "sign extension": "state[_WIDE] = ((block[0] ^ 0x8000) - 0x8000) << 16",
    "exact weights": "s = 0\nfor i in range(3):\n for j in range(4):\n  s += table[i] * ring[j] * 80000",
    "slice of a table": "ring[0] = table[state[_HEAD] % 3]",
    "count": "n = 0\nfor i in range(state[_HEAD]):\n if ring[i] < 0:\n  continue\n n += 1\nring[n] = 0",
    "sliding window": "s = 0\nfor i in range(x, x + 8):\n s += ring[i & 15]\nring[0] = s >> 3",
    "downwards": "for i in range(15, 0, -1):\n ring[i] = ring[i - 1]",
    "logarithm": "v = state[_WIDE]\nn = 0\nwhile v > 65535:\n v >>= 1\n n += 1\nring[n] = 0",
    "search": "i = 0\nwhile True:\n if i == 15 or ring[i] > 0:\n  break\n i += 1\nstate[_HEAD] = i",
    "long loop": "for i in range(3000):\n state[_MEAN] += (ring[i // 200] - state[_MEAN]) >> 2",
    "long count": "n = 0\nwhile n < 999:\n n += 1\nring[0] = n",
    "scratch": "ring[2] = 3\nring[3] = 5\nstate[_HEAD] = ring[2 + (x & 1)]",
    "view": "v = ptr32(int(ring) + 4 * (x & 7))\nv[8] = v[(v[0] & 3) << 1]",
    "flag": "state[_HEAD] = 15 * int(x > y)",
}


@pytest.mark.parametrize("body", SAFE.values(), ids=SAFE)
def test_safe_code_is_proved_and_stays_in_its_ranges(body):
    exercise(program(body), prove(program(body)), random.Random(0), runs=20)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("v = (x * y * 2148) >> 20", "`x * y * 2148` may be -2148000000 to 2148000000, outside 32 bits"),
        ("state[_WIDE] += 1", "outside 32 bits"),
        ("v = -state[_WIDE]", "outside 32 bits"),
        ("s = 0\nfor i in range(4):\n s += table[i] * ring[i] * 2", "outside 32 bits"),
        ("s = 0\nwhile x:\n s += 1", "outside 32 bits"),
        ("s = 0\nfor i in range(block[0]):\n s += block[1]", "outside 32 bits"),
        ("v = x // y", "may divide by zero"),
        ("if x >= y:\n v = 9 % (x - y)", "may divide by zero"),
        ("v = state[_WIDE] // 10", "may overflow in the runtime"),
        ("v = ring[state[_HEAD] + 1]", "may be 1 to 16, outside ring's indices (0 to 15)"),
        ("for i in range(16):\n ring[i - 1] = 0", "ring's indices"),
        ("if x < 16:\n ring[x] = 0", "ring's indices"),
        ("ring[2] = 3\nring[state[_HEAD]] = 16\nv = ring[ring[2]]", "ring's indices"),
        ("i = state[_HEAD]\nif ring[i] > 0:\n ring[3] = -1\n block[0] = ring[i]", "the range of block"),
        ("v = 1 << (x & 32)", "a shift's counts"),
        ("ring[0] = x + 1", "the range of ring"),
        ("state[_HEAD] += 1", "`state[_HEAD]` may be 1 to 16, outside its range on return"),
        ("state[_HEAD] = 16\nif x:\n return 1\nstate[_HEAD] = 0", "its range on return"),
        ("state[x & 1] = -1", "the range of _HEAD"),
        ("v = ptr32(int(ring) + 4 * (x & 7))\nx = v[9]", "ring's indices"),
        ("v = ptr32(int(table) + 4 * 1)\nv[0] = 1", "writes to the table"),
        ("v = ptr32(int(ring) + 2)", "not in the part of viper"),
        ("table[0] = 1", "writes to the table"),
        ("if x:\n v = 1\nring[0] = v", "before it is assigned"),
        ("v = abs(x)", "not in the part of viper"),
        ("ring = 0", "not in the part of viper"),
    ],
)
def test_planted_faults_are_named(body, complaint):
    with pytest.raises(ProofError, match=r"kernel, line \d+: .*" + re.escape(complaint)):
        prove(program(body))


@pytest.mark.parametrize(
    "misuse",
    [
        "x = v",
        "v += 1",
        "v = ptr32(int(state) + 4 * 0)",
        "w = ptr32(int(block) + 4 * 0)",
        "w = ptr32(int(v) + 4 * 0)",
    ],
)
def test_a_view_may_only_be_indexed(misuse):
    with pytest.raises(GeneratorError, match=r"may only be indexed|and the width of block"):
        prove(program(f"v = ptr32(int(ring) + 4 * 2)\n{misuse}"))


def test_every_failure_is_listed():
    with pytest.raises(ProofError, match="and 1 more") as caught:
        prove(program("v = ring[x]\nv = 1 // y"))
    assert [failure.expression for failure in caught.value.failures] == ["x", "1 // y"]


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"arrays": (*ARRAYS[:3], replace(ARRAYS[3], length=5))}, "the 5 elements"),
        ({"arrays": (*ARRAYS[:3], replace(ARRAYS[3], typecode="H"))}, "do not fit its type"),
        ({"kernels": (kernel("v = other[0]"),)}, "other is no declared array"),
        ({"kernels": (kernel("v = ("),)}, "kernel, line 3"),
        ({"step": Function("step", "", "kernel(ring)")}, "only call and test kernels"),
        ({"step": Function("step", "", "if kernel():\n ring[0] = 5000")}, "only call and test kernels"),
    ],
)
def test_a_tree_that_is_not_what_it_declares_is_refused(change, complaint):
    with pytest.raises(GeneratorError, match=complaint):
        prove(replace(program("pass"), **change))


def test_a_range_must_hold_the_first_value():
    with pytest.raises(GeneratorError, match="must hold its first value"):
        prove(replace(program("pass"), arrays=(replace(ARRAYS[1], low=1), *ARRAYS[::2], ARRAYS[3])))


def test_the_witness_notices_a_wrong_proof():
    proof = prove(candidate := program("v = x + y"))
    proof.ranges[proof.program.kernels[0].body[2].value] = (-2000, 1999)
    with pytest.raises(AssertionError, match="2000 is outside"):
        exercise(candidate, proof, random.Random(0), runs=200)


def random_body(rng):
    def number():
        return str(rng.choice([-16, -3, -1, 0, 1, 2, 3, 7, 15, 100, 1000]))

    def place():
        return rng.choice(["x", "y", "z", "z", "state[_WIDE]", "ring[2]", f"ring[{rng.choice('xyz')} & 3]"])

    def expression(depth):
        if depth == 0 or rng.random() < 0.2:
            return rng.choice([place, place, number])()
        left, right = expression(depth - 1), expression(depth - 1)
        op = rng.choice(["+", "-", "+", "-", "*", "&", "|", "^", ">>", "<<", "//", "%"])
        if op in (">>", "<<"):
            right = rng.choice(["1", "3", f"({right} & 3)", "k"])
        elif op in ("//", "%"):
            right = rng.choice(["3", "-5", f"(({right} & 7) + 1)", f"(-1 - ({right} & 7))"])
        return f"{rng.choice(['', '', '', '-', '~'])}({left} {op} {right})"

    def test():
        comparison = f"{expression(1)} {rng.choice(['<', '<=', '>', '>=', '==', '!='])} {expression(1)}"
        if rng.random() < 0.3:
            return f"{comparison} {rng.choice(['and', 'or', 'and not'])} {test()}"
        return comparison

    def block(depth, looping):
        return "".join(statement(depth, looping) for _ in range(rng.randint(1, 3)))

    def inner(depth, looping):
        return textwrap.indent(block(depth - 1, looping), " ")

    def statement(depth, looping):
        kind = rng.random() if depth else 1
        if kind < 0.3:
            return f"if {test()}:\n{inner(depth, looping)}else:\n{inner(depth, looping)}"
        if kind < 0.4:
            limits = rng.choice(["3", "y & 3", "x, x + k", "k, -2, -2", "k, y & 7, 3"])
            return f"for {rng.choice('iz')} in range({limits}):\n{inner(depth, True)}"
        if kind < 0.5:
            count = f"n{depth}"
            return f"{count} = 0\nwhile {count} < 4 and ({test()}):\n {count} += 1\n{inner(depth, True)}"
        if kind < 0.65:
            return f"if {test()}:\n {rng.choice(['break', 'continue']) if looping else 'return x'}\n"
        if (target := place()).startswith("ring"):
            return f"{target} = {expression(2)} % 9\n"
        return f"{target} {rng.choice(['=', '=', '+=', '-='])} {expression(2)}\n"

    return f"z = x\nk = y & 3\nstate[_WIDE] = y\n{block(2, False)}{block(2, False)}return x + y + z"


@pytest.mark.slow
@pytest.mark.parametrize("by_invariant", [False, True])
def test_random_kernels_never_leave_their_proved_ranges(by_invariant, monkeypatch):
    if by_invariant:
        monkeypatch.setattr("cardiolet_codegen.proof.statements._UNROLLED_STATEMENTS", 0)
    rng, proved = random.Random(by_invariant), 0
    for _ in range(150):
        candidate = program(random_body(rng))
        try:
            proof = prove(candidate)
        except ProofError:
            continue
        proved += 1
        exercise(candidate, proof, rng, runs=40)
    assert proved > 50


C_MAIN = """
#include <stdio.h>
#include "test.h"
int main(void) {
    static test all;
    int x, y;
    while (scanf("%d %d", &x, &y) == 2) {
        all.ring[0] = (int16_t)x;
        all.ring[1] = (int16_t)y;
        test_step(&all);
        for (size_t i = 0; i < sizeof all.results / 4; i++) printf("%d ", (int)all.results[i]);
    }
    return 0;
}
"""
AWKWARD = (
    "for i in range(3):\n i += 5\n z += i\nz += i",
    "n = 5\nfor i in range(n):\n n -= 1\n z += i",
    "double = x\nself = double // 8\nunused = 1\nz = self % 8 + (double << 3) # a comment \\\nz += 1",
    "z = int(x & 3 == 1) - -y\nif not x * y or x & 1 and y << 1:\n z = ~z",
)


@pytest.mark.slow
def test_random_kernels_give_the_same_in_c_with_no_undefined_behaviour(require, tmp_path):
    require(shutil.which("gcc"), "no gcc")
    rng, kernels = random.Random(2), []
    arrays = (*ARRAYS, Array("results", 60, -(2**31), 2**31 - 1))
    bodies = [f"z = 0\n{body}\nreturn z" for body in AWKWARD]
    while len(kernels) < 60:
        body = bodies.pop() if bodies else random_body(rng)
        told = re.sub(r"(?m)^( *)return (.*)", rf"\1results[{len(kernels)}] = \2\n\1return 0", body)
        alone = replace(program("pass"), kernels=(kernel(told),), arrays=arrays)
        with contextlib.suppress(*[ProofError] * (len(kernels) >= len(AWKWARD))):
            prove(alone)
            kernels.append(kernel(told, f"kernel_{len(kernels)}"))
    step = Function("step", "A test.", "\n".join(f"{each.name}()" for each in kernels))
    whole = Program("0" * 16, tuple(kernels), step, arrays, summary="A test.")
    for name, text in (c.sources(whole, "test") | {"main.c": C_MAIN}).items():
        (tmp_path / name).write_text(text)
    flags = [
        "-std=c99",
        "-pedantic",
        "-Wparentheses",
        "-Wunused",
        "-Werror",
        "-fsanitize=undefined",
        "-fno-sanitize-recover",
    ]
    subprocess.run(["gcc", *flags, "test.c", "main.c", "-o", "test"], cwd=tmp_path, check=True)

    inputs = [
        [rng.choice([-1000, 1000, rng.randint(-4, 4), rng.randint(-999, 999)]) for _ in "xy"]
        for _ in range(200)
    ]
    exec(whole.portable, module := {"const": int})
    wanted = []
    for module["ring"][0], module["ring"][1] in inputs:
        module["step"]()
        wanted += module["results"]
    text = " ".join(str(value) for pair in inputs for value in pair)
    done = subprocess.run(
        [tmp_path / "test"], input=text, capture_output=True, text=True, check=True, timeout=60
    )
    assert list(map(int, done.stdout.split())) == wanted and len(set(wanted)) > 500
