"""Fitting a head's classifier. Whatever the method, the result is a `Network`."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from threadpoolctl import threadpool_limits

from cardiolet.model.model import Layer, Network
from cardiolet.model.recipe import Classifier, Head
from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.network import standardise

Layers = list[tuple[Floats, Floats]]  # weights with a row for each unit, and biases
SMALLEST_DEVIATION = 1 / 256  # sixteen steps of a fixed-point feature


def fit(head: Head, features: Floats, classes: Integers, weights: Floats, seed: int) -> Network:
    means = _rounded(features.mean(axis=0, dtype=np.float64))
    deviations = _rounded(np.maximum(features.std(axis=0, dtype=np.float64), SMALLEST_DEVIATION))
    weights = weights / np.bincount(classes, weights)[classes] ** head.classifier.balance
    # One thread, because the order of a parallel sum would make the weights depend on the machine's cores.
    with threadpool_limits(1):
        inputs = standardise(features, means, deviations)
        layers = _adam(head.classifier, inputs, classes, weights / weights.mean(), seed)
    layers[-1] = (layers[-1][0], layers[-1][1] + [head.favour.get(name, 0.0) for name in head.classes])
    return Network(
        means=means,
        deviations=deviations,
        activation=head.classifier.activation,
        layers=[
            Layer(weights=[_rounded(row) for row in rows], biases=_rounded(biases)) for rows, biases in layers
        ],
    )


def _rounded(values: Floats) -> list[float]:
    return [round(float(value), 5) for value in values]


def _adam(classifier: Classifier, inputs: Floats, classes: Integers, weights: Floats, seed: int) -> Layers:
    network = MLPClassifier(
        classifier.hidden,
        activation="relu" if classifier.activation == "relu" else "logistic",
        alpha=classifier.penalty,
        batch_size=min(512, max(len(inputs) // 20, 1)),
        random_state=seed,
        warm_start=True,
        n_iter_no_change=classifier.epochs,
    )
    inputs, weights = inputs.astype(np.float32), weights.astype(np.float32)
    # The slow last epochs settle the weights, which would otherwise jitter with the last batches.
    for epochs, slowing in ((classifier.epochs, 1), (classifier.epochs // 4 + 1, 10)):
        network.set_params(max_iter=epochs, learning_rate_init=classifier.learning_rate / slowing)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            network.fit(inputs, classes, sample_weight=weights)
    layers = [(rows.T, biases) for rows, biases in zip(network.coefs_, network.intercepts_, strict=True)]
    rows, biases = layers[-1]
    if len(biases) == 1:  # scikit-learn gives two classes one score
        layers[-1] = (np.vstack([-rows, rows]) / 2, np.concatenate([-biases, biases]) / 2)
    return layers
