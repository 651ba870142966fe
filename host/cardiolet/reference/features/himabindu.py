"""The feature of Himabindu, Jyothirmai and Sulochana, for premature ventricular beats."""

import numpy as np

from cardiolet.reference.arrays import Floats, around, delayed, filtered
from cardiolet.reference.beats import Beats
from cardiolet.reference.features.registry import feature
from cardiolet_codegen.design import STEP_SAMPLES, wavelet_taps
from cardiolet_codegen.design_methods import PRODUCT_BEATS, STROKE_REACH_SAMPLES


def _spread(taps: list[float], spacing: int) -> Floats:
    spread = np.zeros((len(taps) - 1) * spacing + 1)
    spread[::spacing] = taps
    return spread


def _deepest(beats: Beats, *cascade: Floats) -> Floats:
    """The size of the most negative undecimated detail near each beat: with Haar, its steepest upstroke."""
    detail = filtered(beats.signal.ecg, [1 / STEP_SAMPLES] * STEP_SAMPLES)
    for taps in cascade:
        detail = filtered(detail, taps)
    centres = np.floor(beats.positions).astype(np.int64) + 1 + sum(len(taps) // 2 for taps in cascade)
    near = around(detail, centres, range(-STROKE_REACH_SAMPLES, STROKE_REACH_SAMPLES))
    return np.asarray(np.maximum(-near.min(axis=1), 1))


@feature("beat")
def detail_product(beats: Beats) -> Floats:
    """`h`: d3 times d4, against the greatest such product of the last sixteen beats.

    The paper also normalises each factor, by scales that cancel here.
    """
    low, high = wavelet_taps(beats.wavelet)
    level3 = _deepest(beats, _spread(high, STEP_SAMPLES))
    level4 = _deepest(beats, _spread(low, STEP_SAMPLES), _spread(high, 2 * STEP_SAMPLES))
    products = level3 * level4
    greatest = np.max([delayed(products, lag) for lag in range(PRODUCT_BEATS)], axis=0)
    return np.asarray(products / greatest)[:, None]
