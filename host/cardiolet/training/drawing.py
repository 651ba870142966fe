"""Small tools for making up signals."""

import numpy as np
import scipy  # it loads `signal`, which is slow, on first use

from cardiolet.records import Recording
from cardiolet.reference.arrays import Floats
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

Random = np.random.Generator


def between(random: Random, low: float, high: float) -> float:
    """Evenly on a log scale."""
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def measured(recording: Recording) -> Floats:
    return np.where(recording.samples == INVALID, 0.0, recording.samples)


def size_of(ecg: Floats) -> float:
    """Peak to peak, in the median second and a half."""
    piece = min(3 * SAMPLE_RATE_HZ // 2, len(ecg))
    return float(np.median(np.ptp(ecg[: len(ecg) // piece * piece].reshape(-1, piece), axis=1)))


def wavering(count: int, hz: float, random: Random) -> Floats:
    """A wave with a harmonic and an RMS near one, whose rate and size wander: from not at all to wildly."""
    knots, unevenness = np.linspace(0, count, int(count * hz / 2 / SAMPLE_RATE_HZ) + 2), random.random() ** 2

    def wandering(by: float) -> Floats:
        return np.asarray(np.interp(np.arange(count), knots, random.normal(1, by * unevenness, len(knots))))

    phase = 2 * np.pi * np.cumsum(hz * wandering(0.25)) / SAMPLE_RATE_HZ
    wave = np.sin(phase) + 0.5 * random.random() ** 2 * np.sin(2 * phase + random.uniform(0, 2 * np.pi))
    return np.asarray(
        np.sqrt(2) * wave * wandering(0.6) * scipy.signal.windows.tukey(count, min(SAMPLE_RATE_HZ / count, 1))
    )


def hump(offsets: np.ndarray, at_s: float, width_s: float) -> Floats:
    return np.asarray(np.exp(-(((offsets / SAMPLE_RATE_HZ - at_s) / width_s) ** 2) / 2))


def add_at(ecg: Floats, times_s: Floats, offsets: np.ndarray, waves: Floats) -> None:
    """Add a wave, or a row of `waves`, at each time."""
    indices = np.round(times_s * SAMPLE_RATE_HZ).astype(np.int64)[:, None] + offsets
    inside = (indices >= 0) & (indices < len(ecg))
    np.add.at(ecg, indices[inside], np.broadcast_to(waves, indices.shape)[inside])
