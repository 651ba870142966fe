"""The features of Arumugam, Gurusamy and Gopalasamy (2009), for ventricular rhythms."""

import numpy as np

from cardiolet.reference.features.registry import Columns, by_name, feature
from cardiolet.reference.packets import Packets
from cardiolet.reference.rounding import FEATURE_STEP, Rounded, joined, ratio
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import STEP_SAMPLES
from cardiolet_codegen.design.methods import HIGHER_BANDS, SEVEN_BANDS, TV_AFTER_STEPS, TV_BEFORE_STEPS
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_ENERGY_STEP = 2.0**-19
_ENERGY_FLOOR = 2.0**-14
_MOST_MV = 8  # the device's first product of an energy and the window's peak stops here


def _squares(node: Rounded) -> Rounded:
    return node.give_or_take(2.0**-15).squared().give_or_take(_ENERGY_STEP / 2)


@feature("window")
def seven_bands(windows: Windows) -> Columns:
    """The share of the window's energy in each of seven bands from 0 to 17 Hz."""
    packets = Packets(windows)
    energies = joined(
        np.column_stack, [_squares(packets[path]).mean() for path in SEVEN_BANDS + HIGHER_BANDS]
    )
    energies = energies.give_or_take(_ENERGY_STEP / 2)
    whole = (energies.sum(keepdims=True) + _ENERGY_FLOOR).give_or_take(_ENERGY_STEP)
    return by_name(SEVEN_BANDS, ratio(energies, whole, _ENERGY_STEP))


@feature("window")
def tv(windows: Windows) -> Columns:
    """The mean energy below 22 Hz of a QRS and its T wave, in mV² s. Where two overlap, it counts once."""
    packets = Packets(windows)
    squares, coefficient_samples = _squares(packets["a"]), 2 * STEP_SAMPLES
    weights = np.zeros(squares.values.shape)
    for row, centres in zip(weights, packets.beats, strict=True):
        places = np.arange(len(row))[:, None] - centres // coefficient_samples
        inside = ((places >= -TV_BEFORE_STEPS // 2) & (places < TV_AFTER_STEPS // 2)).any(axis=1)
        row[inside] = coefficient_samples / SAMPLE_RATE_HZ / max(len(centres), 1)
    energies, peaks_mv = (squares * weights).sum().give_or_take(2.0**-17), packets.peaks_mv[:, 0]
    energies = (energies * peaks_mv).give_or_take(2.0**-14).clip(0, _MOST_MV)
    return {"energy": (energies * peaks_mv).give_or_take(2 * FEATURE_STEP)}
