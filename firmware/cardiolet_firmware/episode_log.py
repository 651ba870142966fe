"""A bounded log of episodes in flash.

Entries are frames of the wire protocol, so one that a power cut tears fails its checksum and harms no
other. They are only ever appended. A full file replaces the older one.
"""

import os
import struct

from cardiolet_firmware.allowance import Allowance
from cardiolet_firmware.layout import BATCH_SAMPLES, FIXED_KINDS, NO_SAMPLES, SAMPLE_RATE_HZ, WATCHDOG_RESET
from cardiolet_firmware.protocol import (
    FLAG,
    LOG_ENTRY,
    LOG_ENTRY_BYTES,
    LOG_ENTRY_V1,
    LOG_ENTRY_V2,
    decode,
    encode,
)

FILES = ("cardiolet_episodes.log", "cardiolet_episodes.old")
FILE_BYTES = 4000  # inside one block of flash
_TAIL_BYTES = 400  # reading all would take the heap's largest block at start-up
_MOST_FAULTS = 8  # in a row; a board that keeps restarting must not push its episodes out
_BURST, _PERIOD = 100, 60 * SAMPLE_RATE_HZ // BATCH_SAMPLES  # writes; past those, entries wait for the next
_WAITING_BYTES = 800


def _size(index: int) -> int:
    try:
        return os.stat(FILES[index])[6]
    except OSError:
        return 0


def read_log(index: int, last_bytes: int = FILE_BYTES) -> bytes:
    try:
        with open(FILES[index], "rb") as file:
            file.seek(max(0, _size(index) - last_bytes))
            return file.read(last_bytes)
    except OSError:
        return b""


def entries(content: bytes) -> "list[tuple[int, int, str, int, int, int]]":
    """Each is a run, laps of the clock, the name of a kind, whether it is active, time and now."""
    found = []
    for body in content.split(FLAG):
        frame = decode(body)
        if frame and LOG_ENTRY_V1 <= frame[0] <= LOG_ENTRY_V2:
            run, laps, kind, active, time, now = struct.unpack_from(LOG_ENTRY, frame[2])
            name = frame[2][LOG_ENTRY_BYTES:].decode() or FIXED_KINDS[kind]
            found.append((run, laps, name, active, time, now))
    return found


class EpisodeLog:
    """The board has no calendar, so entries carry the number of the run and the time since it began."""

    def __init__(self, last_run: int = 0) -> None:
        """`last_run` is the newest strip's, which may have outlived the log."""
        self._size_bytes = _size(0)
        newer = entries(read_log(0, _TAIL_BYTES)) or entries(read_log(0))  # its end may be damaged
        earlier = entries(read_log(1, _TAIL_BYTES)) + newer
        self.run = max(earlier[-1][0] if earlier else 0, last_run) % 0xFFFF + 1
        self._faults = self.failures = 0
        self._urgent = False
        self._waiting, self._allowance = b"", Allowance(_BURST, _PERIOD)
        for entry in earlier:
            self._count_faults(entry[2])

    def _count_faults(self, name: str) -> None:
        self._faults = self._faults + 1 if name in FIXED_KINDS[NO_SAMPLES : WATCHDOG_RESET + 1] else 0

    def append(self, laps: int, name: str, active: int, time: int, now: int, urgent: bool = False) -> None:
        """One that is `urgent` never waits, and is never dropped."""
        self._urgent |= urgent
        self._count_faults(name)
        if self._faults > _MOST_FAULTS:
            return
        if len(self._waiting) >= _WAITING_BYTES and not self._urgent:
            self.failures += 1
            return
        fixed = name in FIXED_KINDS
        entry = struct.pack(
            LOG_ENTRY, self.run, laps, FIXED_KINDS.index(name) if fixed else 0, active, time, now
        )
        self._waiting += (
            encode(LOG_ENTRY_V1, 0, entry) if fixed else encode(LOG_ENTRY_V2, 0, entry + name.encode())
        )

    def flush(self, now: int) -> bool:
        """Whether it wrote. `now` counts batches."""
        if not (self._waiting and (self._urgent or self._allowance.take(now))):
            return False
        self.write()
        return True

    def write(self) -> None:
        content, self._waiting, self._urgent = self._waiting, b"", False
        if not content:
            return
        try:
            if self._size_bytes + len(content) > FILE_BYTES:
                os.rename(FILES[0], FILES[1])
                self._size_bytes = 0
            self._size_bytes += len(content)
            with open(FILES[0], "ab") as file:
                file.write(content)
        except OSError:  # a full or worn flash must not stop the alarms
            self.failures += 1
            self._size_bytes = _size(0)
