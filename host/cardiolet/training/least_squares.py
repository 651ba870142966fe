"""Networks fitted to output codes by squared error: back-propagation with momentum, and Levenberg-Marquardt.

scikit-learn has neither sigmoid outputs with squared error nor the second method. SciPy's Levenberg-Marquardt
needs more errors than weights, and the published networks have far fewer.
"""

from itertools import pairwise

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from scipy.special import expit

from cardiolet.errors import CardioletError
from cardiolet.model.recipe import Classifier
from cardiolet.reference.arrays import Floats
from cardiolet_codegen.design import RELU_LIMIT

Layers = list[tuple[Floats, Floats]]  # weights with a row for each unit, and biases

UPDATES_PER_EPOCH = 40  # so a small set is learnt example by example, and a large one in batches
EXAMPLES_PER_EPOCH = 4000  # drawn afresh from a larger set
FIRST_DAMPING, LARGEST_DAMPING, SMALLEST_DAMPING = 1e-3, 1e10, 1e-10
JACOBIAN_ROWS = 4096  # held at once
MOST_WEIGHTS = 5000


class Perceptron:
    """Layers over one vector of parameters. Outputs are sigmoid if the hidden units are, else linear."""

    def __init__(self, sizes: tuple[int, ...], activation: str, generator: np.random.Generator) -> None:
        self._shapes = [(units, inputs + 1) for inputs, units in pairwise(sizes)]
        self._sigmoid = activation == "sigmoid"
        self.start = np.concatenate(
            [generator.uniform(-1, 1, units * width) * np.sqrt(3 / width) for units, width in self._shapes]
        )

    def layers(self, parameters: Floats) -> Layers:
        layers, first = [], 0
        for units, width in self._shapes:
            rows = parameters[first : first + units * width].reshape(units, width)
            layers.append((rows[:, :-1], rows[:, -1]))
            first += units * width
        return layers

    def activations(self, parameters: Floats, inputs: Floats) -> list[Floats]:
        """The inputs, then each layer's outputs."""
        values = [inputs]
        for rows, biases in self.layers(parameters):
            sums = values[-1] @ rows.T + biases
            hidden = len(values) < len(self._shapes)
            values.append(expit(sums) if self._sigmoid else np.clip(sums, 0, RELU_LIMIT) if hidden else sums)
        return values

    def _propagate_back(self, parameters: Floats, values: list[Floats], pulls: Floats) -> list[Floats]:
        """For each layer and example, the derivative of `pulls · outputs` by the sums of its units."""
        deltas: list[Floats] = []
        for (rows, _), outputs in zip(self.layers(parameters)[::-1], values[:0:-1], strict=True):
            if self._sigmoid:
                pulls = pulls * outputs * (1 - outputs)
            elif deltas:
                pulls = pulls * ((outputs > 0) & (outputs < RELU_LIMIT))
            deltas.insert(0, pulls)
            pulls = pulls @ rows
        return deltas

    def gradient(self, parameters: Floats, inputs: Floats, targets: Floats, weights: Floats) -> Floats:
        """Of half the weighted squared error, per example."""
        values = self.activations(parameters, inputs)
        deltas = self._propagate_back(parameters, values, (values[-1] - targets) * weights[:, None])
        parts = [(delta.T @ _with_bias(below)).ravel() for delta, below in zip(deltas, values, strict=False)]
        return np.concatenate(parts) / len(inputs)

    def jacobian(self, parameters: Floats, inputs: Floats, scales: Floats) -> Floats:
        """A row for each output of each example, times the example's scale."""
        values, rows = self.activations(parameters, inputs), []
        for output in np.eye(self._shapes[-1][0]):
            deltas = self._propagate_back(parameters, values, scales * output)
            parts = (
                delta[:, :, None] * _with_bias(below)[:, None]
                for delta, below in zip(deltas, values, strict=False)
            )
            rows.append(np.hstack([part.reshape(len(inputs), -1) for part in parts]))
        return np.stack(rows, axis=1).reshape(-1, len(parameters))


def _with_bias(values: Floats) -> Floats:
    return np.concatenate([values, np.ones((len(values), 1))], axis=1)


