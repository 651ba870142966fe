"""Fitting a head's classifier. Whatever the method, the result is a `Network`."""

import warnings

import numpy as np
from threadpoolctl import threadpool_limits

from cardiolet.errors import CardioletError
from cardiolet.model.model import Layer, Network
from cardiolet.model.recipe import Classifier, Head
from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.network import standardise
from cardiolet.training.least_squares import Layers, levenberg_marquardt, momentum
from cardiolet_codegen.design.quantise import as_bytes

CODE_GAIN = 2  # the margin between two classes whose codes differ in one bit
SMALLEST_DEVIATION = 1 / 256  # sixteen steps of a fixed-point feature


def fit(head: Head, features: Floats, classes: Integers, weights: Floats, seed: int) -> Network:
    means = _rounded(features.mean(axis=0, dtype=np.float64))
    deviations = _rounded(np.maximum(features.std(axis=0, dtype=np.float64), SMALLEST_DEVIATION))
    weights = weights / np.bincount(classes, weights)[classes] ** head.classifier.balance
    # One thread, because the order of a parallel sum would make the weights depend on the machine's cores.
    with threadpool_limits(1):
        if head.classifier.kind == "threshold":
            column, means[column], sign = _threshold(head.classifier, features, classes, weights, seed)
            layers = [(np.outer([-sign, sign], np.eye(len(means))[column]) / 2, np.zeros(2))]
        elif head.classifier.solver == "adam":
            inputs = standardise(features, means, deviations)
            layers = _adam(head.classifier, inputs, classes, weights / weights.mean(), seed)
        else:
            inputs = standardise(features, means, deviations)
            layers = _coded(head, inputs, classes, weights / weights.mean(), seed)
    layers[-1] = (layers[-1][0], layers[-1][1] + [head.favour.get(name, 0.0) for name in head.classes])
    return Network(
        means=means,
        deviations=deviations,
        activation=head.classifier.activation,
        layers=[
            Layer(weights=_stored(rows, head.classifier), biases=_rounded(biases)) for rows, biases in layers
        ],
    )


def _stored(rows: Floats, classifier: Classifier) -> list[list[float]]:
    return as_bytes(rows).tolist() if classifier.bits == 8 else [_rounded(row) for row in rows]


def _rounded(values: Floats) -> list[float]:
    return [round(float(value), 5) for value in values]


def _threshold(
    classifier: Classifier, features: Floats, classes: Integers, weights: Floats, seed: int
) -> tuple[int, float, int]:
    """The column to cut, where, and 1 if the second class lies above the cut, else -1."""
    column, cut = 0, classifier.threshold
    if cut is None:
        from sklearn.tree import DecisionTreeClassifier

        stump = DecisionTreeClassifier(max_depth=1, random_state=seed).fit(features, classes, weights).tree_
        if stump.node_count == 1:
            raise CardioletError("classifier.kind: no threshold tells the classes apart")
        column, cut = int(stump.feature[0]), round(float(stump.threshold[0]), 5)
    elif features.shape[1] > 1:
        raise CardioletError(
            f"classifier.threshold needs one column, and the features give {features.shape[1]}; "
            "leave it out to have the best column and cut found"
        )
    first, second = ((features[classes == number, column] > cut).mean() for number in range(2))
    return column, cut, 1 if second >= first else -1


def _coded(head: Head, inputs: Floats, classes: Integers, weights: Floats, seed: int) -> Layers:
    """Fit outputs to the classes' codes. A last linear layer scores each class by nearness to its code."""
    classifier = head.classifier
    codes = np.eye(len(head.classes))
    if classifier.codes:
        codes = np.array([list(classifier.codes[name]) for name in head.classes], dtype=np.float64)
    solve = momentum if classifier.solver == "momentum" else levenberg_marquardt
    layers = solve(classifier, inputs, codes[classes], weights, seed)
    # Less the squared distance to each code, but for a term that all classes share.
    rows, biases = 2 * CODE_GAIN * codes, -CODE_GAIN * codes.sum(axis=1)
    if classifier.activation == "relu":  # the outputs are linear, so the two layers are one
        output_rows, output_biases = layers.pop()
        rows, biases = rows @ output_rows, rows @ output_biases + biases
    return [*layers, (rows, biases)]


def _adam(classifier: Classifier, inputs: Floats, classes: Integers, weights: Floats, seed: int) -> Layers:
    # scikit-learn takes a second to import, which each worker that only reads records would pay too.
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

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
