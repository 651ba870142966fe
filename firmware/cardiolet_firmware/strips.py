"""The ECG around each serious alarm, kept in flash.

A strip is a file of 16-bit values and a trailer. It is written a piece in each pass of the main loop, under
a temporary name, so neither a stall nor a power cut can cost more than that piece or that strip.
"""

import json
import os
import struct
from array import array
from binascii import crc32

import micropython

from cardiolet_firmware.allowance import Allowance
from cardiolet_firmware.layout import BATCH_SAMPLES, INVALID, RING_SAMPLES, SAMPLE_RATE_HZ
from cardiolet_firmware.protocol import STRIP_STEP, STRIP_TRAILER, STRIP_TRAILER_BYTES, STRIP_VERSION

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    ptr16 = array[int]

FOLDER = "cardiolet_strips"
UNFINISHED = "cardiolet_strips/new"
KEPT = 20  # of the lethal ones, and as many of the others

# Times and lengths are in batches.
_VALUES = BATCH_SAMPLES // STRIP_STEP
_RING, _BEFORE = 128, 124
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
            sample = (samples[index & (RING_SAMPLES - 1)] ^ 0x8000) - 0x8000
            total += sample if sample != INVALID else 8 * STRIP_STEP * INVALID
        ring[value] = total >> 2 if total > STRIP_STEP * INVALID else INVALID
        first += STRIP_STEP
    return 0


def strip_names() -> list[str]:
    try:
        return os.listdir(FOLDER)
    except OSError:
        return []


def _keys() -> list[int]:
    """Twice each strip's number, and one more if it is lethal."""
    return sorted(int(name) for name in strip_names() if name.isdigit() and len(name) < 10)


def _part(name: object, offset: int, whence: int = 0) -> bytes:
    try:
        with open(FOLDER + "/" + str(name), "rb") as file:
            file.seek(offset, whence)
            return file.read(_REPLY_BYTES)
    except OSError:
        return b""


def _remove(path: str) -> None:
    try:
        os.remove(path)
    except OSError:
        pass


def newest_strip() -> tuple[int, int]:
    """Its key and its run. A file that is no strip does not count."""
    for key in reversed(_keys()):
        trailer = _part(key, -STRIP_TRAILER_BYTES, 2)
        if len(trailer) == STRIP_TRAILER_BYTES and 0 < trailer[-1] <= STRIP_VERSION:
            return key, struct.unpack(STRIP_TRAILER, trailer)[0]
    return 1, 0


def serve_strip(request: bytes) -> bytes:
    """The free flash and the folder's names; or from an offset and a name, a part of that file."""
    if request:
        return _part(request[4:].decode(), struct.unpack_from("<i", request)[0])
    flash = os.statvfs(".")
    return json.dumps([flash[1] * flash[4], strip_names()]).encode()


class Strips:
    def __init__(self, key: int, run: int, now: int) -> None:
        """`key` is the newest one's."""
        self._allowances: dict[str, Allowance] = {}  # one kind cannot use up another's
        self._key, self._run, self._started = key, run, now
        self._kinds: list[str] = []
        self._lethal = self._until = self.failures = 0
        self._writer: Generator[None, None, None] | None = None
        self.now = now

    def add(self, samples: "array[int]", first: int) -> None:
        """The batch that ends at `now`."""
        _thin(_recent, (self.now - 1) % _RING * _VALUES, samples, first)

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
                _remove(UNFINISHED)  # the log may need its room

    def close(self) -> None:
        """Finish a strip with what there is."""
        self._until = self.now
        while self._kinds or self._writer:
            self.advance()

    def _write(self) -> "Generator[None, None, None]":
        if FOLDER not in os.listdir():
            os.mkdir(FOLDER)
            yield
        with open(UNFINISHED, "wb") as file:
            yield  # only after the slow steps is it known what the ring still holds
            first = place = max(self.now - _BEFORE, self._started)
            crc = 0
            while place < min(self._until, first + _LONGEST):
                if self.now - place > _RING:
                    raise OSError("overtaken")
                count = min(self.now - place, _PIECE, _RING - place % _RING, first + _LONGEST - place)
                start = place % _RING * _VALUES
                piece = memoryview(_recent)[start : start + count * _VALUES]
                file.write(piece)
                crc = crc32(piece, crc)
                place += count
                yield
            kinds, lethal = ",".join(self._kinds).encode(), self._lethal
            if place >= self._until:
                self._kinds = []
            trailer = struct.pack(STRIP_TRAILER, self._run, len(kinds), first, STRIP_VERSION)
            file.write(kinds + struct.pack("<I", crc32(kinds + trailer, crc)) + trailer)
        yield
        keys = _keys()
        self._key = (self._key | 1) + 1 + lethal
        while self._key in keys:
            self._key += 2
        os.rename(UNFINISHED, FOLDER + "/" + str(self._key))
        for key in [key for key in keys if key & 1 == lethal and key < self._key][: 1 - KEPT]:
            yield
            _remove(FOLDER + "/" + str(key))
