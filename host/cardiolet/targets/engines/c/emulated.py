"""The library as RV32 or Cortex-M4 machine code, in Unicorn."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import unicorn
from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile
from unicorn import arm_const, riscv_const

from cardiolet.errors import CardioletError
from cardiolet.targets.engines.feed import ENDLESS, TIME_LIMIT_S, Feed

_PAGE_BYTES, _STACK_BYTES = 0x1000, 0x10000
_STACK, _RETURN = 0x30000000, 0x12000000  # clear of what harness/memory.ld places
_PAINT = b"\xa5"
_PERMISSIONS = {
    ".text": unicorn.UC_PROT_READ | unicorn.UC_PROT_EXEC,
    ".rodata": unicorn.UC_PROT_READ,
    ".data": unicorn.UC_PROT_READ | unicorn.UC_PROT_WRITE,
}


@dataclass(frozen=True)
class Cpu:
    elf_machine: str
    arch: int
    mode: int
    model: int
    pc: int
    sp: int
    link: int
    arguments: tuple[int, ...]  # the first also takes the result
    thumb: int  # the low bit of an address to jump to
    frame_alignment_bytes: int
    is_wide: Callable[[int], bool]  # whether an instruction that starts with this halfword has another


CPUS = {
    "rv32": Cpu(
        "EM_RISCV",
        unicorn.UC_ARCH_RISCV,
        unicorn.UC_MODE_RISCV32,
        riscv_const.UC_CPU_RISCV32_SIFIVE_E31,  # no floating point, like the ESP32-C3
        riscv_const.UC_RISCV_REG_PC,
        riscv_const.UC_RISCV_REG_SP,
        riscv_const.UC_RISCV_REG_RA,
        (riscv_const.UC_RISCV_REG_A0, riscv_const.UC_RISCV_REG_A1, riscv_const.UC_RISCV_REG_A2),
        0,
        16,
        lambda halfword: halfword & 3 == 3,
    ),
    "cortex-m": Cpu(
        "EM_ARM",
        unicorn.UC_ARCH_ARM,
        unicorn.UC_MODE_THUMB,
        arm_const.UC_CPU_ARM_CORTEX_M4,
        arm_const.UC_ARM_REG_PC,
        arm_const.UC_ARM_REG_SP,
        arm_const.UC_ARM_REG_LR,
        (arm_const.UC_ARM_REG_R0, arm_const.UC_ARM_REG_R1, arm_const.UC_ARM_REG_R2),
        1,
        8,
        lambda halfword: halfword >= 0xE800,
    ),
}


class Symbol(NamedTuple):
    name: str
    address: int
    size_bytes: int


class Machine:
    """A CPU that holds the library and the driver, whose functions the host calls."""

    def __init__(self, target: str, executable: bytes) -> None:
        self.target, self.cpu = target, CPUS[target]
        self.core = core = unicorn.Uc(self.cpu.arch, self.cpu.mode)
        core.ctl_set_cpu_model(self.cpu.model)
        self.sections: dict[str, int] = {}  # the bytes of each
        self.functions: list[Symbol] = []
        self.symbols: dict[str, Symbol] = {}
        self._load(executable)
        core.mem_map(_RETURN, _PAGE_BYTES, _PERMISSIONS[".text"])
        core.mem_map(_STACK, _STACK_BYTES, _PERMISSIONS[".data"])
        self.paint_stack()

    def _load(self, executable: bytes) -> None:
        try:
            elf = ELFFile(io.BytesIO(executable))
        except ELFError:
            elf = None
        if elf is None or (elf["e_machine"], elf.elfclass) != (self.cpu.elf_machine, 32):
            raise CardioletError(f"the compiler's code is not for {self.target}; look at CARDIOLET_CC")
        for section in elf.iter_sections():
            if section.name in _PERMISSIONS:
                size = self.sections[section.name] = section["sh_size"]
                self.core.mem_map(section["sh_addr"], size + -size % _PAGE_BYTES, _PERMISSIONS[section.name])
                self.core.mem_write(section["sh_addr"], section.data())
            for entry in section.iter_symbols() if hasattr(section, "iter_symbols") else ():
                # gcc names its copies of a function `name.isra.0` and the like.
                symbol = Symbol(entry.name.partition(".")[0], entry["st_value"] & ~1, entry["st_size"])
                self.symbols[entry.name] = symbol
                if entry["st_info"]["type"] == "STT_FUNC":
                    self.functions.append(symbol)
        self.functions.sort(key=lambda symbol: symbol.address)
        if not {"driver_start", "driver_feed", "cardiolet_feed"} <= self.symbols.keys():
            raise CardioletError("the compiler left out the program's symbols; look at CARDIOLET_CFLAGS")

    def function_at(self, address: int) -> str:
        inside = (each for each in self.functions if 0 <= address - each.address < each.size_bytes)
        return next((each.name for each in inside), f"no function ({address:#x})")

    def write(self, name: str, content: bytes) -> None:
        self.core.mem_write(self.symbols[name].address, content)

    def output(self, name: str) -> bytearray:
        _, address, size_bytes = self.symbols[name]
        used_bytes = 4 * int.from_bytes(self.core.mem_read(address, 4), "little")
        if 4 + used_bytes > size_bytes:
            raise CardioletError(f"{self.target}: a block gave more records than it can")
        return self.core.mem_read(address + 4, used_bytes)

    def call(self, function: str, *arguments: int) -> None:
        """Call it `in_time`. It must return a status of 0."""
        core, cpu = self.core, self.cpu
        for register, value in zip(cpu.arguments, arguments, strict=False):
            core.reg_write(register, value)
        core.reg_write(cpu.sp, _STACK + _STACK_BYTES)
        core.reg_write(cpu.link, _RETURN | cpu.thumb)
        try:
            core.emu_start(self.symbols[function].address | cpu.thumb, _RETURN)
        except unicorn.UcError as error:
            place = self.function_at(core.reg_read(cpu.pc))
            raise CardioletError(f"{self.target}: the C crashed, in {place}: {error}") from error
        if (address := core.reg_read(cpu.pc)) != _RETURN:
            raise CardioletError(f"{self.target}: {ENDLESS}, in {self.function_at(address)}")
        if status := core.reg_read(cpu.arguments[0]):
            raise CardioletError(f"{self.target}: the library returned status {status}")

    @contextmanager
    def in_time(self) -> Iterator[None]:
        """Stop any call that is under way after the time limit. Unicorn's own limit takes a core."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(TIME_LIMIT_S):  # again, in case it fell between two calls
                self.core.emu_stop()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()

    def start(self, setup: bytes) -> None:
        self.write("driver_setup", setup)
        with self.in_time():
            self.call("driver_start")

    def paint_stack(self) -> None:
        self.core.mem_write(_STACK, _PAINT * _STACK_BYTES)

    @property
    def stack_bytes(self) -> int:
        """The deepest that was written since it was painted, and that frame's padding."""
        used = len(self.core.mem_read(_STACK, _STACK_BYTES).lstrip(_PAINT))
        return used + -used % self.cpu.frame_alignment_bytes


def run(target: str, executable: bytes, setup: bytes, feed: Feed) -> tuple[np.ndarray, np.ndarray]:
    """The words of the records, and of the callbacks."""
    machine, records, calls = Machine(target, executable), bytearray(), bytearray()
    machine.start(setup)
    for rows in feed.chunks():
        with machine.in_time():
            for row in rows:
                machine.write("driver_row", row.tobytes())
                machine.call("driver_feed")
                records += machine.output("driver_records")
                calls += machine.output("driver_calls")
    return np.frombuffer(records, "<i4"), np.frombuffer(calls, "<i4")
