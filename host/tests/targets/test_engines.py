"""The engines, on a small signal path whose answers NumPy can give."""

import re
import textwrap
from itertools import pairwise

import numpy as np
import pytest

from cardiolet.errors import CardioletError
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.engines import desktop, xtensa
from cardiolet_codegen.tree.checking import checked
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Array, Program

SOURCE = """
from array import array
_FILL = const(0)
_LEFT = const(1)
_MEAN = const(2)
NAMES = ("a", (1, -2, None, b"x"), 1 << 40)
block = array("H", bytes(256))
io = array("i", bytes(64))
events = array("i", bytes(64))
state = array("i", bytes(12))
frame = array("i", bytes(128))
divisors = array("i", (-7, 5, 1))

@micropython.viper
def gather(state: ptr32, block: ptr16, io: ptr32, frame: ptr32) -> int:
    while io[1] < io[0]:
        frame[state[_FILL]] = (block[io[1]] ^ 0x8000) - 0x8000
        io[1] += 1
        io[5] += 1
        state[_FILL] += 1
        if state[_FILL] == 32:
            state[_FILL] = 0
            state[_LEFT] = 3
            return 1
    return 0

@micropython.viper
def average(state: ptr32, frame: ptr32, events: ptr32, io: ptr32) -> int:
    for index in range(32):
        state[_MEAN] += frame[index]
    state[_MEAN] >>= 5
    events[0] = io[5]
    events[1] = io[4]
    events[2] = state[_MEAN]
    io[3] = 3
    return io[2]

@micropython.viper
def pending(state: ptr32) -> int:
    state[_LEFT] -= 1
    return state[_LEFT] + 1

@micropython.viper
def divide(state: ptr32, divisors: ptr32, events: ptr32, io: ptr32) -> int:
    record = ptr32(int(events) + 4 * io[3])
    divisor = ptr32(int(divisors) + 4 * (state[_LEFT] - 1))
    record[0] = state[_MEAN] // divisor[1]
    record[1] = state[_MEAN] % divisor[1]
    io[3] += 2
    return 0

def step():
    if not gather(state, block, io, frame):
        return False
    if average(state, frame, events, io):
        while pending(state):
            divide(state, divisors, events, io)
    else:
        pass
    return True
"""
SAMPLES = np.random.default_rng(0).integers(-32768, 32768, 1000).astype(np.int16)


def program(source=SOURCE):
    lengths = {"io": 16, "events": 16, "state": 3, "frame": 32}
    arrays = (
        Array("block", 128, 0, 65535, "H"),
        *(Array(name, length, -(2**31), 2**31 - 1) for name, length in lengths.items()),
        Array("divisors", 3, -7, 5, values=(-7, 5, 1)),
    )
    constants = {name: int(value) for name, value in re.findall(r"(\w+) = const\((\d+)\)", source)}
    *kernels, step = (
        Function(
            name,
            "A test.",
            textwrap.dedent(re.sub(r"(?<!ptr32)\((state|io|events)[a-z, ]*\)(?=:|\n)", "()", body)),
        )
        for name, body in re.findall(r"def (\w+).*\n((?:    .*\n)+)", source)
    )
    return checked(Program("0" * 16, tuple(kernels), step, arrays, constants))


