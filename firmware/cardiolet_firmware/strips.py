"""The ECG around each serious alarm, kept in flash.

A strip is a file of 16-bit values and a trailer. It is written a piece in each pass of the main loop, under
a temporary name, so neither a stall nor a power cut can cost more than that piece or that strip.
"""

import os
import struct
from array import array

import micropython

from cardiolet_firmware.allowance import Allowance
from cardiolet_firmware.layout import BATCH_SAMPLES, INVALID, SAMPLE_RATE_HZ
from cardiolet_firmware.protocol import STRIP_REQUEST, STRIP_STEP, STRIP_TRAILER, STRIP_VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    ptr16 = array[int]

FOLDER = "cardiolet_strips"
KEPT = 20  # of the lethal ones, and as many of the others

# Times and lengths are in batches.
_VALUES = BATCH_SAMPLES // STRIP_STEP
_RING, _BEFORE = 128, 120
_AFTER = 4 * SAMPLE_RATE_HZ // BATCH_SAMPLES + 2
_PIECE, _LONGEST = 16, 250  # the longest fits two blocks of flash
_PERIOD = 15 * 60 * SAMPLE_RATE_HZ // BATCH_SAMPLES
_REPLY_BYTES = 1000

# Made once: after a stream, the heap would have no gap this large, and would grow for good.
_recent = array("h", bytes(2 * _VALUES * _RING))


@micropython.viper
def _thin(ring: ptr16, place: int, samples: ptr16, first: int) -> int:
    for value in range(place, place + _VALUES):
        total = 0
        for index in range(first, first + STRIP_STEP):
            sample = (samples[index] ^ 0x8000) - 0x8000
            total += sample if sample != INVALID else 8 * STRIP_STEP * INVALID
        ring[value] = total >> 2 if total > STRIP_STEP * INVALID else INVALID
        first += STRIP_STEP
    return 0


def _path(key: int) -> str:
    return FOLDER + "/" + str(key)


def _keys() -> list[int]:
    """Twice each strip's number, and one more if it is lethal."""
    try:
        return sorted(int(name) for name in os.listdir(FOLDER) if name.isdigit())
    except OSError:
        return []


def serve_strip(request: bytes) -> bytes:
    """The keys, or a part of one strip; nothing if that has gone."""
    if not request:
        return " ".join(str(key) for key in _keys()).encode()
    key, offset = struct.unpack(STRIP_REQUEST, request)
    try:
        with open(_path(key), "rb") as file:
            file.seek(offset)
            return file.read(_REPLY_BYTES)
    except OSError:
        return b""


class Strips:
    def __init__(self, run: int, now: int) -> None:
        self._allowances: dict[str, Allowance] = {}  # one kind cannot use up another's
        self._run, self._started = run, now
        self._kinds: list[str] = []
        self._lethal = self._until = self.failures = 0
        self._writer: Generator[None, None, None] | None = None
        self.now = now

    def add(self, samples: "array[int]", first: int) -> None:
        _thin(_recent, self.now % _RING * _VALUES, samples, first)
        self.now += 1

    def keep(self, name: str, lethal: int) -> None:
        """An alarm that comes while a strip is being written makes that one longer."""
        if self._allowances.setdefault(name, Allowance(KEPT, _PERIOD)).take(self.now):
            self._lethal = int(bool(lethal or (self._kinds and self._lethal)))
            if name not in self._kinds:
                self._kinds.append(name)
            self._until = self.now + _AFTER

    def advance(self) -> None:
        if self._kinds and not self._writer:
            self._writer = self._write()
        if self._writer:
            try:
                next(self._writer)
            except StopIteration:
                self._writer = None
            except OSError:  # a full or worn flash must not stop the alarms
                self._writer, self._kinds = None, []
                self.failures += 1

    def close(self) -> None:
        """Finish a strip with what there is."""
        self._until = self.now
        while self._kinds or self._writer:
            self.advance()

    def _write(self) -> "Generator[None, None, None]":
        first = place = max(self.now - _BEFORE, self._started)
        if FOLDER not in os.listdir():
            os.mkdir(FOLDER)
            yield
        with open(FOLDER + "/new", "wb") as file:
            while place < min(self._until, first + _LONGEST):
                yield
                if self.now - place > _RING:
                    raise OSError("overtaken")
                count = min(self.now - place, _PIECE, _RING - place % _RING, first + _LONGEST - place)
                start = place % _RING * _VALUES
                file.write(memoryview(_recent)[start : start + count * _VALUES])
                place += count
            kinds, lethal = ",".join(self._kinds).encode(), self._lethal
            if place >= self._until:
                self._kinds = []
            yield
            file.write(kinds + struct.pack(STRIP_TRAILER, self._run, len(kinds), first, STRIP_VERSION))
        yield
        keys = _keys()
        os.rename(FOLDER + "/new", _path((keys[-1] | 1 if keys else 1) + 1 + lethal))
        for key in [key for key in keys if key & 1 == lethal][: 1 - KEPT]:
            yield
            os.remove(_path(key))
