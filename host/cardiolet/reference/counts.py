"""A converter's counts as microvolts, without the offset of a DC-coupled chip. Twin: `counts.py.j2`."""

import numpy as np

from cardiolet.reference.arrays import Floats, Integers
from cardiolet_codegen.design.inputs import FREE_UV, JUMP_SAMPLES, OFFSET_SAMPLES
from cardiolet_firmware.layout import INVALID, INVALID_COUNT

_LIMIT_UV = 32767


def microvolts(counts: Integers, scale_uv: float) -> Floats:
    samples, offset_uv, last, samples_left = np.full(len(counts), float(INVALID)), 0.0, 0, 0
    for number in np.flatnonzero(counts > INVALID_COUNT).tolist():
        count = int(counts[number])
        offset_uv = offset_uv if samples_left else count * scale_uv
        away_uv = count * scale_uv - offset_uv
        if abs(away_uv) > _LIMIT_UV:
            samples_left -= 1
        else:
            samples[number], samples_left = away_uv, JUMP_SAMPLES
            if count != last:
                offset_uv += (away_uv - min(max(away_uv, -FREE_UV), FREE_UV)) / OFFSET_SAMPLES
        last = count
    return samples