def expected(samples, traced=lambda frame: True, mains_hz=60, clock=0):
    words, mean = [], 0
    for frame in range(len(samples) // 32):
        mean = (mean + int(samples[32 * frame : 32 * frame + 32].sum())) >> 5
        words += [clock + 32 * frame + 32, mains_hz, mean]
        if traced(frame):
            words += [*divmod(mean, 1), *divmod(mean, 5), *divmod(mean, -7)]
    return words


@pytest.fixture(params=engines.ENGINES)
def engine(request, require):
    require(engines.available(request.param), f"no {request.param} engine")
    return request.param


@pytest.fixture(params=["rv32", "xtensa"])
def cpu(request, require):
    require(engines.available(request.param), "no qemu-system-xtensa")
    return request.param


@pytest.mark.parametrize("block", [1, 37, 128])
def test_answers_do_not_depend_on_engine_or_block(engine, block):
    done = []
    words = engines.run(
        engine,
        program(),
        SAMPLES,
        block=block,
        trace=True,
        settings=Settings(mains_hz=50),
        clock=4096,
        progress=done.append,
    )
    assert words.dtype == np.int32
    assert words.tolist() == expected(SAMPLES, mains_hz=50, clock=4096)
    assert sum(done) == len(SAMPLES)


def test_trace_can_change_with_each_block(engine):
    flags = [number % 3 == 0 for number in range(16)]
    words = engines.run(engine, program(), SAMPLES, block=64, trace=flags)
    assert words.tolist() == expected(SAMPLES, lambda frame: flags[frame // 2])


def test_no_samples_give_no_words(engine):
    assert engines.run(engine, program(), SAMPLES[:0]).size == 0


def test_only_the_portable_flavour_traps_an_overflow():
    faulty = program(SOURCE.replace("events[2] = state[_MEAN]", "events[2] = state[_MEAN] << 24"))
    with pytest.raises(CardioletError, match=r"average, line \d+: stored a value"):
        engines.run("portable", faulty, SAMPLES)
    wrapped = np.array(expected(SAMPLES, lambda frame: False), np.int32)[2::3] << 24
    assert np.array_equal(engines.run("rv32", faulty, SAMPLES)[2::3], wrapped)


def test_a_call_into_the_runtime_is_an_error(cpu):
    with pytest.raises(CardioletError, match="runtime"):
        engines.run(cpu, program(SOURCE.replace("return io[2]", "return int(abs(1))")), SAMPLES)


def test_an_xtensa_exception_is_an_error_and_no_hang(require):
    require(engines.available("xtensa"), "no qemu-system-xtensa")
    with pytest.raises(CardioletError, match="faulted"):
        engines.run("xtensa", program(SOURCE.replace("return io[2]", "return 1 // io[2]")), SAMPLES)


@pytest.mark.slow
@pytest.mark.parametrize("action", [engines.run, engines.count])
def test_a_kernel_that_never_returns_is_an_error(cpu, action, monkeypatch):
    monkeypatch.setattr(f"cardiolet.targets.engines.{cpu}.TIME_LIMIT_S", 0.3)
    endless = program(SOURCE.replace("    return io[2]", "    while io[4]:\n        pass\n    return 0"))
    with pytest.raises(CardioletError, match="no result after"):
        action(cpu, endless, SAMPLES)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["desktop", "portable"])
@pytest.mark.parametrize("code", ["while io[4]:\n        pass", "io[1] = 0"], ids=["a loop", "no progress"])
def test_a_kernel_that_never_ends_leaves_no_engine_running(engine, code, require, monkeypatch):
    require(engines.available(engine), "no desktop MicroPython")
    monkeypatch.setattr("cardiolet.targets.engines.desktop.TIME_LIMIT_S", 2)
    endless = program(SOURCE.replace("    return io[2]", f"    {code}\n    return io[2]"))
    with pytest.raises(CardioletError, match="a kernel never ends"):
        engines.run(engine, endless, np.tile(SAMPLES, 200))


def test_a_crash_of_the_desktop_is_an_error(require):
    require(engines.available("desktop"), "no desktop MicroPython")
    with pytest.raises(CardioletError, match="NameError"):
        engines.run(
            "desktop", program(SOURCE.replace("return io[2]", "return int(missing)")), np.tile(SAMPLES, 200)
        )


def test_counts_are_exact(cpu):
    """Three more turns of an empty loop cost three times what one more does, however long the call."""

    def counted(turns):
        loop = f"    for index in range({turns}):\n        pass\n    return io[2]"
        return engines.count(cpu, program(SOURCE.replace("    return io[2]", loop)), SAMPLES)

    base, one_more, three_more = (counted(5000 + more) for more in (0, 1, 3))
    turn = one_more["average"].longest - base["average"].longest
    assert 3 <= turn <= 30
    assert three_more["average"].longest - base["average"].longest == 3 * turn
    assert base["average"].total == 31 * base["average"].longest > 31 * 5000 * turn
    assert [base[name].calls for name in ("gather", "average", "divide")] == [31 + 8, 31, 0]


def test_rv32_counts_equal_those_of_a_hook_on_every_instruction(monkeypatch):
    from unicorn import UC_HOOK_CODE, Uc

    from cardiolet.targets.engines import rv32

    counted = sum(count.total for count in engines.count("rv32", program(), SAMPLES[:64]).values())
    places, symbols, boot = [], {}, rv32.Rv32.boot

    def hooked_core(*arguments):
        core = Uc(*arguments)
        core.hook_add(UC_HOOK_CODE, lambda _core, place, _size, _data: places.append(place))
        return core

    monkeypatch.setattr(rv32, "Uc", hooked_core)
    monkeypatch.setattr(rv32.Rv32, "boot", lambda *given: symbols.update(given[1].symbols) or boot(*given))
    engines.run("rv32", program(), SAMPLES[:64])

    # A call runs from the jump that ends the "call" stub until the driver's code is reached again.
    driver, first_kernel = places[8], symbols["trap"] + 4
    hooked, inside = 0, False
    for before, place in pairwise(places):
        inside = place < driver and (inside or (before == symbols["call"] + 20 and place >= first_kernel))
        hooked += inside
    assert counted == hooked > 1000


def test_missing_tools_are_named(monkeypatch):
    monkeypatch.setattr(desktop, "find_spec", lambda name: None)
    monkeypatch.setattr(xtensa, "available", lambda: False)
    assert engines.fastest() == "rv32"
    with pytest.raises(CardioletError, match="no desktop MicroPython"):
        engines.run("desktop", program(), SAMPLES)
    with pytest.raises(CardioletError, match="qemu-system-misc"):
        engines.run("xtensa", program(), SAMPLES)
