"""Peaks of the Haar envelope: the places where a QRS may be. Twin: `peaks.py.j2`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiolet.reference.arrays import Floats, Integers, around, between, filtered
from cardiolet.reference.signal import Signal
from cardiolet_codegen import design
from cardiolet_firmware.layout import FRAME_SAMPLES

FRAME_STEPS = FRAME_SAMPLES // design.STEP_SAMPLES


@dataclass
class Peaks:
    signal: Signal
    steps: Integers

    @cached_property
    def heights(self) -> Floats:
        return self.signal.envelope[self.steps]

    @cached_property
    def neighbours(self) -> list[Floats]:
        """The envelope in each neighbourhood."""
        return [around(self.signal.envelope, self.steps, part) for part in design.NEIGHBOURHOODS]

    @cached_property
    def positions(self) -> Floats:
        """The centre of the squared slope, in the cleaned ECG. Unlike an R peak, it ignores polarity."""
        rough = self.steps * design.STEP_SAMPLES - design.ENVELOPE_DELAY_SAMPLES
        offsets = np.array(design.CENTRE_OFFSETS)
        weights = (
            around(self.signal.ecg, rough, offsets + 3) - around(self.signal.ecg, rough, offsets - 3)
        ) ** 2
        return np.asarray(rough + weights @ offsets / (weights.sum(axis=1) + 1e-9))

    @cached_property
    def outlines(self) -> Floats:
        return between(self.signal.ecg, self.positions, design.QRS_OFFSETS)

    @cached_property
    def times(self) -> Integers:
        return np.floor(self.positions).astype(np.int64) - design.FRONT_END_DELAY_SAMPLES

    @property
    def arrivals(self) -> Integers:
        """The clock when the device has seen enough to judge each peak."""
        return ((self.steps + design.LOOKAHEAD_STEPS) // FRAME_STEPS + 1) * FRAME_SAMPLES


def find_peaks(signal: Signal) -> Peaks:
    envelope = signal.envelope
    inner = envelope[: max(len(envelope) - design.LOOKAHEAD_STEPS, 0)]
    rising = np.diff(envelope, prepend=0)[: len(inner) + 1] > 0
    steps = np.flatnonzero(
        rising[: len(inner)] & ~rising[1 : len(inner) + 1] & (inner >= design.PEAK_FLOOR_UV)
    )

    reach = np.arange(1, design.PEAK_SPACING_STEPS + 1)
    before, after = (around(envelope, steps, side).max(axis=1) for side in (-reach, reach))
    peaks = Peaks(signal, steps[(envelope[steps] > before) & (envelope[steps] >= after)])

    tallest = np.hstack(peaks.neighbours).max(axis=1)
    recently_off = filtered(signal.lead_off.astype(np.float64), np.ones(design.BLANK_FRAMES)) > 0
    blanked = recently_off[peaks.arrivals // FRAME_SAMPLES - 1]
    return Peaks(signal, peaks.steps[(peaks.heights * design.PEAK_FLOOR_RATIO >= tallest) & ~blanked])
