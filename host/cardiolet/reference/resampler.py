"""From the sensor's rate to 360 Hz, as the device does it. Twin: `resampler.py.j2`."""

import numpy as np
from numpy.typing import NDArray

from cardiolet.reference.arrays import Floats
from cardiolet.reference.front_end import hold_gaps
from cardiolet.reference.probe import Probe
from cardiolet.reference.rounding import Rounded
from cardiolet_codegen.design.inputs import RESAMPLED_STREAM, TAP_BITS, ratio_of
from cardiolet_firmware.layout import FRAME_SAMPLES, INVALID, SAMPLE_RATE_HZ

_LIMIT_UV = 32767


def resampled(samples: NDArray[np.int16], input_hz: int, probe: Probe | None = None) -> NDArray[np.int16]:
    """Every whole frame that the samples give. An output is invalid if an input that it stands for was."""
    if input_hz == SAMPLE_RATE_HZ:
        return samples
    ratio = ratio_of(input_hz)
    count = ratio.outputs_of(len(samples)) // FRAME_SAMPLES * FRAME_SAMPLES
    latest, phases = np.divmod(np.arange(count) * ratio.down, ratio.up)  # the input at or before each output
    held = hold_gaps(samples)
    inputs, taps = np.concatenate([np.repeat(held[:1], ratio.lead - 1), held]), np.array(ratio.taps)
    values = sum(inputs[latest + place] * taps[phases, place] for place in range(ratio.width))

    def error() -> Floats:
        # The taps' errors add up to nothing, so only the input's changes count. Each is under a step.
        slips = np.clip(np.array(ratio.fixed_taps) / 2**TAP_BITS - taps, -(2.0**-14), 2.0**-14)
        moved = (
            (inputs[latest + place] - held[latest]) * slips[phases, place] for place in range(ratio.width)
        )
        return np.asarray(valid * (np.abs(sum(moved)) + 1 / 2))

    gaps = np.cumsum(samples == INVALID)[latest]
    valid = (samples[latest] != INVALID) & (np.diff(gaps, prepend=0) == 0)
    outputs = Rounded(np.where(valid, np.clip(values, -_LIMIT_UV, _LIMIT_UV), INVALID), error)
    trace = (probe or Probe()).periodic(RESAMPLED_STREAM, count, FRAME_SAMPLES)
    settled = trace.settle("sample", outputs.reshape(-1, FRAME_SAMPLES))
    return np.rint(settled).ravel().astype(np.int16)
