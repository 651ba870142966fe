"""The ESP32's and ESP32-S3's Xtensa, in QEMU."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.targets.engines.bare_metal import FAULT, Image, assemble
from cardiolet.targets.engines.feed import ENDLESS, TIME_LIMIT_S

_QEMU = "qemu-system-xtensa"
_TRAP_STATUS = 3

# This core has 32 registers: just enough for the driver, a kernel and a stub with no window to spill.
# That is why `call` has no `entry` of its own.
_LISTING = """
start:
    01a022  movi a2, 1
    134920  wsr a2, windowstart
    00a022  movi a2, 0
    134820  wsr a2, windowbase
    002010  rsync
    01a022  movi a2, 1
    0122e0  slli a2, a2, 18
    13e620  wsr a2, ps          ; windows on, and no rotation for the driver
    002010  rsync
    fff511  l32r a1, start-16
    fff581  l32r a8, start-12
    fff521  l32r a2, start-8
    fff651  l32r a5, start-4
    02a032  movi a3, 2
    00a042  movi a4, 0
    0008a0  jx a8
identity:
    004136  entry a1, 32
    000090  retw
call:
    002c92  l32i a9, a12, 0
    012ca2  l32i a10, a12, 4
    022cb2  l32i a11, a12, 8
    032cd2  l32i a13, a12, 12
    00a0c2  movi a12, 0
    0009a0  jx a9
divide:
    004136  entry a1, 32
    f24230  rems a4, a2, a3
    d22230  quos a2, a2, a3
    008416  beqz a4, .+12
    304430  xor a4, a4, a3
    314f40  srai a4, a4, 31
    802240  add a2, a2, a4      ; round down
    000090  retw
modulo:
    004136  entry a1, 32
    f22230  rems a2, a2, a3
    00b216  beqz a2, .+15
    304230  xor a4, a2, a3
    314f40  srai a4, a4, 31
    104430  and a4, a4, a3
    802240  add a2, a2, a4      ; take the divisor's sign
    000090  retw
clock:
    004136  entry a1, 32
    03ea20  rsr a2, ccount
    000090  retw
finish:
    204aa0  mov a4, a10
    205bb0  mov a5, a11
    04a022  movi a2, 4
    01a032  movi a3, 1
    005100  simcall             ; write to standard output
    01a022  movi a2, 1
    00a032  movi a3, 0
    005100  simcall             ; exit
trap:
    01a022  movi a2, 1
    03a032  movi a3, 3
    005100  simcall             ; exit with _TRAP_STATUS
"""


def available() -> bool:
    return shutil.which(_QEMU) is not None


class Xtensa:
    arch = "xtensawin"
    base_address = 0x60000000
    identity_instructions = 2
    ticks_per_instruction = (
        128 / 25
    )  # CCOUNT ticks every 25 ns, and QEMU is told that an instruction takes 128

    def __init__(self) -> None:
        if not available():
            raise CardioletError(f"the xtensa target needs {_QEMU}; on Debian, install qemu-system-misc")
        self.stubs = assemble(_LISTING)
        # Exceptions go to 0x300 past the base, and would otherwise spin there for ever.
        self.stubs["start"] = self.stubs["start"].ljust(0x300 - 16, b"\0") + self.stubs["trap"]

    def boot(self, image: Image, counting: bool) -> Callable[[bytes], bytes]:
        command = [
            *f"{_QEMU} -M sim -cpu de212 -semihosting -display none -monitor none -serial none".split(),
            *("-device", f"loader,file=memory,addr={self.base_address},force-raw=on"),
            *("-device", f"loader,addr={image.symbols['start']},cpu-num=0"),
            *(("-icount", "shift=7,sleep=off") if counting else ()),
        ]
        code = image.code.ljust(image.data_address - self.base_address, b"\0")

        def execute(data: bytes) -> bytes:
            with tempfile.TemporaryDirectory(prefix="cardiolet-") as folder:
                Path(folder, "memory").write_bytes(code + data)
                try:
                    done = subprocess.run(
                        command,
                        cwd=folder,
                        stdin=subprocess.DEVNULL,
                        capture_output=True,
                        timeout=TIME_LIMIT_S,
                    )
                except subprocess.TimeoutExpired as error:
                    raise CardioletError(f"xtensa: {ENDLESS}: no result after {TIME_LIMIT_S} s") from error
            if done.returncode == _TRAP_STATUS:
                raise CardioletError(f"xtensa: {FAULT}")
            if done.returncode:
                raise CardioletError(f"{_QEMU} failed: {done.stderr.decode(errors='replace').strip()}")
            return done.stdout

        return execute
