"""A bounded log of episodes in flash.

Entries are frames of the wire protocol, so one that a power cut tears fails its checksum and harms no
other. They are only ever appended. A full file replaces the older one.
"""

import os
import struct

from cardiolet_firmware.allowance import Allowance
from cardiolet_firmware.layout import BATCH_SAMPLES, NO_SAMPLES, SAMPLE_RATE_HZ, WATCHDOG_RESET
from cardiolet_firmware.protocol import FLAG, LOG_ENTRY, LOG_ENTRY_V1, decode, encode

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


def entries(content: bytes) -> list[tuple[int, ...]]:
    frames = (decode(body) for body in content.split(FLAG) if body)
    return [struct.unpack(LOG_ENTRY, frame[2]) for frame in frames if frame and frame[0] == LOG_ENTRY_V1]


class EpisodeLog:
    """The board has no calendar, so entries carry the number of the run and the time since it began."""

    def __init__(self) -> None:
        self._size_bytes = _size(0)
        earlier = entries(read_log(1, _TAIL_BYTES)) + entries(read_log(0, _TAIL_BYTES))
        self.run = earlier[-1][0] % 0xFFFF + 1 if earlier else 1
        self._faults = self.failures = 0
        self._waiting, self._allowance = b"", Allowance(_BURST, _PERIOD)
        for entry in earlier:
            self._count_faults(entry[2])

    def _count_faults(self, kind: int) -> None:
        self._faults = self._faults + 1 if NO_SAMPLES <= kind <= WATCHDOG_RESET else 0

    def append(self, laps: int, kind: int, active: int, time: int, now: int) -> None:
        self._count_faults(kind)
        if self._faults > _MOST_FAULTS:
            return
        if len(self._waiting) < _WAITING_BYTES:
            self._waiting += encode(
                LOG_ENTRY_V1, 0, struct.pack(LOG_ENTRY, self.run, laps, kind, active, time, now)
            )
        else:
            self.failures += 1

    def flush(self, now: int) -> bool:
        """Whether it wrote. `now` counts batches."""
        if not (self._waiting and self._allowance.take(now)):
            return False
        self.close()
        return True

    def close(self) -> None:
        content, self._waiting = self._waiting, b""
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
