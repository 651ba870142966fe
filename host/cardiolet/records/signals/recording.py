"""One lead, as a file holds it and as the monitor takes it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from cardiolet.records.signals.resampling import at_rate, resampled_count
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


@dataclass(frozen=True)
class Signal:
    """What every reader returns. Values are fetched in pieces, so that a day of ECG fits in memory."""

    lead: str
    fs_hz: float | None  # None where the file does not say
    unit: str | None
    count: int
    fetch: Callable[[int, int], np.ndarray]  # values from start to stop, in the file's unit; NaN in gaps
    notes: tuple[str, ...] = ()
    began: datetime | None = None  # as in Recording


def in_memory(
    lead: str, values: np.ndarray, fs_hz: float | None, unit: str | None, began: datetime | None = None
) -> Signal:
    def fetch(start: int, stop: int) -> np.ndarray:
        piece = np.array(values[start:stop], dtype=float)
        piece[np.isinf(piece)] = np.nan
        return piece

    return Signal(lead, fs_hz, unit, len(values), fetch, began=began)


@dataclass(frozen=True, eq=False)
class Recording:
    name: str
    lead: str
    fs_hz: float  # the file's
    unit: str  # the file's
    gain_known: bool
    samples: np.ndarray = field(repr=False)  # int16 microvolts at 360 Hz, offset removed, INVALID in gaps
    notes: tuple[str, ...] = ()  # what the user should know about how the file was read
    start_s: float = 0.0  # where the first sample lies in the file
    file_s: float = math.inf  # the length of the whole file
    # The same at a sensor's rate, straight from the file, if `read` was asked for one.
    inputs: dict[int, np.ndarray] = field(default_factory=dict, repr=False)
    # The wall clock at second 0 of the file, as the file states it. A time of day alone is dated 0001-01-01.
    began: datetime | None = None

    @property
    def duration_s(self) -> float:
        return len(self.samples) / SAMPLE_RATE_HZ

    def samples_at(self, input_hz: int) -> np.ndarray:
        """As a sensor of that rate would give them."""
        if input_hz in self.inputs:
            return self.inputs[input_hz][: resampled_count(len(self.samples), SAMPLE_RATE_HZ, input_hz)]
        return at_rate(self.samples, input_hz)

    def between(self, start_s: float, end_s: float) -> np.ndarray:
        """The samples between two times on the file's clock."""
        start, stop = (max(0, round((time_s - self.start_s) * SAMPLE_RATE_HZ)) for time_s in (start_s, end_s))
        return self.samples[start:stop]


def runs(mask: np.ndarray) -> np.ndarray:
    """The start and stop of each run of True, one run to a row."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
