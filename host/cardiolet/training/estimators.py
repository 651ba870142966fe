"""Putting a fitted scikit-learn classifier in place of a head's network."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from cardiolet.errors import CardioletError
from cardiolet.model import Model
from cardiolet.model.model import Layer, Network
from cardiolet.reference.arrays import Floats
from cardiolet.reference.network import score
from cardiolet.training.classifiers import SMALLEST_DEVIATION
from cardiolet.training.least_squares import Layers
from cardiolet_codegen.design import INPUT_LIMIT, RELU_LIMIT, former_names

_FEWEST_ROWS = 50
_HEADROOM = 8  # the device clips inputs and units, at this many times their reach in the rows given


def with_estimator(model: Model, head: str, estimator: Any, features: ArrayLike) -> Model:
    """A copy of `model` whose head decides as `estimator` does.

    `features` are rows like those that it will meet, such as its training rows. They size the integers.
    """
    if head not in model.recipe.heads:
        raise CardioletError(f"no head {head!r}; choose from {', '.join(model.recipe.heads)}")
    own, width = model.recipe.heads[head], len(model.networks[head].means)
    try:
        scalers, classifier = _unwrapped(estimator)
        rows = _checked(features, classifier, width)
        places, rows = _by_name(model, head, (*scalers, classifier)[0], features, rows)
        layers = _in_order(_layers(classifier), classifier.classes_, own.classes)
        for scaler in reversed(scalers):
            means = scaler.mean_ if scaler.with_mean else np.zeros(width)
            layers[0] = _behind(layers[0], means, scaler.scale_ if scaler.with_std else np.ones(width))
        layers[0] = layers[0][0][:, np.argsort(places)], layers[0][1]
        network = _network(layers, getattr(classifier, "activation", "identity"), rows)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # that the rows have no names
            wanted = _numbers(estimator.predict(rows[:, places]), own.classes)
        if not scalers:
            _require_no_scaler(network, model.networks[head], rows)
        if (score(network, rows).argmax(axis=1) != wanted).mean() > 0.001:
            raise CardioletError("its predict is not that of its weights")
        heads = model.recipe.heads | {head: own.model_copy(update={"favour": {}})}
        name = model.recipe.name + "+sklearn" * (not model.imported)
        changed = Model(
            recipe=model.recipe.model_copy(update={"heads": heads, "name": name}),
            networks=model.networks | {head: network},
            records=model.records,
            versions=model.versions,
            imported=sorted({head, *model.imported}),
        )
        changed.program  # noqa: B018  # refuses weights that no integers can hold
    except CardioletError as error:
        raise CardioletError(
            f"cannot put this {type(estimator).__name__} in head {head!r}: {error}"
        ) from error
    return changed


def _unwrapped(estimator: Any) -> tuple[list[StandardScaler], Any]:
    estimator = getattr(estimator, "best_estimator_", estimator)  # of a search
    steps = [step for _, step in estimator.steps] if isinstance(estimator, Pipeline) else [estimator]
    *scalers, classifier = (step for step in steps if step not in (None, "passthrough"))
    classifier = getattr(classifier, "best_estimator_", classifier)
    if hasattr(classifier, "refit") and hasattr(classifier, "estimator"):
        raise CardioletError("the search has no best_estimator_; fit it, with refit")
    if not isinstance(classifier, MLPClassifier | LogisticRegression):
        raise CardioletError(f"a {type(classifier).__name__} is no MLPClassifier or LogisticRegression")
    for step in scalers:
        if not isinstance(step, StandardScaler):
            raise CardioletError(f"only a StandardScaler can come before it, not a {type(step).__name__}")
    if not all(hasattr(step, "n_features_in_") for step in (*scalers, classifier)):
        raise CardioletError("it has not been fitted")
    if getattr(classifier, "n_outputs_", 1) > 1 and classifier.out_activation_ == "logistic":
        raise CardioletError("it gives several labels at once, and a head gives one")
    return scalers, classifier


def _checked(features: ArrayLike, classifier: Any, width: int) -> Floats:
    if classifier.n_features_in_ != width:
        raise CardioletError(f"it takes {classifier.n_features_in_} columns, and the head has {width}")
    try:
        rows = np.asarray(features, dtype=np.float64)
    except (TypeError, ValueError):
        rows = np.zeros(0)
    if rows.ndim != 2 or rows.shape[1] != width or not rows.size or not np.isfinite(rows).all():
        raise CardioletError(f"features must be rows of {width} finite numbers")
    if len(rows) < _FEWEST_ROWS:
        raise CardioletError(
            f"{len(rows)} rows are too few to size and verify it; give {_FEWEST_ROWS} or more"
        )
    return rows


def _by_name(
    model: Model, head: str, first_step: Any, features: ArrayLike, rows: Floats
) -> tuple[list[int], Floats]:
    """Which of the head's columns each of the estimator's is, and the rows in the head's order."""
    columns, network = model.columns(head), model.networks[head]

    present = {former_names.formerly(name): name for name in columns} | {name: name for name in columns}

    def places_of(given: Any) -> list[int] | None:
        names = [] if given is None else [present.get(name, name) for name in map(str, given)]
        if not set(columns) & set(names):
            return None
        if unmatched := set(names) ^ set(columns):
            raise CardioletError(f"only one of it and the head has the column {min(unmatched)!r}")
        return [columns.index(name) for name in names]

    fitted, given = (
        places_of(getattr(first_step, "feature_names_in_", None)),
        places_of(getattr(features, "columns", None)),
    )
    in_order = list(range(len(columns)))
    # Bare rows are in its order or in the head's, and the head's own means tell which.
    orders = [rows[:, np.argsort(order)] for order in ([given] if given else [fitted or in_order, in_order])]
    nearest = min(
        orders, key=lambda each: np.abs((each.mean(axis=0) - network.means) / network.deviations).sum()
    )
    return fitted or given or in_order, nearest


