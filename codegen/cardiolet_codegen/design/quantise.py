"""Floats to integers, at the finest scale that no input can overflow."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cardiolet_codegen.design import INPUT_LIMIT, RELU_LIMIT
from cardiolet_codegen.errors import GeneratorError

FRACTION_BITS = 12  # of features, activations and scores
ONE = 1 << FRACTION_BITS
GAIN_BITS = 16
INPUT_BOUND = INPUT_LIMIT * ONE + 64  # room for the rounding of a reach and a gain
SIGMOID_REACH, SIGMOID_STEP_BITS = 8, 9  # the table covers -8 to 8 in steps of 1/8
_LARGEST, _LARGEST_BYTE = 2**31 - 1, 127
_SHIFTS = range(20, 1, -1)  # the fraction bits of a weight, finest first


@dataclass(frozen=True)
class Filter:
    taps: list[int]
    shift: int


@dataclass(frozen=True)
class Layer:
    rows: list[list[int]]  # for each unit, its bias and then its weights
    shift: int
    bound: int  # of a unit's sum, once shifted

    @property
    def weights(self) -> list[int]:
        return [weight for _, *row in self.rows for weight in row]

    def reduced(self) -> "Layer":
        """Without the low bits that are zero in every weight. Its shifted sums are exactly the same."""
        common = math.gcd(*self.weights, 1 << self.shift).bit_length() - 1
        return Layer(
            [[value >> common for value in row] for row in self.rows], self.shift - common, self.bound
        )


@dataclass(frozen=True)
class Network:
    scaling: list[list[int]]  # for each input: mean and gain
    layers: list[Layer]
    activation: str
    activation_bound: int


def quantise_filter(taps: Sequence[float], bound: int) -> Filter:
    """Taps for inputs up to `bound`."""
    shift = int(math.log2(_LARGEST / (bound * 1.01 * sum(map(abs, taps)))))
    return Filter(rounded_taps(taps, shift), shift)


def rounded_taps(taps: Sequence[float], shift: int) -> list[int]:
    """Their sum is rounded as a whole, so DC passes or stops exactly."""
    exact = np.array(taps) * 2**shift
    rounded = np.round(exact)
    if len(taps) % 2 and np.array_equal(exact, exact[::-1]):  # a notch is one only while it is symmetric
        rounded[len(taps) // 2] -= rounded.sum() - round(exact.sum())
    while excess := rounded.sum() - round(exact.sum()):
        rounded[np.argmax((rounded - exact) * excess)] -= np.sign(excess)
    return list(rounded.astype(int).tolist())


def quantise_network(name: str, network: Mapping[str, Any]) -> Network:
    scaling = []
    for mean, deviation in zip(network["means"], network["deviations"], strict=True):
        if abs(mean) > 1024 or not 1 / 256 - 1e-5 <= deviation <= 256:
            raise GeneratorError(
                f"head {name} scales a feature by {mean:g} ± {deviation:g}, beyond fixed point"
            )
        gain = round(2**GAIN_BITS / deviation)
        scaling.append([round(mean * ONE), gain])
    activation_bound = RELU_LIMIT * ONE if network["activation"] == "relu" else ONE
    layers = [
        _quantise_layer(name, layer, activation_bound if number else INPUT_BOUND)
        for number, layer in enumerate(network["layers"])
    ]
    return Network(scaling, layers, network["activation"], activation_bound)


def as_bytes(weights: ArrayLike) -> np.ndarray:
    """The nearest weights that a byte each holds exactly. Those too large for that stay as they are."""
    for shift in _SHIFTS:
        if np.abs(whole := np.round(np.multiply(weights, 2.0**shift))).max() <= _LARGEST_BYTE:
            return np.asarray(whole / 2.0**shift)
    return np.asarray(weights)


def _quantise_layer(name: str, layer: Mapping[str, Any], input_bound: int) -> Layer:
    within_reason = max(np.abs(layer["weights"]).max(), np.abs(layer["biases"]).max()) < _LARGEST
    for shift in _SHIFTS if within_reason else ():
        weights = np.round(np.array(layer["weights"]) * 2.0**shift)
        # Half a step in the bias makes the shift round to nearest.
        biases = np.round((np.array(layer["biases"]) * ONE + 0.5) * 2.0**shift)
        largest = (np.abs(weights).sum(axis=1) * input_bound + np.abs(biases)).max()
        if largest <= _LARGEST and np.abs(biases).max() < 2**30:
            rows = np.column_stack([biases, weights]).astype(np.int64).tolist()
            return Layer(rows, shift, (int(largest) >> shift) + 1)
    raise GeneratorError(f"head {name} has weights too large for 32-bit sums")


def sigmoid_table() -> list[int]:
    points = np.linspace(-SIGMOID_REACH, SIGMOID_REACH, (2 * SIGMOID_REACH * ONE >> SIGMOID_STEP_BITS) + 1)
    return [round(ONE / (1 + math.exp(-point))) for point in points]
