"""Running a board's own machine code with no MicroPython around it.

A kernel touches only its arguments, so a few stubs can stand in for the runtime. They treat objects as
raw words. The driver that feeds blocks and follows `step()` is viper too, so one text serves both CPUs.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.targets.engines import flow, mpy
from cardiolet.targets.engines.feed import CHUNK_BLOCKS, DRIVER_CONSTANTS, Feed
from cardiolet_codegen.flavours.shrinking import memory_of
from cardiolet_codegen.mpy.compiler import compile_mpy, compile_program
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ

FAULT = "a kernel faulted, or needed more of MicroPython's runtime than division"

# The entries of the runtime's function table that kernels and the driver use. All others trap.
_RUNTIME = {3: "identity", 4: "identity", 27: "call", 46: "divide", 47: "modulo"}
_RUNTIME_ENTRIES = 128

_JOB = (
    *("RESULT", "BLOCKS", "BLOCK_BYTES", "INPUT", "OUTPUT", "BLOCK", "IO", "EVENTS"),
    *("FIRST_SITE", "MODULE", "CLOCK", "TICK_WEIGHT", "FINISH"),
)
_SITE = ("CODE", "ARGUMENT_COUNT", "ARGUMENTS", "IF_ZERO", "OTHERWISE", "CALLS", "TOTAL", "LONGEST")

# `call(address, a, b, c)` enters any machine code as f(a, b, 0, c).
_DRIVER = """
@micropython.viper
def drive(job: ptr32, call) -> int:
    io = ptr32(job[IO])
    block = ptr16(job[BLOCK])
    events = ptr32(job[EVENTS])
    output = ptr32(job[OUTPUT])
    words = 0
    for number in range(job[BLOCKS]):
        row = ptr16(job[INPUT] + number * job[BLOCK_BYTES])
        for index in range(row[0]):
            block[index] = row[index + BLOCK_HEADER]
        io[IO_COUNT] = row[0]
        io[IO_TRACE] = row[1]
        io[IO_CURSOR] = 0
        while True:
            place = job[FIRST_SITE]
            while place > 1:
                site = ptr32(place)
                started = int(call(job[CLOCK], 0, 0, 0))
                result = int(call(site[CODE], job[MODULE], site[ARGUMENT_COUNT], site[ARGUMENTS]))
                ticks = int(call(job[CLOCK], 0, 0, 0)) - started
                spent = (ticks * job[TICK_WEIGHT] + 64) >> 7
                site[CALLS] += 1
                site[TOTAL] += spent
                if spent > site[LONGEST]:
                    site[LONGEST] = spent
                place = site[IF_ZERO]
                if result:
                    place = site[OTHERWISE]
            if place == 0:
                break
            for index in range(io[IO_EVENT_WORDS]):
                output[words] = events[index]
                words += 1
    job[RESULT] = words
    call(job[FINISH], job, job[OUTPUT] + 4 * words - int(job), 0)
"""


@dataclass(frozen=True)
class Count:
    """The instructions inside one kernel, from its entry to its return."""

    calls: int = 0
    total: int = 0
    longest: int = 0


@dataclass(frozen=True)
class Image:
    """Code, then data from `data_address` on. Execution starts at the "start" stub."""

    code: bytes
    symbols: dict[str, int]
    data_address: int
    size_bytes: int  # with room for the stack, which grows down from the end


class Cpu(Protocol):
    arch: str
    base_address: int
    # Machine code for "start", "finish", "trap", "clock" and the names in _RUNTIME. The four words before
    # "start" are the top of the stack, then the driver's address, function object and arguments.
    stubs: dict[str, bytes]
    identity_instructions: int
    ticks_per_instruction: float

    def boot(self, image: Image, counting: bool) -> Callable[[bytes], bytes]:
        """A function that runs from "start" on some data, and returns the data that "finish" names."""


def assemble(listing: str) -> dict[str, bytes]:
    """The code under each label of a listing whose other lines start with an instruction in hex."""
    stubs: dict[str, bytes] = {}
    for first_word, *_ in map(str.split, listing.strip().splitlines()):
        if first_word.endswith(":"):
            label = first_word[:-1]
            stubs[label] = b""
        else:
            stubs[label] += bytes.fromhex(first_word)[::-1]
    return stubs


def run(
    cpu: Cpu, program: Program, feed: Feed, counting: bool = False
) -> tuple[np.ndarray, dict[str, Count]]:
    """The records, and with `counting`, each kernel's instructions."""
    machine = _Machine(cpu, program, feed)
    execute = cpu.boot(machine.image, counting)
    pieces = [machine.process(rows, execute) for rows in feed.chunks()]
    return np.concatenate([np.empty(0, np.int32), *pieces]), machine.counts() if counting else {}


class _Segment:
    def __init__(self, address: int) -> None:
        self.address, self.content = address, bytearray()

    @property
    def end(self) -> int:
        return self.address + len(self.content)

    def add(self, content: bytes) -> int:
        address = self.end
        self.content += content + bytes(-len(content) % 4)
        return address

    def add_words(self, *words: int) -> int:
        return self.add(struct.pack(f"<{len(words)}I", *words))

    def put(self, address: int, *words: int) -> None:
        struct.pack_into(f"<{len(words)}I", self.content, address - self.address, *words)


