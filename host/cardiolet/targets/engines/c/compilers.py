"""Finding a C compiler for each target, and keeping what it made."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet_codegen.cache import kept

_TIME_LIMIT_S = 600  # zig's first run builds a C library
_ZIG = (sys.executable, "-P", "-m", "ziglang", "cc")
_OPTIMISATION = "-O2"
_BARE = "-ffreestanding -nostdlib -Wl,-T,memory.ld"
# Each kernel stays a function, so that the profile is of the very code that is counted.
# At -O2 clang unrolls loops, which gcc does not, and which costs kilobytes.
_FOR_A_CHIP = {
    "gcc": "-fno-inline-functions -fno-inline-functions-called-once -fno-inline-small-functions -fno-ipa-icf",
    "clang": "-finline-hint-functions -fno-unroll-loops",
    "zig": "-Xclang -finline-hint-functions -fno-unroll-loops",
}


@dataclass(frozen=True)
class _Target:
    gccs: tuple[str, ...]
    debian: str  # the package of one
    flags: dict[str, str]  # by family of compiler


_RV32, _CORTEX_M = "-march=rv32imc -mabi=ilp32", "-mcpu=cortex-m4 -mthumb -mfloat-abi=soft"
_TARGETS = {
    "native": _Target(("cc", "gcc"), "gcc", {"gcc": "", "clang": "", "zig": ""}),
    "rv32": _Target(
        ("riscv32-esp-elf-gcc", "riscv32-unknown-elf-gcc", "riscv64-unknown-elf-gcc", "riscv-none-elf-gcc"),
        "gcc-riscv64-unknown-elf",
        {
            "gcc": _RV32,
            "clang": f"--target=riscv32-unknown-elf {_RV32} -mno-relax -fuse-ld=lld",
            "zig": "-target riscv32-freestanding-none -mcpu=generic_rv32+m+c -fomit-frame-pointer",
        },
    ),
    "cortex-m": _Target(
        ("arm-none-eabi-gcc",),
        "gcc-arm-none-eabi",
        {
            "gcc": _CORTEX_M,
            "clang": f"--target=thumbv7em-none-eabi {_CORTEX_M} -fomit-frame-pointer -fuse-ld=lld",
            "zig": "-target thumb-freestanding-eabi -mcpu=cortex_m4 -fomit-frame-pointer",
        },
    ),
}
TARGETS = tuple(_TARGETS)


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    version: str  # as it says it
    flags: tuple[str, ...]

    def build(self, files: Mapping[str, str]) -> bytes:
        """The executable of all the .c files among these."""
        return kept("c", (self, sorted(files.items())), lambda: self._compile(files))

    def _compile(self, files: Mapping[str, str]) -> bytes:
        with tempfile.TemporaryDirectory(prefix="cardiolet-") as folder:
            for name, text in files.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            sources = sorted(name for name in files if name.endswith(".c"))
            _call([*self.command, *self.flags, "-I.", *sources, "-o", "out.exe"], self.version, folder)
            if not (made := Path(folder, "out.exe")).exists():
                raise CardioletError(f"{self.version} wrote no program; look at CARDIOLET_CFLAGS")
            return made.read_bytes()


def find(target: str) -> Compiler:
    """That of $CARDIOLET_CC, else the target's gcc, else clang, else the zig of `cardiolet[c]`."""
    command = _chosen() or _installed(target)
    version = _version(command)
    family = "zig" if command == _ZIG else "clang" if "clang" in version else "gcc"
    flags = f"-std=c99 {_OPTIMISATION} {_TARGETS[target].flags[family]}"
    if target != "native":
        flags += f" {_FOR_A_CHIP[family]} {_BARE}"
    try:
        own = shlex.split(os.environ.get("CARDIOLET_CFLAGS", ""))
    except ValueError as error:
        raise CardioletError(f"CARDIOLET_CFLAGS: {error}") from error
    return Compiler(command, f"zig's {version}" if family == "zig" else version, (*flags.split(), *own))


def available(target: str) -> bool:
    try:
        find(target)
    except CardioletError:
        return False
    return True


def _chosen() -> tuple[str, ...]:
    name = os.environ.get("CARDIOLET_CC")
    if not name:
        return ()
    if name == "zig" and find_spec("ziglang"):
        return _ZIG
    if name == "zig":
        raise CardioletError('CARDIOLET_CC=zig needs `pip install "cardiolet[c]"`')
    if path := shutil.which(name):
        return (str(Path(path).absolute()),)
    raise CardioletError(f"CARDIOLET_CC names {name!r}, which is not a program")


def _installed(target: str) -> tuple[str, ...]:
    # Only lld links for any CPU.
    clang = ("clang",) if target == "native" or shutil.which("ld.lld") else ()
    for name in (*_TARGETS[target].gccs, *clang):
        if path := shutil.which(name):
            return (str(Path(path).absolute()),)
    if find_spec("ziglang"):
        return _ZIG
    raise CardioletError(
        f'no C compiler for the {target} target: run `pip install "cardiolet[c]"`, '
        f"or install clang and lld, or a gcc (Debian: {_TARGETS[target].debian})"
    )


@cache
def _version(command: tuple[str, ...]) -> str:
    return _call([*command, "--version"], command[0]).partition("\n")[0].strip()


def _call(command: list[str], name: str, folder: str | None = None) -> str:
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIME_LIMIT_S,
        )
    except OSError as error:
        raise CardioletError(f"cannot run {name}: {error.strerror}") from error
    except subprocess.TimeoutExpired as error:
        raise CardioletError(f"{name} gave no result after {_TIME_LIMIT_S} s") from error
    if done.returncode:
        lines = done.stderr.strip().splitlines() or [f"status {done.returncode}"]
        cause = next((line for line in lines if "error" in line or "undefined" in line), lines[-1])
        raise CardioletError(f"{name} failed: {cause}")
    return done.stdout
