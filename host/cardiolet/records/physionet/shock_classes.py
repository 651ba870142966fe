"""The classes of the American Heart Association's table for shock advisories, from reference annotations."""

import numpy as np

from cardiolet.records.signals.annotations import UNLABELLED, Annotations
from cardiolet.records.signals.recording import Recording
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

SHOCKABLE = ("coarse VF", "rapid VT")
NON_SHOCKABLE = ("sinus", "other", "asystole")
REPORT_ONLY = ("fine VF", "slow VT", "noise")
SHOCK_CLASSES = SHOCKABLE + NON_SHOCKABLE + REPORT_ONLY

COARSE_UV = 200
RAPID_BPM = 150
SLOWEST_BPM, FASTEST_BPM = 50, 400
_BY_RHYTHM = {"N": "sinus", "SBR": "sinus", "ASYS": "asystole", "NOISE": "noise"}


def _band_spectrum(samples: np.ndarray, length: int) -> np.ndarray:
    """The spectrum from 1 to 30 Hz, which leaves out wander and hum."""
    measured = samples != INVALID
    values = np.where(measured, samples - (np.median(samples[measured]) if measured.any() else 0), 0.0)
    frequency_hz = np.fft.rfftfreq(length, 1 / SAMPLE_RATE_HZ)
    return np.fft.rfft(values, length) * ((frequency_hz >= 1) & (frequency_hz <= 30))


def rhythm_rate_bpm(samples: np.ndarray) -> float:
    """The rate of a few seconds of a regular rhythm, by autocorrelation: no beat detector has a say."""
    correlation = np.fft.irfft(np.abs(_band_spectrum(samples, 2 * len(samples) + 2)) ** 2)
    lags = np.arange(
        60 * SAMPLE_RATE_HZ // FASTEST_BPM, min(60 * SAMPLE_RATE_HZ // SLOWEST_BPM, len(samples))
    )
    peaks = lags[(correlation[lags] > correlation[lags - 1]) & (correlation[lags] >= correlation[lags + 1])]
    peaks = peaks[correlation[peaks] > 0]
    if not len(peaks):
        return 0.0
    # Every multiple of the period is a peak too, so take the first that comes near the highest.
    return float(60 * SAMPLE_RATE_HZ / peaks[correlation[peaks] >= 0.6 * correlation[peaks].max()][0])


def amplitude_uv(samples: np.ndarray) -> float:
    """Peak to peak in the median second, so that neither wander nor one artefact makes fine VF coarse."""
    values = np.fft.irfft(_band_spectrum(samples, 2 * len(samples)))[: len(samples)]
    return float(
        np.median(
            [np.ptp(second) for second in np.array_split(values, max(1, len(values) // SAMPLE_RATE_HZ))]
        )
    )


def shock_class(recording: Recording, annotations: Annotations, start_s: float, end_s: float) -> str | None:
    """One of SHOCK_CLASSES, or None for a window that is unreadable or not within one reference rhythm."""
    rhythm = annotations.rhythm_between(start_s, end_s)
    samples = recording.between(start_s, end_s)
    if rhythm is None or not len(samples):
        return None
    if rhythm in ("VF", "VFL"):
        return "coarse VF" if amplitude_uv(samples) > COARSE_UV else "fine VF"
    if rhythm == "VT":
        return "rapid VT" if rhythm_rate_bpm(samples) > RAPID_BPM else "slow VT"
    if rhythm == UNLABELLED and not len(annotations.beat_times_s):
        # Where only rhythms are annotated, nothing is known before the first note.
        return None
    return _BY_RHYTHM.get(rhythm, "other")
