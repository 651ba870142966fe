"""The ECG that a board kept around its serious alarms."""

import struct
from binascii import crc32
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cardiolet_firmware import protocol
from cardiolet_firmware.layout import BATCH_SAMPLES, FIXED_KINDS, INVALID, SAMPLE_RATE_HZ

_TRAILER = struct.Struct(protocol.STRIP_TRAILER)
# What the manual promises, and the firmware must keep to.
FOLDER, KEPT, LARGEST_BYTES = "cardiolet_strips", 20, 8176


@dataclass(frozen=True, eq=False)
class Strip:
    run: int
    kinds: tuple[str, ...]  # of the alarms that it was kept for
    start_s: float  # since that run started
    values: np.ndarray = field(repr=False)  # int16 microvolts, as the board stored them

    @cached_property
    def samples(self) -> np.ndarray:
        """Brought back to 360 Hz."""
        return _widened(self.values)

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.values) * protocol.STRIP_STEP / SAMPLE_RATE_HZ

    @property
    def name(self) -> str:
        return f"run{self.run}_{int(self.start_s)}s_{self.kinds[0]}"


def parse_strip(content: bytes) -> Strip:
    """A ValueError says what is wrong with one that is not whole."""
    length = len(content) - _TRAILER.size
    if not 0 < length <= LARGEST_BYTES:
        raise ValueError("it is no strip, or not a whole one")
    run, named, first_batch, version = _TRAILER.unpack_from(content, length)
    if version == 1:  # it has no checksum, and a mask of kinds in place of their names
        kinds = tuple(kind for number, kind in enumerate(FIXED_KINDS) if named >> number & 1)
    elif version == protocol.STRIP_VERSION:
        body, checksum, trailer = content[: length - 4], content[length - 4 : length], content[length:]
        if crc32(body + trailer).to_bytes(4, "little") != checksum:
            raise ValueError("it is damaged")
        length = len(body) - named
        kinds = tuple(body[length:].decode(errors="replace").split(","))
    else:
        raise ValueError("it is damaged, or from a later release")
    # The kinds become part of a file's name.
    named_well = kinds and all(map(str.isidentifier, kinds))
    if length <= 0 or length % (2 * BATCH_SAMPLES // protocol.STRIP_STEP) or not named_well:
        raise ValueError("it is damaged")
    values = np.frombuffer(content, "<i2", length // 2)
    return Strip(run, kinds, first_batch * BATCH_SAMPLES / SAMPLE_RATE_HZ, values)


def _widened(values: np.ndarray) -> np.ndarray:
    """A smooth curve through the values, which adds no ringing to a QRS or to the edge of a gap."""
    from scipy.interpolate import Akima1DInterpolator

    step, measured = protocol.STRIP_STEP, values != INVALID
    held = (
        np.interp(np.arange(len(values)), np.flatnonzero(measured), values[measured])
        if measured.any()
        else values
    )
    middles = step * np.arange(len(values)) + (step - 1) / 2
    curve = Akima1DInterpolator(middles, held)(
        np.clip(np.arange(step * len(values)), middles[0], middles[-1])
    )
    return np.where(
        measured.repeat(step), np.clip(np.round(curve), INVALID + 1, -INVALID - 1), INVALID
    ).astype(np.int16)
