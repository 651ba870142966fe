"""A network's scores and decision. Twin: `network.py.j2`."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from cardiolet.model.model import Network
from cardiolet.reference.arrays import Floats
from cardiolet.reference.rounding import FEATURE_STEP, Rounded
from cardiolet_codegen.design import INPUT_LIMIT, MARGIN_LIMIT, RELU_LIMIT

_SIGMOID_ERROR = 3 * FEATURE_STEP  # of its table, the line between two entries, and rounding that down
_GAIN_STEP = 2.0**-16
COARSEST_WEIGHT_STEP, _FINEST_WEIGHT_STEP = 2.0**-6, 2.0**-20


def standardise(features: Floats, means: list[float], deviations: list[float]) -> Floats:
    return np.asarray(np.clip((features - means) / deviations, -INPUT_LIMIT, INPUT_LIMIT))


def score(network: Network, features: Floats) -> Floats:
    values = standardise(features, network.means, network.deviations)
    for layer in network.layers:
        sums = values @ np.transpose(layer.weights) + layer.biases
        values = _activate(network, sums)
    return np.asarray(sums)


def score_error(network: Network, features: Floats) -> Floats:
    """How far rounding can move each score: the worst case of each weight, input and sum."""
    gains = _nearest(1 / np.array(network.deviations), _GAIN_STEP)
    reaches = np.floor(INPUT_LIMIT / gains / FEATURE_STEP) * FEATURE_STEP
    inputs = np.clip(features - _nearest(network.means, FEATURE_STEP), -reaches, reaches) * gains
    values = Rounded(inputs - FEATURE_STEP / 2, FEATURE_STEP / 2)  # they are rounded down
    for layer, slips in zip(network.layers, weight_tolerances(network), strict=True):
        error = values.error @ (np.abs(layer.weights) + slips).T + np.abs(values.values) @ slips.T
        error += FEATURE_STEP * (1 / 2 + COARSEST_WEIGHT_STEP)
        sums = Rounded(values.values @ np.transpose(layer.weights) + layer.biases, error)
        values = sums.through(partial(_activate, network))
        values = values.give_or_take(_SIGMOID_ERROR if network.activation == "sigmoid" else 0)
    return np.abs(sums.values - score(network, features)) + sums.error


def weight_tolerances(network: Network) -> Iterator[Floats]:
    """How far each weight of each layer may be rounded. It is stated here, and not asked of the quantiser.

    That is to the finest step at which the layer's sums fit 30 bits, and never to one over 1/64.
    """
    largest_input: float = INPUT_LIMIT
    for layer in network.layers:
        largest_sum = (np.abs(layer.weights).sum(axis=1) * largest_input + np.abs(layer.biases) + 1).max()
        step = 2.0 ** np.ceil(np.log2(largest_sum / FEATURE_STEP / 2**30))
        step = np.clip(step, _FINEST_WEIGHT_STEP, COARSEST_WEIGHT_STEP)
        yield np.abs(_nearest(layer.weights, step) - layer.weights)
        largest_input = RELU_LIMIT if network.activation == "relu" else 1


def _activate(network: Network, sums: Floats) -> Floats:
    return np.clip(sums, 0, RELU_LIMIT) if network.activation == "relu" else (1 + np.tanh(sums / 2)) / 2


def _nearest(values: ArrayLike, step: float) -> Floats:
    return np.asarray(np.round(np.divide(values, step)) * step)


def decide(scores: Floats) -> Floats:
    """Rows of the winning class and its lead over the next."""
    ranked = np.sort(scores, axis=1)
    return np.column_stack([scores.argmax(axis=1), np.minimum(ranked[:, -1] - ranked[:, -2], MARGIN_LIMIT)])