def _require_no_scaler(network: Network, present: Network, rows: Floats) -> None:
    """One left outside the pipeline shows in the rows, or in what the estimator makes of them."""
    advice = "put the scaler in a Pipeline with it, and give the rows as `examples` does"
    scaled = StandardScaler().fit_transform(rows)
    if np.abs(rows.mean(axis=0)).max() < 0.3 and np.median(np.abs(rows.std(axis=0) - 1)) < 0.3:
        raise CardioletError(f"the rows are standardised, and the device's are not; {advice}")
    if not rows.min() and np.median(np.abs(rows.min(axis=0)) + np.abs(rows.max(axis=0) - 1)) < 1e-6:
        raise CardioletError(f"the rows are scaled from 0 to 1, and the device's are not; {advice}")
    theirs = score(present, rows).argmax(axis=1)
    raw, standardised = (
        np.mean([np.mean(answers[theirs == number] == number) for number in np.unique(theirs)])
        for answers in (score(network, each).argmax(axis=1) for each in (rows, scaled))
    )
    if len(np.unique(theirs)) > 1 and standardised > max(raw + 0.15, 0.75):
        raise CardioletError(f"it agrees with the present head only on standardised rows; {advice}")


def _layers(classifier: Any) -> Layers:
    if isinstance(classifier, MLPClassifier):
        pairs = [
            (rows.T, biases) for rows, biases in zip(classifier.coefs_, classifier.intercepts_, strict=True)
        ]
    else:
        rows = classifier.coef_.toarray() if hasattr(classifier.coef_, "toarray") else classifier.coef_
        pairs = [(rows, np.broadcast_to(classifier.intercept_, len(rows)))]
    return [(np.array(rows, dtype=np.float64), np.array(biases, dtype=np.float64)) for rows, biases in pairs]


def _numbers(labels: np.ndarray, classes: tuple[str, ...]) -> np.ndarray:
    """Labels are the head's class names, or their numbers. -1 for any other."""
    known: dict[object, int] = {key: number for number, name in enumerate(classes) for key in (name, number)}
    return np.array([known.get(label, -1) for label in labels.tolist()])


def _in_order(layers: Layers, labels: np.ndarray, classes: tuple[str, ...]) -> Layers:
    """With a score for each of the head's classes."""
    numbers = _numbers(labels, classes)
    if sorted(numbers) != list(range(len(classes))):
        raise CardioletError(f"its classes are {labels.tolist()}, and the head's are {list(classes)}")
    rows, biases = layers[-1]
    if len(biases) == 1:  # scikit-learn gives two classes one score
        rows, biases = np.vstack([-rows, rows]) / 2, np.concatenate([-biases, biases]) / 2
    return [*layers[:-1], (rows[np.argsort(numbers)], biases[np.argsort(numbers)])]


def _behind(layer: tuple[Floats, Floats], means: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """The layer for inputs that have not been standardised by these."""
    rows, biases = layer
    return rows / deviations, biases - rows @ (means / deviations)


def _network(layers: Layers, activation: str, rows: Floats) -> Network:
    """The same function, in the device's activations and within its ranges."""
    centres = (rows.max(axis=0) + rows.min(axis=0)) / 2
    deviations = np.maximum(_HEADROOM * np.ptp(rows, axis=0) / 2 / INPUT_LIMIT, SMALLEST_DEVIATION)
    done, values = [], (rows - centres) / deviations
    weights, biases = _behind(layers[0], -centres / deviations, 1 / deviations)
    for next_weights, next_biases in layers[1:]:
        if activation == "identity":
            weights, biases = next_weights @ weights, next_weights @ biases + next_biases
            continue
        if activation == "tanh":  # which is 2 * sigmoid(2 * x) - 1
            weights, biases = 2 * weights, 2 * biases
            next_weights, next_biases = 2 * next_weights, next_biases - next_weights.sum(axis=1)
        elif activation == "relu":
            values = np.maximum(values @ weights.T + biases, 0)
            gains = 1 / np.maximum(_HEADROOM * values.max(axis=0) / RELU_LIMIT, 1)
            weights, biases, values = weights * gains[:, None], biases * gains, values * gains
            next_weights = next_weights / gains
        done.append((weights, biases))
        weights, biases = next_weights, next_biases
    return Network(
        means=centres.tolist(),
        deviations=deviations.tolist(),
        activation="sigmoid" if done and activation != "relu" else "relu",
        layers=[
            Layer(weights=each.tolist(), biases=more.tolist()) for each, more in (*done, (weights, biases))
        ],
    )
