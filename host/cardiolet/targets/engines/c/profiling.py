"""Counting the C library's instructions and bytes, from a trace of every basic block that it runs."""

import re
import struct
from collections import Counter
from dataclasses import dataclass

import numpy as np
from unicorn import UC_HOOK_BLOCK

from cardiolet.targets.engines.bare_metal import Count
from cardiolet.targets.engines.c import driver
from cardiolet.targets.engines.c.emulated import Machine
from cardiolet.targets.engines.feed import BLOCK_HEADER, Feed
from cardiolet_codegen.flavours.c_functions import c_name
from cardiolet_codegen.tree.program import Program

STEP, FEED = "cardiolet_path_step", "cardiolet_feed"
_RUNTIME = ("memset", "memcpy", "__aeabi_")
_HELPER = -1
_SIZE_BITS = 16


@dataclass(frozen=True)
class Profile:
    functions: dict[str, Count]  # each kernel, STEP and FEED, with their helpers but without each other
    whole: Count  # of the calls of FEED
    function_bytes: dict[str, int]
    code_bytes: int
    table_bytes: int
    state_bytes: int
    stack_bytes: int


def profile(target: str, program: Program, feed: Feed) -> Profile:
    """With callbacks that only note their arguments."""
    machine = Machine(target, driver.build(target, program))
    names = [*program.stages, STEP, FEED]
    tally, trace = _Tally(machine, names, driver.sources(program)["cardiolet_path.c"]), list[int]()
    machine.core.hook_add(
        UC_HOOK_BLOCK, lambda _, address, size, __: trace.append(address << _SIZE_BITS | size)
    )
    # After the hook, which Unicorn leaves out of code that it has already run.
    machine.start(driver.setup(feed, records=False))
    machine.paint_stack()
    trace.clear()

    monitor, row = machine.symbols["driver_monitor"], machine.symbols["driver_row"]
    for rows in feed.chunks():
        starts = []
        with machine.in_time():
            for each in rows:
                starts.append(len(trace))
                machine.write("driver_row", each.tobytes())
                machine.write("driver_calls", bytes(4))
                machine.call(FEED, monitor.address, row.address + 2 * BLOCK_HEADER, int(each[0]))
        tally.add(np.array(trace), starts)
        trace.clear()

    sizes = Counter[str]()
    for name, _, size_bytes in machine.functions:
        sizes[name] += size_bytes
    function_bytes = {name: sizes[c_name(name)] for name in names}
    others = sum(sizes[name] for name in sizes if name.startswith(("driver_", *_RUNTIME)))
    return Profile(
        tally.functions,
        tally.whole,
        function_bytes,
        machine.sections[".text"] - others,
        machine.sections[".rodata"],
        monitor.size_bytes,
        machine.stack_bytes,
    )


class _Tally:
    def __init__(self, machine: Machine, names: list[str], path_source: str) -> None:
        self._machine = machine
        self._names = names
        helpers = re.findall(r"^static [\w ]+ \*?(\w+)\(", path_source, re.MULTILINE)
        self._owners = dict.fromkeys(helpers, _HELPER) | {
            c_name(name): place for place, name in enumerate(names)
        }
        self._known: dict[int, tuple[int, int]] = {}
        self.functions, self.whole = dict.fromkeys(names, Count()), Count()

    def add(self, trace: np.ndarray, starts: list[int]) -> None:
        """`starts` are the places in the trace where FEED was called."""
        blocks, places = np.unique(trace, return_inverse=True)
        owners, instructions = np.array([self._block(each) for each in blocks.tolist()])[places].T
        # A helper counts for the function that ran before it, which is its caller.
        owners = owners[np.maximum.accumulate(np.where(owners == _HELPER, 0, np.arange(len(owners))))]
        # No kernel calls another, so each unbroken run of one is a call.
        edges = np.union1d(starts, np.flatnonzero(np.diff(owners)) + 1)
        runs = np.add.reduceat(instructions, edges)
        for number, name in enumerate(self._names):
            self.functions[name] = _with(self.functions[name], runs[owners[edges] == number])
        self.whole = _with(self.whole, np.add.reduceat(instructions, starts))

    def _block(self, block: int) -> tuple[int, int]:
        """The place of its function among the names, and its instructions."""
        if block not in self._known:
            machine, (address, size) = self._machine, divmod(block, 1 << _SIZE_BITS)
            halfwords = struct.unpack(f"<{size // 2}H", machine.core.mem_read(address, size))
            place = instructions = 0
            while place < len(halfwords):
                place += 1 + machine.cpu.is_wide(halfwords[place])
                instructions += 1
            name = machine.function_at(address)
            otherwise = _HELPER if name.startswith(_RUNTIME) else self._owners[FEED]
            self._known[block] = self._owners.get(name, otherwise), instructions
        return self._known[block]


def _with(count: Count, calls: np.ndarray) -> Count:
    return Count(
        count.calls + len(calls), count.total + int(calls.sum()), int(calls.max(initial=count.longest))
    )