class _Machine:
    """The memory of one run. All of its state is in `_data`, which is carried from chunk to chunk."""

    def __init__(self, cpu: Cpu, program: Program, feed: Feed) -> None:
        self._cpu = cpu
        self._kernels = list(program.stages)
        compiled = mpy.read(compile_program(program, cpu.arch))
        fields = "".join(f"{name} = const({n})\n" for names in (_JOB, _SITE) for n, name in enumerate(names))
        driver = mpy.read(compile_mpy(DRIVER_CONSTANTS + fields + _DRIVER, "driver", cpu.arch))

        code = _Segment(cpu.base_address)
        start_words = code.add_words(0, 0, 0, 0)
        stubs = {name: code.add(cpu.stubs[name]) for name in sorted(cpu.stubs, key=lambda n: n != "start")}
        kernels = dict(zip(self._kernels, map(code.add, compiled.viper), strict=True))
        driver_address = code.add(driver.viper[0])
        # Viper finds the function table among its module's constants, as self[1][3][n].
        table = code.add_words(*(stubs[_RUNTIME.get(n, "trap")] for n in range(_RUNTIME_ENTRIES)))
        constants = code.add_words(*[table] * max(compiled.constant_count, driver.constant_count))
        function = code.add_words(0, code.add_words(0, 0, 0, constants))

        # Emulators are slow to write beside code, so data starts on a page of its own.
        data = self._data = _Segment(_page_above(code.end))
        job = data.add_words(*[0] * len(_JOB))
        memory = memory_of(program)
        buffers = {name: data.add(content) for name, content in memory.buffers.items()}
        arrays = {name: buffers[home] + memory.spans[name].start for name, home in memory.homes.items()}
        for slot, value in feed.io.items():
            data.put(arrays["io"] + 4 * slot, value)

        # Each step starts with a call of known length, which shows what the timing itself costs.
        first, calls = flow.graph(program)
        self._calls = [flow.Call("", (), first, first), *calls]
        sites: dict[flow.Call | bool, int] = {False: 0, True: 1}
        sites |= {call: data.add_words(*[0] * len(_SITE)) for call in self._calls}
        self._sites_offset = sites[self._calls[0]] - data.address
        for call in self._calls:
            arguments = [buffers[name] for name in memory.arguments(call.arguments)]
            entry = kernels.get(call.kernel, stubs["identity"])
            next_sites = sites[call.if_zero], sites[call.otherwise]
            data.put(sites[call], entry, len(arguments), data.add_words(*arguments), *next_sites)
        self._tallies = np.zeros((len(self._calls), 3), np.int64)

        self._job = {
            "BLOCK": arrays["block"],
            "IO": arrays["io"],
            "EVENTS": arrays["events"],
            "FIRST_SITE": sites[self._calls[0]],
            "MODULE": function,
            "CLOCK": stubs["clock"],
            "TICK_WEIGHT": round(128 / cpu.ticks_per_instruction),
            "FINISH": stubs["finish"],
        }
        driver_arguments = code.add_words(job, 0)
        frames = CHUNK_BLOCKS * feed.block_samples * SAMPLE_RATE_HZ // program.input_hz // FRAME_SAMPLES + 2
        frame_bytes = next(array.size_bytes for array in program.arrays if array.name == "events")
        top = _page_above(
            data.end + frames * frame_bytes + (1 << 20)
        )  # the input and the stack need far less
        code.put(start_words, top - 64, driver_address, function, driver_arguments)
        self.image = Image(bytes(code.content), stubs, data.address, top - cpu.base_address)

    def process(self, rows: np.ndarray, execute: Callable[[bytes], bytes]) -> np.ndarray:
        data = self._data
        state_bytes = len(data.content)
        job = self._job | {
            "BLOCKS": len(rows),
            "BLOCK_BYTES": rows[0].nbytes,
            "INPUT": data.add(rows.tobytes()),
        }
        job["OUTPUT"] = data.end
        data.put(data.address, *(job.get(name, 0) for name in _JOB))
        output_offset = len(data.content)

        after = execute(bytes(data.content))
        if len(after) < output_offset or len(after) != output_offset + 4 * struct.unpack_from("<I", after)[0]:
            raise CardioletError("the emulated CPU returned damaged results")
        data.content = bytearray(after[:state_bytes])
        sites = np.frombuffer(data.content, "<u4", len(self._calls) * len(_SITE), self._sites_offset)
        tallies = sites.reshape(-1, len(_SITE))[:, _SITE.index("CALLS") :]
        self._tallies[:, :2] += tallies[:, :2]
        self._tallies[:, 2] = np.maximum(self._tallies[:, 2], tallies[:, 2])
        tallies[:] = 0  # they would wrap in a long run
        return np.frombuffer(after, "<i4", offset=output_offset)

    def counts(self) -> dict[str, Count]:
        overhead = int(self._tallies[0, 2]) - self._cpu.identity_instructions
        counts = dict.fromkeys(self._kernels, Count())
        for call, (calls, total, longest) in zip(self._calls[1:], self._tallies[1:].tolist(), strict=True):
            if calls:
                before = counts[call.kernel]
                counts[call.kernel] = Count(
                    before.calls + calls,
                    before.total + total - calls * overhead,
                    max(before.longest, longest - overhead),
                )
        return counts


def _page_above(address: int) -> int:
    return (address + 0x1000 + 0xFFF) & ~0xFFF
