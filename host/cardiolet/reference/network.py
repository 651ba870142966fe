"""A network's scores and decision. Twin: `network.py.j2`."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cardiolet.model.model import Network
from cardiolet.reference.arrays import Floats
from cardiolet.reference.rounding import FEATURE_STEP, Rounded
from cardiolet_codegen.design import INPUT_LIMIT, MARGIN_LIMIT, RELU_LIMIT
from cardiolet_codegen.quantise import GAIN_BITS, quantise_network

_SIGMOID_ERROR = 3 * FEATURE_STEP  # of its table, the line between two entries, and rounding that down


def standardise(features: Floats, means: list[float], deviations: list[float]) -> Floats:
    return np.asarray(np.clip((features - means) / deviations, -INPUT_LIMIT, INPUT_LIMIT))


def score(network: Network, features: Floats) -> Floats:
    values = standardise(features, network.means, network.deviations)
    for layer in network.layers:
        sums = values @ np.transpose(layer.weights) + layer.biases
        values = _activate(network, sums)
    return np.asarray(sums)


def score_error(network: Network, features: Floats) -> Floats:
    """How far rounding can move each score: what rounded weights do to it, and the worst of the rest."""
    gains = _nearest(1 / np.array(network.deviations), 2.0**-GAIN_BITS)
    reaches = np.floor(INPUT_LIMIT / gains / FEATURE_STEP) * FEATURE_STEP
    inputs = np.clip(features - _nearest(network.means, FEATURE_STEP), -reaches, reaches) * gains
    values = Rounded(inputs - FEATURE_STEP / 2, FEATURE_STEP / 2)  # they are rounded down
    for layer, fixed in zip(network.layers, quantise_network("", network.model_dump()).layers, strict=True):
        step = 2.0**-fixed.shift
        weights = _nearest(layer.weights, step).T
        error = values.error @ np.abs(weights) + FEATURE_STEP * (1 / 2 + step)
        sums = Rounded(values.values @ weights + layer.biases, error)
        values = sums.through(partial(_activate, network))
        values = values.give_or_take(_SIGMOID_ERROR if network.activation == "sigmoid" else 0)
    return np.abs(sums.values - score(network, features)) + sums.error


def _activate(network: Network, sums: Floats) -> Floats:
    return np.clip(sums, 0, RELU_LIMIT) if network.activation == "relu" else (1 + np.tanh(sums / 2)) / 2


def _nearest(values: ArrayLike, step: float) -> Floats:
    return np.asarray(np.round(np.divide(values, step)) * step)


def decide(scores: Floats) -> Floats:
    """Rows of the winning class and its lead over the next."""
    ranked = np.sort(scores, axis=1)
    return np.column_stack([scores.argmax(axis=1), np.minimum(ranked[:, -1] - ranked[:, -2], MARGIN_LIMIT)])
