"""The ESP32-C3's and ESP32-C6's RV32IMC, in Unicorn."""

import threading
import time
from collections.abc import Callable
from itertools import cycle

from unicorn import UC_ARCH_RISCV, UC_MODE_RISCV32, UC_PROT_EXEC, UC_PROT_READ, UC_PROT_WRITE, Uc, UcError
from unicorn.riscv_const import UC_RISCV_REG_A0, UC_RISCV_REG_A1, UC_RISCV_REG_PC, UC_RISCV_REG_RA

from cardiolet.errors import CardioletError
from cardiolet.targets.engines.bare_metal import FAULT, Image, assemble
from cardiolet.targets.engines.feed import ENDLESS, TIME_LIMIT_S

# Unicorn has no instruction counter to read and its hooks are slow, but it can stop after a given count.
# So "clock" spins, counting as it goes, until the slice ends, and the host works out when it was entered.
_SLICE_INSTRUCTIONS = 3072
_GAP_INSTRUCTIONS = 256  # from the end of one kernel to the start of the next, as a rule

_LISTING = """
start:
    00000297  auipc t0, 0
    ff02a103  lw sp, -16(t0)
    ff42a303  lw t1, -12(t0)
    ff82a503  lw a0, -8(t0)
    ffc2a683  lw a3, -4(t0)
    00200593  li a1, 2
    00000613  li a2, 0
    00030067  jr t1
identity:
    00008067  ret
call:
    00062303  lw t1, 0(a2)
    00462503  lw a0, 4(a2)
    00862583  lw a1, 8(a2)
    00c62683  lw a3, 12(a2)
    00000613  li a2, 0
    00030067  jr t1
divide:
    02b56633  rem a2, a0, a1
    02b54533  div a0, a0, a1
    00060863  beqz a2, .+16
    00b64633  xor a2, a2, a1
    41f65613  srai a2, a2, 31
    00c50533  add a0, a0, a2      ; round down
    00008067  ret
modulo:
    02b56533  rem a0, a0, a1
    00050a63  beqz a0, .+20
    00b54633  xor a2, a0, a1
    41f65613  srai a2, a2, 31
    00b67633  and a2, a2, a1
    00c50533  add a0, a0, a2      ; take the divisor's sign
    00008067  ret
clock:
    00250513  addi a0, a0, 2      ; the driver passes 0
    ffdff06f  j .-4
finish:
    c0001073  unimp               ; never run: the emulator stops here
trap:
    c0001073  unimp
"""


class Rv32:
    arch = "rv32imc"
    base_address = 0x10000000
    identity_instructions = 1
    ticks_per_instruction = 1.0

    def __init__(self) -> None:
        self.stubs = assemble(_LISTING)

    def boot(self, image: Image, counting: bool) -> Callable[[bytes], bytes]:
        core = Uc(UC_ARCH_RISCV, UC_MODE_RISCV32)
        code_bytes = image.data_address - self.base_address
        core.mem_map(self.base_address, code_bytes, UC_PROT_READ | UC_PROT_EXEC)
        core.mem_map(image.data_address, image.size_bytes - code_bytes, UC_PROT_READ | UC_PROT_WRITE)
        core.mem_write(self.base_address, image.code)
        if not counting:
            core.mem_write(image.symbols["clock"], self.stubs["identity"])

        def execute(data: bytes) -> bytes:
            core.mem_write(image.data_address, data)
            # Unicorn's own time limit polls so hard that it takes a core.
            watchdog = threading.Timer(TIME_LIMIT_S, core.emu_stop)
            watchdog.daemon = True
            watchdog.start()
            try:
                if counting:
                    _run_in_slices(core, image.symbols)
                else:
                    core.emu_start(image.symbols["start"], image.symbols["finish"])
            except UcError as error:
                raise CardioletError(f"rv32: {FAULT}: {error}") from error
            finally:
                watchdog.cancel()
            if core.reg_read(UC_RISCV_REG_PC) != image.symbols["finish"]:
                raise CardioletError(f"rv32: {ENDLESS}: no result after {TIME_LIMIT_S} s")
            return bytes(core.mem_read(core.reg_read(UC_RISCV_REG_A0), core.reg_read(UC_RISCV_REG_A1)))

        return execute


def _run_in_slices(core: Uc, symbols: dict[str, int]) -> None:
    place, clock, finish = symbols["start"], symbols["clock"], symbols["finish"]
    instructions, deadline = 0, time.monotonic() + TIME_LIMIT_S
    sizes, size = cycle((_SLICE_INSTRUCTIONS, _GAP_INSTRUCTIONS)), _SLICE_INSTRUCTIONS
    while place != finish and time.monotonic() < deadline:
        core.emu_start(place, finish, count=size)
        instructions += size
        place, size = core.reg_read(UC_RISCV_REG_PC), _SLICE_INSTRUCTIONS
        if place in (clock, clock + 4):
            instructions -= core.reg_read(UC_RISCV_REG_A0) - (place != clock)
            core.reg_write(UC_RISCV_REG_A0, instructions & 0xFFFFFFFF)
            place, size = core.reg_read(UC_RISCV_REG_RA), next(sizes)
