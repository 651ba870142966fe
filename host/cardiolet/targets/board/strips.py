"""The ECG that a board kept around its serious alarms."""

import struct
from dataclasses import dataclass, field

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet_firmware import protocol
from cardiolet_firmware.layout import BATCH_SAMPLES, EPISODE_KINDS, INVALID, SAMPLE_RATE_HZ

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
    if length <= 0 or length % (2 * BATCH_SAMPLES // protocol.STRIP_STEP):
        return None
    run, mask, first_batch, version = _TRAILER.unpack_from(content, length)
    if version != protocol.STRIP_VERSION:
        raise CardioletError(
            f"a strip has version {version}; this release reads version {protocol.STRIP_VERSION}"
        )
    kinds = tuple(kind for number, kind in enumerate(EPISODE_KINDS) if mask >> number & 1)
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
