"""What goes to mpy-cross, and what is kept from it."""

import pytest

from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.flavours.shrinking import shrunk
from cardiolet_codegen.mpy.compiler import compile_mpy, source_for
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Array, Program


def module(*lines):
    body = "".join(f"    {line}\n" for line in lines)
    return f"_LAST = const(255)\n@micropython.viper\ndef f(p: ptr32, q: ptr16) -> int:\n{body}    return 0\n"


@pytest.mark.parametrize(
    ("board", "number"), [("esp32", 10), ("esp32s3", 10), ("esp32c3", 11), ("esp32c6", 11)]
)
def test_each_board_gets_its_cpu_and_the_same_bytes_every_time(board, number):
    first, second = (compile_mpy.__wrapped__(module("p[0] = 1"), "m", BOARDS[board].arch) for _ in range(2))
    assert first == second
    assert first[:4] == bytes([ord("M"), 6, number << 2 | 3, 31])


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("x = p[256]", "index 256"),
        ("p[-1] = 0", "index -1"),
        ("q[_LAST + 1] += 1", "index 256"),
        ("x = p[p[2 << 7]]", "index 256"),
        ("x = 0x40000000", "literals"),
        ("x = p[0] + (_LAST << 23)", "literals"),
        ("x = -0x40000001", "literals"),
        ("; ".join(f"v{n} = 0" for n in range(199)), "201 locals"),
        ("x = (", "not valid Python"),
        ("x = p[0] / 2", "mpy-cross refused m.py"),
    ],
    ids=lambda text: text[:24],
)
def test_unsafe_code_is_refused_in_one_line(line, complaint):
    with pytest.raises(GeneratorError, match=complaint) as caught:
        compile_mpy(module(line), "m", "rv32imc")
    assert "\n" not in str(caught.value)


def test_the_edges_of_what_is_safe_compile():
    source = module("i = p[_LAST]", "i = p[i + 600]", "i = -0x40000000", "i = 0x3FFFFFFF")
    assert compile_mpy(source + "TABLE = (1 << 40,)\nLAST = TABLE[-1]\n", "m", "xtensawin")


def test_each_board_gets_its_flavour():
    arrays = Array("p", 2, 0, 1), Array("q", 2, 0, 1, "H")
    kernel = Function("f", "A test.", "# why\nv = ptr32(int(p) + 4 * 1)\nv[0] >>= q[p[0]] & 0x1F")
    program = Program("0" * 16, (kernel,), Function("step", "A test.", "f()"), arrays)
    viper, portable = (source_for(program, BOARDS[board]) for board in ("esp32", "portable"))
    assert (
        "def f(p: ptr32, q: ptr16) -> int:" in viper and f"    {kernel.text}".replace("\n", "\n    ") in viper
    )
    assert "    # why\n    v = 1\n    p[v + 0] >>= q[p[0]] & 0x1F" in portable and "ptr" not in portable
    assert "v[0] = v[0] << 32 >> 32 >> (q[p[0] << 32 >> 32] & 31)" in shrunk(program, True)
