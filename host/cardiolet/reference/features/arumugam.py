"""The features of Arumugam, Gurusamy and Gopalasamy (2009), for ventricular rhythms."""

import numpy as np

from cardiolet.reference.arrays import Floats
from cardiolet.reference.features.registry import feature
from cardiolet.reference.packets import Packets
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import STEP_SAMPLES
from cardiolet_codegen.design_methods import HIGHER_BANDS, SEVEN_BANDS, TV_AFTER_STEPS, TV_BEFORE_STEPS
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


@feature("window")
def seven_bands(windows: Windows) -> Floats:
    """The share of the window's energy in each of seven bands from 0 to 17 Hz."""
    packets = Packets(windows)
    energies = np.column_stack([(packets[path] ** 2).mean(axis=1) for path in SEVEN_BANDS + HIGHER_BANDS])
    return np.asarray(energies[:, : len(SEVEN_BANDS)] / (energies.sum(axis=1, keepdims=True) + 2**-14))


@feature("window")
def tv(windows: Windows) -> Floats:
    """The mean energy below 22 Hz of a QRS and its T wave, in mV² s. Where two overlap, it counts once."""
    packets = Packets(windows)
    coefficient_samples = 2 * STEP_SAMPLES
    energies = []
    for coefficients, centres in zip(packets["a"] * packets.peaks_mv, packets.beats, strict=True):
        places = np.arange(len(coefficients))[:, None] - centres // coefficient_samples
        inside = ((places >= -TV_BEFORE_STEPS // 2) & (places < TV_AFTER_STEPS // 2)).any(axis=1)
        energies.append((coefficients[inside] ** 2).sum() / max(len(centres), 1))
    return np.array(energies)[:, None] * coefficient_samples / SAMPLE_RATE_HZ
