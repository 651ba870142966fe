"""The stretches of signal that rhythm heads judge. Twin: `windows.py.j2`."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiolet.model.model import Group
from cardiolet.reference.arrays import Floats, Integers, around
from cardiolet.reference.beats import Beats
from cardiolet.reference.rounding import ECG_STEP_UV, Rounded, running_mean
from cardiolet.reference.signal import Signal
from cardiolet_codegen.design import REPEAT_LAGS, STEP_SAMPLES

GAP_STEP_UV = ECG_STEP_UV / 8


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

    @cached_property
    def gaps(self) -> Rounded:
        """For each window and each lag, the running mean distance of the signal from itself."""
        coarse, ends = self.signal.coarse, self.ends // STEP_SAMPLES
        offsets = np.arange(-(self.group.hop_samples // STEP_SAMPLES), 0, 4)
        reach = around(coarse, ends, np.arange(offsets[0] - REPEAT_LAGS[-1], 0))
        recent = reach[:, offsets]
        latest = np.column_stack(
            [np.abs(recent - reach[:, offsets - lag]).mean(axis=1) for lag in REPEAT_LAGS]
        )
        return running_mean(Rounded(latest).rounded_down(GAP_STEP_UV), 2, GAP_STEP_UV)

    def given(self, feature: str) -> Floats | None:
        """While the reference follows a device, that device's columns of a feature, for each full window."""
        trace = self.signal.probe.traces.get(f"{self.group.name}.features")
        return trace.given.get(feature) if trace else None

    def last(self, values: Floats, samples: int, decimation: int = 1) -> Floats:
        """For each window, the values of its last `samples`, from a signal with one per `decimation`."""
        return around(values, self.ends // decimation, np.arange(-(samples // decimation), 0))
