"""Peaks of the Haar envelope: the places where a QRS may be. Twin: `peaks.py.j2`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiolet.reference.arrays import Floats, Integers, around, between, filtered
from cardiolet.reference.probe import Trace
from cardiolet.reference.rounding import ECG_STEP_UV, ENVELOPE_STEP_UV, Rounded, centroid
from cardiolet.reference.signal import FRAME_STEPS, Signal
from cardiolet_codegen import design
from cardiolet_firmware.layout import FRAME_SAMPLES

# A slope is counted in 256ths of the peak's height, up to eight heights, and its square in sixteens of those.
_SLOPE_STEPS, _STEEPEST, _SQUARE_STEP = 256, 2047, 16
_POSITION_STEP_SAMPLES = 1 / 128


@dataclass
class Peaks:
    signal: Signal
    steps: Integers
    positions: Floats  # in the cleaned ECG

    @cached_property
    def heights(self) -> Floats:
        return self.signal.envelope[self.steps]

    @cached_property
    def neighbours(self) -> list[Floats]:
        """The envelope in each neighbourhood."""
        return _neighbours(self.signal, self.steps)

    @cached_property
    def outlines(self) -> Rounded:
        return self.ecg_at(design.QRS_OFFSETS)

    @cached_property
    def slopes(self) -> Rounded:
        """The middle of each outline, differenced."""
        points = np.array(design.SLOPE_POINTS)
        return self.outlines[:, points + design.SLOPE_LAG] - self.outlines[:, points]

    @cached_property
    def times(self) -> Integers:
        return _times(self.positions)

    @property
    def arrivals(self) -> Integers:
        return _arrivals(self.steps)

    @cached_property
    def frames_off(self) -> Integers:
        """In which a lead was off, since the one before arrived."""
        return np.diff(np.cumsum(self.signal.lead_off)[self.arrivals // FRAME_SAMPLES - 1], prepend=0)

    def ecg_at(self, offsets: Sequence[int]) -> Rounded:
        return Rounded(between(self.signal.ecg, self.positions, offsets)).rounded_down(ECG_STEP_UV)

    def trace(self, name: str) -> Trace:
        """A stream with a row for each peak."""
        return self.signal.probe.trace(name, self.times, self.arrivals)


def find_peaks(signal: Signal) -> Peaks:
    envelope = signal.envelope
    inner = envelope[: max(len(envelope) - design.LOOKAHEAD_STEPS, 0)]
    rising = np.diff(envelope, prepend=0)[: len(inner) + 1] > 0
    steps = np.flatnonzero(
        rising[: len(inner)] & ~rising[1 : len(inner) + 1] & (inner >= design.PEAK_FLOOR_UV)
    )

    reach = np.arange(1, design.PEAK_SPACING_STEPS + 1)
    before, after = (around(envelope, steps, side).max(axis=1) for side in (-reach, reach))
    steps = steps[(envelope[steps] > before) & (envelope[steps] >= after)]

    tallest = np.hstack(_neighbours(signal, steps)).max(axis=1)
    recently_off = filtered(signal.lead_off.astype(np.float64), np.ones(design.BLANK_FRAMES)) > 0
    blanked = recently_off[_arrivals(steps) // FRAME_SAMPLES - 1]
    steps = steps[(envelope[steps] * design.PEAK_FLOOR_RATIO >= tallest) & ~blanked]
    trace = signal.probe.trace("qrs.peaks", steps * design.STEP_SAMPLES, _arrivals(steps))
    peaks = Peaks(signal, steps, _locate(signal, steps, trace))
    peaks.outlines = Rounded(trace.settle("outline", peaks.outlines))
    return peaks


def _neighbours(signal: Signal, steps: Integers) -> list[Floats]:
    return [around(signal.envelope, steps, part) for part in design.NEIGHBOURHOODS]


def _arrivals(steps: Integers) -> Integers:
    """The clock when the device has seen enough to judge each peak."""
    return ((steps + design.LOOKAHEAD_STEPS) // FRAME_STEPS + 1) * FRAME_SAMPLES


def _locate(signal: Signal, steps: Integers, trace: Trace) -> Floats:
    """The centre of the squared slope. Unlike an R peak, it ignores polarity."""
    rough = steps * design.STEP_SAMPLES - design.ENVELOPE_DELAY_SAMPLES
    offsets = np.array(design.CENTRE_OFFSETS)
    before, after = (around(signal.ecg, rough, offsets + side * design.SLOPE_REACH) for side in (-1, 1))
    rises = np.abs(after - before)
    slopes = Rounded(_SLOPE_STEPS * rises / (signal.envelope[steps, None] + ENVELOPE_STEP_UV), 1 / 2)
    weights = slopes.clip(0, _STEEPEST).squared().give_or_take(_SQUARE_STEP * (1 + (offsets == offsets[0])))
    centres = centroid(weights, offsets).rounded_down(_POSITION_STEP_SAMPLES)
    positions = rough + np.clip(trace.settle("centre", centres), offsets[0], offsets[-1])
    trace.settle("time_offset", _times(positions) - trace.times)
    return np.asarray(positions)


def _times(positions: np.ndarray) -> Integers:
    """On the input's clock."""
    return np.floor(positions).astype(np.int64) - design.FRONT_END_DELAY_SAMPLES
