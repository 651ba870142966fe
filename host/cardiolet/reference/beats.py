"""The peaks that the QRS head accepted, with their intervals and waves. Twin: `beats.py.j2`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiolet.reference.arrays import Floats, Integers, between, running_mean
from cardiolet.reference.peaks import Peaks
from cardiolet_codegen import design
from cardiolet_firmware.layout import FRAME_SAMPLES

QRS_PART = slice(len(design.P_OFFSETS), len(design.P_OFFSETS) + len(design.QRS_OFFSETS))


@dataclass
class Beats(Peaks):
    margins: Floats  # how sure the QRS head was
    wavelet: str = "haar"  # the beat head's

    @cached_property
    def rr_before(self) -> Floats:
        """In samples. The first beat is taken to be on time."""
        gaps = np.diff(self.times, prepend=self.times[:1] - design.TYPICAL_RR_SAMPLES)
        return np.clip(gaps, 1, design.LONGEST_RR_SAMPLES).astype(np.float64)

    @cached_property
    def rr_after(self) -> Floats:
        return np.append(self.rr_before, design.LONGEST_RR_SAMPLES)[1:]

    @cached_property
    def rr_mean(self) -> Floats:
        """Of the last eight intervals or so, up to each beat."""
        return design.TYPICAL_RR_SAMPLES + running_mean(self.rr_before - design.TYPICAL_RR_SAMPLES, 8)

    @cached_property
    def _centred_waves(self) -> Floats:
        waves = between(self.signal.ecg, self.positions, design.WAVE_OFFSETS)
        return waves - waves[:, QRS_PART].mean(axis=1, keepdims=True)

    @cached_property
    def amplitudes(self) -> Floats:
        return np.abs(self._centred_waves[:, QRS_PART]).mean(axis=1) + 1e-9

    @cached_property
    def waves(self) -> Floats:
        """P wave, QRS and T wave, scaled so that the QRS has a mean magnitude of one."""
        return np.clip(self._centred_waves / self.amplitudes[:, None], -8, 8)

    @cached_property
    def widths(self) -> Floats:
        """The mean distance of the squared slope from the centre, in units of eight steps."""
        weights = np.diff(self.waves[:, QRS_PART]) ** 2
        distances = np.abs(np.arange(weights.shape[1]) - weights.shape[1] // 2)
        return np.asarray(weights @ distances / (weights.sum(axis=1) + 1e-9) / 8)

    @property
    def closings(self) -> Integers:
        """The clock when each beat is labelled: as the next one arrives, or when none has."""
        deadlines = ((self.times + design.BEAT_TIMEOUT_SAMPLES) // FRAME_SAMPLES + 1) * FRAME_SAMPLES
        return np.minimum(deadlines, np.append(self.arrivals, deadlines[-1:])[1:])