@np.errstate(over="ignore", invalid="ignore")
def momentum(classifier: Classifier, inputs: Floats, targets: Floats, weights: Floats, seed: int) -> Layers:
    generator = np.random.default_rng(seed)
    network = _network(classifier, inputs, targets, generator)
    parameters, change = network.start, np.zeros_like(network.start)
    for _ in range(classifier.epochs):
        drawn = generator.choice(len(inputs), min(len(inputs), EXAMPLES_PER_EPOCH), replace=False)
        for batch in np.array_split(drawn, min(len(inputs), UPDATES_PER_EPOCH)):
            gradient = network.gradient(parameters, inputs[batch], targets[batch], weights[batch])
            gradient += classifier.penalty / len(inputs) * parameters
            change = classifier.momentum * change - classifier.learning_rate * gradient
            parameters = parameters + change
        if not np.abs(parameters).max() < 1e6:
            raise CardioletError("back-propagation diverged; lower classifier.learning_rate")
    return network.layers(parameters)


def levenberg_marquardt(
    classifier: Classifier, inputs: Floats, targets: Floats, weights: Floats, seed: int
) -> Layers:
    """An epoch is one step that lowers the cost, found by raising the damping tenfold until one does."""
    network = _network(classifier, inputs, targets, np.random.default_rng(seed))
    parameters, damping, scales = network.start, FIRST_DAMPING, np.sqrt(weights)[:, None]
    if len(parameters) > MOST_WEIGHTS:
        raise CardioletError(
            f"Levenberg-Marquardt takes {MOST_WEIGHTS} weights at most, not {len(parameters)}; "
            "shrink classifier.hidden or choose another solver"
        )

    def errors_of(trial: Floats) -> Floats:
        return np.asarray((network.activations(trial, inputs)[-1] - targets) * scales)

    def cost(trial: Floats) -> float:
        return float((errors_of(trial) ** 2).sum() + classifier.penalty * trial @ trial)

    for _ in range(classifier.epochs):
        errors, current = errors_of(parameters), cost(parameters)
        if (errors**2).mean() <= classifier.goal:
            break
        equations = _Equations(network, parameters, inputs, scales, errors, classifier.penalty)
        while (
            damping <= LARGEST_DAMPING and not cost(trial := parameters - equations.step(damping)) < current
        ):
            damping *= 10
        if damping > LARGEST_DAMPING:
            break
        parameters, damping = trial, max(damping / 10, SMALLEST_DAMPING)
    return network.layers(parameters)


class _Equations:
    """`(JᵀJ + damping) step = gradient`, by way of the smaller `JJᵀ` where errors are fewer than weights."""

    def __init__(
        self,
        network: Perceptron,
        parameters: Floats,
        inputs: Floats,
        scales: Floats,
        errors: Floats,
        penalty: float,
    ) -> None:
        self._penalty, self._gradient = penalty, penalty * parameters
        self._wide: Floats | None = None
        if errors.size < len(parameters):
            self._wide = network.jacobian(parameters, inputs, scales)
            self._product = self._wide @ self._wide.T
            self._gradient += errors.ravel() @ self._wide
            return
        self._product = np.zeros((len(parameters), len(parameters)))
        for part in np.array_split(np.arange(len(inputs)), errors.size // JACOBIAN_ROWS + 1):
            jacobian = network.jacobian(parameters, inputs[part], scales[part])
            self._product += jacobian.T @ jacobian
            self._gradient += errors[part].ravel() @ jacobian

    def step(self, damping: float) -> Floats:
        damping += self._penalty
        try:
            factor = cho_factor(self._product + damping * np.eye(len(self._product)))
        except LinAlgError:  # too little damping for the arithmetic; no step makes the caller raise it
            return np.zeros_like(self._gradient)
        if self._wide is None:
            return np.asarray(cho_solve(factor, self._gradient))
        return (
            np.asarray(self._gradient - cho_solve(factor, self._wide @ self._gradient) @ self._wide) / damping
        )


def _network(
    classifier: Classifier, inputs: Floats, targets: Floats, generator: np.random.Generator
) -> Perceptron:
    return Perceptron(
        (inputs.shape[1], *classifier.hidden, targets.shape[1]), classifier.activation, generator
    )
