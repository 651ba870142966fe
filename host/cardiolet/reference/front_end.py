"""Baseline and mains removal, and whether a lead is attached. Twin: `front_end.py.j2`."""

import numpy as np
from numpy.typing import NDArray

from cardiolet.reference.arrays import Floats, filtered, running_mean
from cardiolet_codegen.design import (
    BASELINE_SAMPLES,
    ECG_LIMIT_UV,
    LEAD_OFF_FRAMES,
    RAIL_STEP_UV,
    notch_taps,
)
from cardiolet_firmware.layout import FRAME_SAMPLES, INVALID


def hold_gaps(samples: NDArray[np.int16]) -> Floats:
    """Repeat the last measured sample through each gap."""
    measured = samples != INVALID
    latest = np.maximum.accumulate(np.where(measured, np.arange(len(samples)), 0))
    return np.where(measured, samples, 0)[latest].astype(np.float64)


def clean(held: Floats, mains_hz: int) -> Floats:
    """A 0.9 Hz high-pass that starts settled, a notch, then a mean of four samples."""
    centred = held - held[:1]
    level = centred - running_mean(centred, BASELINE_SAMPLES)
    return np.clip(filtered(filtered(level, notch_taps(mains_hz)), [0.25] * 4), -ECG_LIMIT_UV, ECG_LIMIT_UV)


def lead_off(samples: NDArray[np.int16], held: Floats, ecg: Floats) -> NDArray[np.bool_]:
    """Say for each frame whether the input has stood still after a gap or a jump to a rail.

    Standing still at the baseline is left to be called asystole, which is the safer mistake.
    """
    moved = (np.diff(held, prepend=held[:1]) != 0).reshape(-1, FRAME_SAMPLES).any(axis=1)
    gaps = (samples == INVALID).reshape(-1, FRAME_SAMPLES).any(axis=1)
    displaced = np.abs(ecg[::FRAME_SAMPLES]) > RAIL_STEP_UV
    off = np.zeros(len(moved), dtype=bool)
    still_frames, attached = 0, False
    for frame in range(len(moved)):
        if moved[frame]:
            still_frames, attached = 0, True
            continue
        still_frames += 1
        attached = attached and not (gaps[frame] or displaced[frame])
        off[frame] = still_frames >= LEAD_OFF_FRAMES and not attached
    return off
