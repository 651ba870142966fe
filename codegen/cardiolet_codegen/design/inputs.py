"""The design of the resampler and of the scaling of counts, for the float reference and the templates."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, starmap

import numpy as np

from cardiolet_codegen.design.quantise import rounded_taps
from cardiolet_codegen.errors import GeneratorError
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

SLOWEST_INPUT_HZ, FASTEST_INPUT_HZ = 100, 2000
MOST_PHASES = 90  # each takes a row of taps
TAP_BITS = 14
RESAMPLED_STREAM = "input.resampled"
# The inputs for one output, up to each rate, and beyond the last in proportion. The chips' lowest rates are
# for saving power, and from 360 Hz on the input itself costs more.
_WIDTHS = {150: 20, 359: 26, 360: 1, 512: 18}
# The response is 60 dB down from half of the lower rate on. It takes this much, times rate / width, to fall.
_KAISER_BETA, _TRANSITION = 5.9, 3.9

# Counts
LEVEL_BITS = 23  # of a count, once it is shifted to steps of half a microvolt or more
FREE_UV = 8000  # from the offset; a signal that stays this near leaves it where it is
OFFSET_SAMPLES = 512  # that the offset takes to follow one that does not
JUMP_SAMPLES = 8  # out of range in a row, after which the offset starts afresh


@dataclass(frozen=True)
class Ratio:
    """`up` samples at 360 Hz for every `down` of the input. Output n lies at n / 360 s of the input."""

    up: int
    down: int

    @property
    def input_hz(self) -> int:
        return SAMPLE_RATE_HZ * self.down // self.up

    @property
    def width(self) -> int:
        """The inputs that make one output."""
        widths = (width for most_hz, width in _WIDTHS.items() if self.input_hz <= most_hz)
        return next(widths, 2 * math.ceil(_WIDTHS[512] / 2 * self.input_hz / 512))

    @property
    def lead(self) -> int:
        """How many of those come after the output's own time."""
        return self.width // 2

    @property
    def settling(self) -> int:
        """The outputs that still move after the input has stopped."""
        return self.lead * self.up // self.down

    def inputs_for(self, outputs: int) -> int:
        return (outputs - 1) * self.down // self.up + self.lead + 1 if outputs > 0 else 0

    def outputs_of(self, inputs: int) -> int:
        return max(-(-(inputs - self.lead) * self.up // self.down), 0)

    def blocks(self, inputs: int, outputs: int) -> list[range]:
        """So many inputs, cut after each that many outputs."""
        edges = [0]
        while edges[-1] < inputs:
            edges.append(min(self.inputs_for(len(edges) * outputs), inputs))
        return list(starmap(range, pairwise(edges)))

    @cached_property
    def taps(self) -> list[list[float]]:
        """A windowed sinc for each phase, oldest input first. Each sums to one, so a rail stays flat."""
        distances = np.arange(1 - self.lead, self.lead + 1) - np.arange(self.up)[:, None] / self.up
        window = np.i0(_KAISER_BETA * np.sqrt(1 - (distances / self.lead) ** 2))
        rows = np.sinc((min(self.up / self.down, 1) - _TRANSITION / self.width) * distances) * window
        return list((rows / rows.sum(axis=1, keepdims=True)).tolist())

    @cached_property
    def fixed_taps(self) -> list[list[int]]:
        return [rounded_taps(row, TAP_BITS) for row in self.taps]


def _ratio(input_hz: int) -> Ratio:
    return Ratio(*Fraction(SAMPLE_RATE_HZ, input_hz).as_integer_ratio())


def ratio_of(input_hz: int) -> Ratio:
    if not SLOWEST_INPUT_HZ <= input_hz <= FASTEST_INPUT_HZ:
        raise GeneratorError(f"an input rate is {SLOWEST_INPUT_HZ} to {FASTEST_INPUT_HZ} Hz, not {input_hz}")
    if _ratio(input_hz).up > MOST_PHASES:
        rates = (hz for hz in range(SLOWEST_INPUT_HZ, FASTEST_INPUT_HZ + 1) if _ratio(hz).up <= MOST_PHASES)
        nearest = min(rates, key=lambda hz: abs(hz - input_hz))
        raise GeneratorError(
            f"{input_hz} Hz needs too large a table to reach {SAMPLE_RATE_HZ} Hz exactly; "
            f"the nearest rate that does not is {nearest} Hz"
        )
    return _ratio(input_hz)
