"""The ECG that a board kept around its serious alarms."""

import struct
from dataclasses import dataclass, field

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet_firmware import protocol
from cardiolet_firmware.layout import BATCH_SAMPLES, FIXED_KINDS, INVALID, SAMPLE_RATE_HZ

_TRAILER = struct.Struct(protocol.STRIP_TRAILER)


@dataclass(frozen=True, eq=False)
class Strip:
    run: int
    kinds: tuple[str, ...]  # of the alarms that it was kept for
    start_s: float  # since that run started
    samples: np.ndarray = field(repr=False)  # int16 microvolts, brought back to 360 Hz

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / SAMPLE_RATE_HZ

    @property
    def name(self) -> str:
        return f"run{self.run}_{int(self.start_s)}s_{self.kinds[0]}"


def parse_strip(content: bytes) -> Strip | None:
    """None for one that is not whole."""
    length = len(content) - _TRAILER.size
    if length <= 0:
        return None
    run, named, first_batch, version = _TRAILER.unpack_from(content, length)
    if version == 1:  # it has a mask of kinds in place of their names
        kinds = tuple(kind for number, kind in enumerate(FIXED_KINDS) if named >> number & 1)
    else:
        length -= named
        kinds = tuple(content[max(length, 0) :][:named].decode(errors="replace").split(",")) * bool(named)
    if length <= 0 or length % (2 * BATCH_SAMPLES // protocol.STRIP_STEP):
        return None
    if not 1 <= version <= protocol.STRIP_VERSION:
        raise CardioletError(
            f"a strip has version {version}; this release reads up to version {protocol.STRIP_VERSION}"
        )
    if not all(map(str.isidentifier, kinds)):  # they become part of a file's name
        return None
    samples = _widened(np.frombuffer(content, "<i2", length // 2))
    return Strip(run, kinds, first_batch * BATCH_SAMPLES / SAMPLE_RATE_HZ, samples) if kinds else None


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
