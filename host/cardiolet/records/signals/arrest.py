"""ECG as an AED meets it: minutes into an arrest, and through pads.

Holter databases catch VF at its onset, when it is large and fast. Later it is small and slow, and the rhythms
that must not be shocked are slow, wide and small (Figuera et al., 2016).
"""

import numpy as np

from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

AED_BAND_HZ, AED_STEP_UV = (1.0, 30.0), 5


def slowed(samples: np.ndarray, speed: float, count: int) -> np.ndarray:
    """The first `count` samples, played at that speed. A gap is bridged."""
    measured = np.flatnonzero(samples != INVALID)
    if not len(measured):
        return np.zeros(count)
    return np.asarray(np.interp(speed * np.arange(count), measured, samples[measured]))


def band_limited(values: np.ndarray, band_hz: tuple[float, float] = AED_BAND_HZ) -> np.ndarray:
    from scipy.signal import butter, sosfilt

    return np.asarray(
        sosfilt(butter(2, band_hz, "bandpass", fs=SAMPLE_RATE_HZ, output="sos"), values - values[0])
    )


def in_steps(values: np.ndarray, step_uv: float = AED_STEP_UV) -> np.ndarray:
    return np.clip(np.round(values / step_uv) * step_uv, INVALID + 1, -INVALID - 1).astype(np.int16)
