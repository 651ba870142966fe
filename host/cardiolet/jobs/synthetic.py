"""A synthetic run into ventricular fibrillation, for machines that have no recording of one.

Sinus rhythm; a premature beat on a T wave; ventricular tachycardia that speeds up; then coarse fibrillation.
Rates and sizes are textbook ones. It is no evidence of accuracy on patients.
"""

import numpy as np

from cardiolet.records import Recording, to_samples
from cardiolet.reference.arrays import Floats
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

VT_ONSET_S, VF_ONSET_S, DURATION_S = 30.0, 38.0, 60.0
# Gaussian waves: seconds from the QRS, width in seconds, and microvolts.
_SINUS = ((-0.16, 0.025, 120), (-0.025, 0.008, -90), (0, 0.011, 1100), (0.028, 0.01, -220), (0.26, 0.05, 280))
_VENTRICULAR = ((-0.02, 0.03, 1000), (0.025, 0.025, 550), (0.16, 0.055, -600))
_SINUS_RR_S, _COUPLING_S, _VT_BPM = 0.8, 0.32, (170, 240)
_VF_HZ, _VF_SPREAD_HZ, _VF_RMS_UV = 5.0, 0.8, (380, 250)
_BLEND_S = 1.5


def _beats(time_s: Floats, beat_times_s: list[float], waves: tuple[tuple[float, float, int], ...]) -> Floats:
    since_s = time_s[:, None] - beat_times_s
    shapes = [size_uv * np.exp(-(((since_s - at_s) / width_s) ** 2) / 2) for at_s, width_s, size_uv in waves]
    return np.asarray(np.sum(shapes, axis=(0, 2)))


def _fibrillation(time_s: Floats, random: np.random.Generator) -> Floats:
    """Noise in a band around the dominant frequency, and a weak harmonic, whose size fades with time."""
    frequency_hz = np.fft.rfftfreq(len(time_s), 1 / SAMPLE_RATE_HZ)
    spectrum = sum(
        size * np.exp(-(((frequency_hz / harmonic - _VF_HZ) / _VF_SPREAD_HZ) ** 2) / 2)
        for harmonic, size in ((1, 1), (2, 0.15))
    )
    wave = np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random(len(frequency_hz))), len(time_s))
    return np.asarray(wave / wave.std() * np.interp(time_s, (VF_ONSET_S, DURATION_S), _VF_RMS_UV))


def synthetic_vf(seed: int = 0) -> Recording:
    random = np.random.default_rng(seed)
    time_s = np.arange(round(DURATION_S * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
    sinus_s, ventricular_s = [VT_ONSET_S - _COUPLING_S], [VT_ONSET_S]
    while sinus_s[-1] > 1.2:  # breathing sways the rate
        sinus_s.append(sinus_s[-1] - _SINUS_RR_S * (1 + 0.04 * np.sin(2 * np.pi * 0.25 * sinus_s[-1])))
    while ventricular_s[-1] < VF_ONSET_S + _BLEND_S:
        rate_bpm = float(np.interp(ventricular_s[-1], (VT_ONSET_S, VF_ONSET_S), _VT_BPM))
        ventricular_s.append(ventricular_s[-1] + 60 / rate_bpm)
    organised_uv = _beats(time_s, sinus_s, _SINUS) + _beats(time_s, ventricular_s, _VENTRICULAR)
    chaos = np.clip((time_s - VF_ONSET_S) / _BLEND_S + 0.5, 0, 1)
    signal_uv = (1 - chaos) * organised_uv + chaos * _fibrillation(time_s, random)
    signal_uv += 50 * np.sin(2 * np.pi * 0.25 * time_s) + random.normal(0, 8, len(time_s))
    samples = to_samples(signal_uv, SAMPLE_RATE_HZ)
    return Recording("synthetic run into VF", "synthetic", SAMPLE_RATE_HZ, "uV", True, samples)
