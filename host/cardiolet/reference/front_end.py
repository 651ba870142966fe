"""Baseline and mains removal, and whether a lead is attached. Twin: `front_end.py.j2`."""

import numpy as np
from numpy.typing import NDArray

from cardiolet.reference.arrays import Floats, delayed, filtered, running_mean
from cardiolet.reference.rounding import ECG_STEP_UV, Rounded, tap_errors
from cardiolet_codegen.design import (
    ATTACHED_FRAMES,
    BASELINE_SAMPLES,
    BLIP_GAP_FRAMES,
    ECG_LIMIT_UV,
    LEAD_OFF_FRAMES,
    RAIL_STEP_UV,
    notch_taps,
)
from cardiolet_firmware.layout import FRAME_SAMPLES, INVALID

ECG_BOUND = round(ECG_LIMIT_UV / ECG_STEP_UV)


def hold_gaps(samples: NDArray[np.int16]) -> Floats:
    """Repeat the last measured sample through each gap."""
    measured = samples != INVALID
    latest = np.maximum.accumulate(np.where(measured, np.arange(len(samples)), 0))
    return np.where(measured, samples, 0)[latest].astype(np.float64)


def baseline(held: Floats) -> Floats:
    """A 0.9 Hz low-pass that starts settled."""
    return np.asarray(held[:1] + running_mean(held - held[:1], BASELINE_SAMPLES))


def clean(held: Floats, baseline: Floats, mains_hz: int) -> Rounded:
    """Without the baseline, through a notch, then a mean of four samples."""
    level = held - baseline
    notch, mean = notch_taps(mains_hz), [0.25] * 4

    def error() -> Floats:
        slips = tap_errors(notch, 2 * ECG_BOUND + 16)
        from_level = np.abs(np.convolve(notch + slips, mean)).sum()
        from_notch = mains_hz == 50  # at 60 Hz its taps are whole
        from_taps = np.abs(filtered(level, np.convolve(slips, mean)))
        return np.asarray(from_taps + (from_level + from_notch + 1 / 2) * ECG_STEP_UV)

    return Rounded(filtered(filtered(level, notch), mean), error).clip(-ECG_LIMIT_UV, ECG_LIMIT_UV)


def swings(held: Floats) -> Floats:
    """How far the input moves in each frame."""
    return np.asarray(np.abs(np.diff(held, prepend=held[:1])).reshape(-1, FRAME_SAMPLES).sum(axis=1))


def lead_off(samples: NDArray[np.int16], swings: Floats, ecg: Floats, settling: int = 0) -> NDArray[np.bool_]:
    """Say for each frame whether the input has stood still after a gap or a jump to a rail.

    Standing still at the baseline is left to be called asystole, which is the safer mistake.
    A resampler goes on moving for `settling` samples, so the size of the jump is taken before those.
    """
    moved = swings > 0
    gaps = (samples == INVALID).reshape(-1, FRAME_SAMPLES).any(axis=1)
    displaced = np.abs(delayed(ecg, settling)[::FRAME_SAMPLES]) > RAIL_STEP_UV
    off = np.zeros(len(moved), dtype=bool)
    still_frames, attached_frames = 0, ATTACHED_FRAMES - 1
    for frame in range(len(moved)):
        if moved[frame]:
            still_frames, attached_frames = 0, attached_frames + 1
            continue
        still_frames += 1
        attached_frames *= not (gaps[frame] or displaced[frame])
        off[frame] = still_frames >= LEAD_OFF_FRAMES and attached_frames < ATTACHED_FRAMES
        if off[frame] and still_frames >= BLIP_GAP_FRAMES:
            attached_frames = 0
    return off
