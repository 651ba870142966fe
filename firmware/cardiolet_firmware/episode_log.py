"""A bounded log of episodes in flash.

Entries are frames of the wire protocol, so one that a power cut tears fails its checksum and harms no
other. They are only ever appended. A full file replaces the older one.
"""

import os
import struct

from cardiolet_firmware.protocol import FLAG, LOG_ENTRY, LOG_ENTRY_V1, decode, encode

FILES = ("cardiolet_episodes.log", "cardiolet_episodes.old")
FILE_BYTES = 4000  # inside one block of flash


def read(index: int) -> bytes:
    try:
        with open(FILES[index], "rb") as file:
            return file.read(FILE_BYTES)
    except OSError:
        return b""


def entries(content: bytes) -> list[tuple[int, ...]]:
    frames = (decode(body) for body in content.split(FLAG) if body)
    return [struct.unpack(LOG_ENTRY, frame[2]) for frame in frames if frame and frame[0] == LOG_ENTRY_V1]


class EpisodeLog:
    """The board has no calendar, so entries carry the number of the run and the time since it began."""

    def __init__(self) -> None:
        newest = read(0)
        self._size_bytes = len(newest)
        earlier = entries(newest) or entries(read(1))
        self._run = earlier[-1][0] % 0xFFFF + 1 if earlier else 1
        self.failures = 0

    def append(self, laps: int, kind: int, active: int, time: int, now: int) -> None:
        entry = encode(LOG_ENTRY_V1, 0, struct.pack(LOG_ENTRY, self._run, laps, kind, active, time, now))
        try:
            if self._size_bytes + len(entry) > FILE_BYTES:
                os.rename(FILES[0], FILES[1])
                self._size_bytes = 0
            self._size_bytes += len(entry)
            with open(FILES[0], "ab") as file:
                file.write(entry)
        except OSError:  # a full or worn flash must not stop the alarms
            self.failures += 1
            self._size_bytes = len(read(0))
