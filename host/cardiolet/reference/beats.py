"""The peaks that the QRS head accepted, with their intervals and waves. Twin: `beats.py.j2`."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.peaks import Peaks
from cardiolet.reference.rounding import (
    ECG_STEP_UV,
    FEATURE_STEP,
    RR_STEP_SAMPLES,
    Rounded,
    centroid,
    ratio,
    running_mean,
)
from cardiolet_codegen import design
from cardiolet_firmware.layout import FRAME_SAMPLES

QRS_PART = slice(len(design.P_OFFSETS), len(design.P_OFFSETS) + len(design.QRS_OFFSETS))
_WAVE_LIMIT, _WAVE_LIMIT_UV = 8, 0x7F000 * ECG_STEP_UV
_SLOPE_STEP = 32 * FEATURE_STEP


@dataclass
class Beats(Peaks):
    margins: Floats  # how sure the QRS head was
    wavelet: str = "haar"  # the beat head's
    rr_before: Floats = field(init=False)  # in samples; the first beat is taken to be on time
    rr_mean: Floats = field(init=False)  # of the last eight intervals or so, up to each beat
    amplitudes: Floats = field(init=False)  # the mean magnitude of each QRS
    waves: Floats = field(init=False)  # P wave, QRS and T wave, divided by that
    widths: Floats = field(init=False)
    wide: NDArray[np.bool_] = field(init=False)
    # Shapes fill these in: whether they outlasted a lead-off, and whether an unusual run's came again.
    remembered: NDArray[np.bool_] = field(init=False)
    recurring: NDArray[np.bool_] = field(init=False)

    def __post_init__(self) -> None:
        trace, typical = self.trace("beat.waves"), design.TYPICAL_RR_SAMPLES
        gaps = np.diff(self.times, prepend=self.times[:1] - typical)
        self.rr_before = trace.settle("rr_before", np.clip(gaps, 1, design.LONGEST_RR_SAMPLES))
        self.rr_mean = trace.settle(
            "rr_mean", typical + running_mean(self.rr_before - typical, design.FEW_BEATS, RR_STEP_SAMPLES)
        )

        waves = self.ecg_at(design.WAVE_OFFSETS)
        waves -= waves[:, QRS_PART].mean(keepdims=True).give_or_take(ECG_STEP_UV / 2)
        amplitudes = abs(waves[:, QRS_PART]).mean().give_or_take(ECG_STEP_UV / 2)
        self.amplitudes = trace.settle("amplitude", amplitudes.clip(ECG_STEP_UV, design.ECG_LIMIT_UV + 1))
        waves = waves.clip(-_WAVE_LIMIT_UV, _WAVE_LIMIT_UV) / self.amplitudes[:, None]
        self.waves = trace.settle("wave", waves.rounded_down(FEATURE_STEP).clip(-_WAVE_LIMIT, _WAVE_LIMIT))
        self.widths = trace.settle("width", _widths(self.waves))
        self.wide = (
            np.ptp(self.waves[:, QRS_PART], axis=1) < int(design.WIDE_SPAN / FEATURE_STEP) * FEATURE_STEP
        )
        self.remembered, self.recurring = np.zeros((2, len(gaps)), dtype=bool)

    @cached_property
    def rr_after(self) -> Floats:
        return np.append(self.rr_before, design.LONGEST_RR_SAMPLES)[1:]

    @property
    def closings(self) -> Integers:
        """The clock when each beat is labelled: as the next one arrives, or when none has."""
        deadlines = ((self.times + design.BEAT_TIMEOUT_SAMPLES) // FRAME_SAMPLES + 1) * FRAME_SAMPLES
        return np.minimum(deadlines, np.append(self.arrivals, deadlines[-1:])[1:])


def _widths(waves: Floats) -> Rounded:
    """The mean distance of the squared slope from the centre, in units of eight steps."""
    weights = Rounded(np.diff(waves[:, QRS_PART]), _SLOPE_STEP / 2).squared()
    count = weights.values.shape[1]
    widths = centroid(weights, np.abs(np.arange(count) - count // 2) / 8)
    return ratio(
        widths * weights.values.sum(axis=1), weights.values.sum(axis=1), _SLOPE_STEP**2
    ).give_or_take(FEATURE_STEP)
