"""Mains hum that a low sampling rate has folded to where no notch removes it.

The monitor takes loud hum with no beats for an open input. It cannot see this kind, and would call what is
left asystole, or find beats in it.
"""

import numpy as np

HIDING_HZ = 140  # below this rate, mains can lie too near half of it to pass
BLOCK_S = 4
LOUD_STEP_UV = 500  # from sample to sample, in hum of about 0.4 mV
LOUDER = 10  # than the steepest step of all else
HUM_NOTE = "stretches that hold nothing but mains hum are taken as gaps"


def without_hum_alone(values_uv: np.ndarray, fs_hz: float) -> np.ndarray:
    """With NaN where there is such hum and no QRS."""
    if fs_hz >= HIDING_HZ:
        return values_uv
    blocks = np.array_split(values_uv, max(round(len(values_uv) / fs_hz / BLOCK_S), 1))
    return np.concatenate([block + np.nan if _is_hum_alone(block, fs_hz) else block for block in blocks])


def _is_hum_alone(block: np.ndarray, fs_hz: float) -> bool:
    steps = np.diff(block)
    if len(steps) < 3 or not (hum := np.abs(steps).mean()) > LOUD_STEP_UV:
        return False
    notches = (np.array([1, -2 * np.cos(2 * np.pi * mains_hz / fs_hz), 1]) for mains_hz in (50, 60))
    return any(
        hum > LOUDER * np.abs(np.convolve(steps, taps / taps.sum(), "valid")).max() for taps in notches
    )
