"""Every head's quantised network, laid out in the tables that one kernel reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cardiolet_codegen.quantise import quantise_network

ACTIVATIONS = ("none", "relu", "sigmoid")
_ZERO = 0x8000  # a 16-bit load is unsigned


@dataclass
class Packed:
    """`network.py.j2` says what each column is."""

    heads: list[tuple[int, ...]] = field(default_factory=list)
    layers: list[tuple[int, ...]] = field(default_factory=list)
    scalings: list[list[int]] = field(default_factory=list)
    biases: list[int] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)
    wide_weights: list[int] = field(default_factory=list)
    activations: list[str] = field(default_factory=list)  # those that any hidden layer has
    width: int = 0  # room for any layer's values


def pack_networks(heads: Mapping[str, Mapping[str, Any]], at_once: int) -> Packed:
    """The kernel reads `at_once` weights at a time, so it may read past the end of a row."""
    packed = Packed()
    for name, head in heads.items():
        network, first = quantise_network(name, head), len(packed.layers)
        packed.heads.append((len(packed.scalings), len(network.scaling), first, first + len(network.layers)))
        packed.scalings += network.scaling
        for layer in network.layers:
            weights = [weight for _, *row in layer.rows for weight in row]
            wide = not all(-_ZERO <= weight < _ZERO for weight in weights)
            table = packed.wide_weights if wide else packed.weights
            activation = ACTIVATIONS.index("none" if layer is network.layers[-1] else network.activation)
            packed.layers.append(
                (len(layer.rows), len(packed.biases), len(table), layer.shift, activation, int(wide))
            )
            packed.biases += [row[0] for row in layer.rows]
            table += weights if wide else [weight + _ZERO for weight in weights]
            packed.width = max(packed.width, len(layer.rows) + at_once, len(layer.rows[0]) + at_once)
    packed.weights += [_ZERO] * (at_once - 1 if packed.weights else 0)
    packed.activations = [ACTIVATIONS[number] for number in sorted({each[4] for each in packed.layers} - {0})]
    return packed
