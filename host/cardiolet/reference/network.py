"""A network's scores and decision. Twin: `network.py.j2`."""

import numpy as np

from cardiolet.model.model import Network
from cardiolet.reference.arrays import Floats
from cardiolet_codegen.design import INPUT_LIMIT, MARGIN_LIMIT, RELU_LIMIT


def standardise(features: Floats, means: list[float], deviations: list[float]) -> Floats:
    return np.asarray(np.clip((features - means) / deviations, -INPUT_LIMIT, INPUT_LIMIT))


def score(network: Network, features: Floats) -> Floats:
    values = standardise(features, network.means, network.deviations)
    for layer in network.layers:
        sums = values @ np.transpose(layer.weights) + layer.biases
        values = np.clip(sums, 0, RELU_LIMIT) if network.activation == "relu" else (1 + np.tanh(sums / 2)) / 2
    return np.asarray(sums)


def decide(scores: Floats) -> Floats:
    """Rows of the winning class and its lead over the next."""
    ranked = np.sort(scores, axis=1)
    return np.column_stack([scores.argmax(axis=1), np.minimum(ranked[:, -1] - ranked[:, -2], MARGIN_LIMIT)])
