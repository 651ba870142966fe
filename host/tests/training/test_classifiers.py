"""Back-propagation with momentum, Levenberg-Marquardt, output codes and thresholds."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime, least_squares

from cardiolet.errors import CardioletError
from cardiolet.model.recipe import Classifier, Head
from cardiolet.reference.network import score
from cardiolet.training.classifiers import fit
from cardiolet.training.least_squares import Perceptron, levenberg_marquardt, momentum

CORNERS = np.array([[-1.0, -1], [-1, 1], [1, -1], [1, 1]])


def fitted(features, classes, names=("a", "b"), **classifier):
    head = Head(
        on="window", classes=names, features=["any"], classifier=classifier, data=[{"records": ["x"]}]
    )
    return fit(head, features, classes, np.ones(len(classes)), seed=1)


def flat(layers):
    return np.concatenate([np.column_stack(layer).ravel() for layer in layers])


def problem(count, activation="sigmoid"):
    generator = np.random.default_rng(5)
    network = Perceptron((3, 4, 2), activation, np.random.default_rng(1))
    return network, generator.normal(size=(count, 3)), generator.random((count, 2))


@pytest.mark.parametrize("activation", ["sigmoid", "relu"])
def test_derivatives_equal_finite_differences(activation):
    network, inputs, targets = problem(6, activation)

    def errors(parameters):
        return (network.activations(parameters, inputs)[-1] - targets).ravel()

    jacobian = approx_fprime(network.start, errors)
    assert network.jacobian(network.start, inputs, np.ones((6, 1))) == pytest.approx(jacobian, abs=1e-5)
    gradient = network.gradient(network.start, inputs, targets, np.ones(6))
    assert gradient == pytest.approx(errors(network.start) @ jacobian / 6, abs=1e-5)


def test_momentum_adds_its_share_of_the_last_change():
    network, inputs, targets = problem(1)
    first = -0.7 * network.gradient(network.start, inputs, targets, np.ones(1))
    second = 0.3 * first - 0.7 * network.gradient(network.start + first, inputs, targets, np.ones(1))
    classifier = Classifier(
        hidden=[4], activation="sigmoid", epochs=2, learning_rate=0.7, momentum=0.3, penalty=0
    )
    assert flat(momentum(classifier, inputs, targets, np.ones(1), 1)) == pytest.approx(
        network.start + first + second
    )


@pytest.mark.parametrize("count", [5, 3000])  # fewer errors than weights, and more than one batch of them
def test_an_epoch_of_levenberg_marquardt_is_a_damped_gauss_newton_step(count):
    network, inputs, targets = problem(count)
    jacobian = network.jacobian(network.start, inputs, np.ones((count, 1)))
    errors = (network.activations(network.start, inputs)[-1] - targets).ravel()
    classifier = Classifier(hidden=[4], activation="sigmoid", epochs=1, penalty=0)
    step = network.start - flat(levenberg_marquardt(classifier, inputs, targets, np.ones(count), 1))
    identity = np.eye(len(step))
    steps = [
        np.linalg.solve(jacobian.T @ jacobian + 10.0**power * identity, errors @ jacobian)
        for power in range(-3, 4)
    ]
    assert any(np.allclose(step, candidate) for candidate in steps)


def test_levenberg_marquardt_ends_where_minpack_can_go_no_lower():
    network, inputs, targets = problem(40)
    classifier = Classifier(hidden=[4], activation="sigmoid", epochs=300, penalty=0.01)
    ours = flat(levenberg_marquardt(classifier, inputs, targets, np.ones(40), 1))

    def errors(parameters):
        return np.append(network.activations(parameters, inputs)[-1] - targets, 0.1 * parameters)

    assert 2 * least_squares(errors, ours, method="lm").cost == pytest.approx(
        (errors(ours) ** 2).sum(), rel=1e-5
    )


@pytest.mark.parametrize("activation", ["sigmoid", "relu"])
@pytest.mark.parametrize("solver", ["momentum", "levenberg-marquardt"])
@pytest.mark.parametrize("codes", [{}, {"a": "11000", "b": "00110", "c": "00000"}])
def test_every_solver_learns_what_no_line_can_part(solver, activation, codes):
    classes = np.array([0, 1, 2, 0])
    rate = 0.7 if activation == "sigmoid" else 0.05
    settings = {
        "hidden": [8],
        "epochs": 500,
        "learning_rate": rate,
        "momentum": 0.3,
        "penalty": 0,
        "goal": 1e-5,
    }
    network = fitted(
        CORNERS, classes, ["a", "b", "c"], solver=solver, activation=activation, codes=codes, **settings
    )
    assert score(network, CORNERS).argmax(axis=1).tolist() == classes.tolist()


@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_finds_its_column_cut_and_side(sign):
    features = np.column_stack([np.random.default_rng(1).random(100), sign * np.arange(100) / 10])
    classes = (np.arange(100) >= 30).astype(int)
    assert (
        score(fitted(features, classes, kind="threshold"), features).argmax(axis=1).tolist()
        == classes.tolist()
    )


def test_a_given_threshold_is_kept():
    network = fitted(
        np.array([[0.9], [0.8], [0.7], [0.1]]), np.array([0, 0, 1, 1]), kind="threshold", threshold=0.45
    )
    assert score(network, np.array([[0.449], [0.451], [0.7]])).argmax(axis=1).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("features", "classifier", "message"),
    [
        (CORNERS, {"kind": "threshold", "threshold": 0}, "classifier.threshold needs one column"),
        (CORNERS * 0, {"kind": "threshold"}, "no threshold tells the classes apart"),
        (CORNERS, {"solver": "momentum", "learning_rate": 1e4}, "lower classifier.learning_rate"),
        (CORNERS, {"solver": "levenberg-marquardt", "hidden": [128, 128]}, "shrink classifier.hidden"),
    ],
)
def test_a_fit_that_cannot_work_names_the_key(features, classifier, message):
    with pytest.raises(CardioletError, match=message):
        fitted(features, np.array([0, 1, 1, 0]), **classifier)
