"""The simulated flash: a folder of the desktop's, with the stalls of a real one."""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import os
import sys

import vfs
from board_clock import options, stall

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_SECTOR_BYTES, _FOLDER, _NO_SPACE = 4096, 0x4000, 28
# LittleFS erases a sector for nearly every write. These are a data sheet's worst and typical times.
_ERASE_MS = 500 if "slow flash" in options["flaws"] else 70
_open = open


def _sectors(folder: str) -> int:
    return sum(
        1 + _sectors(f"{folder}/{name}") if kind == _FOLDER else -(-size // _SECTOR_BYTES)
        for name, kind, _, size in with_sizes(folder or "/")
    )


def statvfs(path: str) -> tuple:
    total = options["flash_bytes"] // _SECTOR_BYTES
    free = max(0, total - _sectors(""))
    return _SECTOR_BYTES, _SECTOR_BYTES, total, free, free, 0, 0, 0, 0, 255


def with_sizes(path: str = ".") -> "Iterator[tuple]":
    for entry in os.ilistdir(path):
        yield entry + (os.stat(f"{path}/{entry[0]}")[6] * (entry[1] != _FOLDER),)  # noqa: PTH116, RUF005


class FlashFile:
    """Opening it stalls the board for an erase, and so does each write that reaches a new sector."""

    def __init__(self, name: str, mode: str) -> None:
        stall(_ERASE_MS)
        self._file = _open(name, mode)

    def write(self, content: bytes) -> int:
        before = self._file.seek(0, 2)
        after = before + len(bytes(content))
        if -(-after // _SECTOR_BYTES) > -(-before // _SECTOR_BYTES):
            if not statvfs("")[4]:
                raise OSError(_NO_SPACE)
            if before:
                stall(_ERASE_MS)
        return self._file.write(content)

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> "FlashFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_on_flash(name: str, mode: str = "r") -> "Any":
    return FlashFile(name, mode) if "w" in mode or "a" in mode else _open(name, mode)


def mount() -> None:
    """Make the working folder the root, or `mpremote`'s paths would reach the desktop's own files."""
    flash = vfs.VfsPosix(os.getcwd())  # noqa: PTH109
    vfs.umount("/")
    vfs.mount(flash, "/")
    os.chdir("/")
    sys.path.append("/lib")
