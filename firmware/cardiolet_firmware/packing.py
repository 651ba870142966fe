"""Samples on the wire. Each is its step from the one before: one byte from 0x40 for a small step, two bytes
from 0x20 for a larger one, or else a zero and the sample itself. First bytes never need an escape."""

import struct
from array import array

_SMALL_FROM, _SMALL_ZERO = 0x40, 0xA0
_LARGE_FROM, _LARGE_ZERO = 0x20, 0x3000


def pack_samples(samples: list[int]) -> bytes:
    packed = bytearray()
    previous = 0
    for sample in samples:
        step = sample - previous
        previous = sample
        if _SMALL_FROM <= step + _SMALL_ZERO <= 0xFF:
            packed.append(step + _SMALL_ZERO)
        elif _LARGE_FROM <= (step + _LARGE_ZERO) >> 8 < _SMALL_FROM:
            packed += struct.pack(">H", step + _LARGE_ZERO)
        else:
            packed += struct.pack(">Bh", 0, sample)
    return bytes(packed)


def unpack_samples(packed: bytes, block: "array[int]") -> int:
    """Fill `block` with the samples' 16 bits, and return how many there were."""
    count = sample = 0
    remaining = iter(packed)
    for first in remaining:
        if first >= _SMALL_FROM:
            sample += first - _SMALL_ZERO
        elif first:
            sample += (first << 8 | next(remaining)) - _LARGE_ZERO
        else:
            sample = next(remaining) << 8 | next(remaining)
        block[count] = sample & 0xFFFF
        count += 1
    return count
