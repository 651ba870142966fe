"""The feature of Himabindu, Jyothirmai and Sulochana, for premature ventricular beats."""

import numpy as np

from cardiolet.reference.arrays import around, filtered
from cardiolet.reference.beats import Beats
from cardiolet.reference.features.registry import Columns, feature
from cardiolet.reference.rounding import ECG_STEP_UV, Rounded, joined, ratio
from cardiolet.reference.signal import wavelet_filter
from cardiolet_codegen.design import ECG_LIMIT_UV, STEP_SAMPLES, wavelet_taps
from cardiolet_codegen.design.methods import PRODUCT_BEATS, PRODUCT_REACH_SAMPLES

_FACTOR_STEP = 2.0**-11  # of the greatest recent one


def _undecimated(signal_uv: Rounded, taps: list[float], spacing: int) -> Rounded:
    spread = np.zeros((len(taps) - 1) * spacing + 1)
    spread[::spacing] = taps
    return wavelet_filter(signal_uv, spread.tolist())


def _deepest(beats: Beats, detail: Rounded, delay_samples: int) -> Rounded:
    """For each beat and those before it, its most negative detail: with Haar, its steepest upstroke."""
    centres = np.floor(beats.positions).astype(np.int64) + 1 + delay_samples
    near = detail.through(
        lambda values: around(values, centres, range(-PRODUCT_REACH_SAMPLES, PRODUCT_REACH_SAMPLES))
    )
    depths = (-near.min()).clip(1, None)
    recent = joined(np.column_stack, [depths.delayed(lag) for lag in range(PRODUCT_BEATS)])
    return (recent / recent.values.max(axis=1, keepdims=True)).give_or_take(_FACTOR_STEP)


@feature("beat")
def detail_product(beats: Beats) -> Columns:
    """`h`: d3 times d4, against the greatest such product of the last sixteen beats.

    The paper also normalises each factor, by scales that cancel here.
    """
    low, high = wavelet_taps(beats.wavelet)
    delay_samples = (len(low) - 1) * STEP_SAMPLES // 2
    means = Rounded(filtered(beats.signal.ecg, [1 / STEP_SAMPLES] * STEP_SAMPLES), ECG_STEP_UV / 2)
    smoother = _undecimated(means, low, STEP_SAMPLES).clip(-ECG_LIMIT_UV, ECG_LIMIT_UV)
    level3 = _deepest(beats, _undecimated(means, high, STEP_SAMPLES), delay_samples)
    level4 = _deepest(beats, _undecimated(smoother, high, 2 * STEP_SAMPLES), 3 * delay_samples)
    products = level3 * level4
    return {"h": ratio(products[:, 0], products.max(), _FACTOR_STEP**2)}
