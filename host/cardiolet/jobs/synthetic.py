"""A synthetic run into ventricular fibrillation, for machines that have no recording of one.

Sinus rhythm; a premature beat on a T wave; ventricular tachycardia that speeds up; then coarse fibrillation.
"""

import numpy as np

from cardiolet.jobs.simulator import SINUS, VENTRICULAR, band_noise, breathing, waves
from cardiolet.records import Recording, to_samples
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

VT_ONSET_S, VF_ONSET_S, DURATION_S = 30.0, 38.0, 60.0
_SINUS_RR_S, _COUPLING_S, _VT_BPM = 0.8, 0.32, (170, 240)
_VF_HZ, _VF_SPREAD_HZ, _VF_RMS_UV = 5.0, 0.8, (380, 250)
_BLEND_S = 1.5


def synthetic_vf(seed: int = 0) -> Recording:
    random = np.random.default_rng(seed)
    time_s = np.arange(round(DURATION_S * SAMPLE_RATE_HZ)) / SAMPLE_RATE_HZ
    sinus_s, ventricular_s = [VT_ONSET_S - _COUPLING_S], [VT_ONSET_S]
    while sinus_s[-1] > 1.2:  # breathing sways the rate
        sinus_s.append(sinus_s[-1] - _SINUS_RR_S * (1 + 0.04 * float(breathing(sinus_s[-1]))))
    while ventricular_s[-1] < VF_ONSET_S + _BLEND_S:
        rate_bpm = float(np.interp(ventricular_s[-1], (VT_ONSET_S, VF_ONSET_S), _VT_BPM))
        ventricular_s.append(ventricular_s[-1] + 60 / rate_bpm)
    organised_uv = waves(time_s, sinus_s, SINUS) + waves(time_s, ventricular_s, VENTRICULAR)
    chaos = np.clip((time_s - VF_ONSET_S) / _BLEND_S + 0.5, 0, 1)
    fading_uv = np.interp(time_s, (VF_ONSET_S, DURATION_S), _VF_RMS_UV)
    fibrillation_uv = band_noise(len(time_s), random, _VF_HZ, _VF_SPREAD_HZ) * fading_uv
    signal_uv = (1 - chaos) * organised_uv + chaos * fibrillation_uv
    signal_uv += 50 * breathing(time_s) + random.normal(0, 8, len(time_s))
    samples = to_samples(signal_uv, SAMPLE_RATE_HZ)
    return Recording("synthetic run into VF", "synthetic", SAMPLE_RATE_HZ, "uV", True, samples)
