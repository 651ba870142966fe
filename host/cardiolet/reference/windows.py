"""The stretches of signal that rhythm heads judge. Twin: `windows.py.j2`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiolet.model.model import Group
from cardiolet.reference.arrays import Floats, Integers, around
from cardiolet.reference.beats import Beats
from cardiolet.reference.signal import Signal


@dataclass
class Windows:
    """One window for each hop. The first ones reach back before the signal; no head judges those."""

    signal: Signal
    group: Group
    beats: Callable[[], Beats]  # a call, because most features need none

    @cached_property
    def ends(self) -> Integers:
        hop = self.group.hop_samples
        return np.arange(hop, len(self.signal.ecg) + 1, hop)

    @property
    def full(self) -> np.ndarray:
        return self.ends >= self.group.window_samples

    def given(self, feature: str) -> Floats | None:
        """While the reference follows a device, that device's columns of a feature, for each full window."""
        trace = self.signal.probe.traces.get(f"{self.group.name}.features")
        return trace.given.get(feature) if trace else None

    def last(self, values: Floats, samples: int, decimation: int = 1) -> Floats:
        """For each window, the values of its last `samples`, from a signal with one per `decimation`."""
        return around(values, self.ends // decimation, np.arange(-(samples // decimation), 0))
