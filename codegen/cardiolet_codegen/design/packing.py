"""Every head's quantised network, laid out in the tables that one kernel reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from cardiolet_codegen.design.quantise import Layer, quantise_network

ACTIVATIONS = ("none", "relu", "sigmoid")


class HeadPlan(NamedTuple):
    first_input: int  # in the means and gains
    inputs: int
    first_layer: int
    end_layer: int  # the one after its last


class LayerPlan(NamedTuple):
    units: int
    first_bias: int
    first_weight: int
    fraction_bits: int
    activation: int  # in ACTIVATIONS
    wide: int  # 1 if its weights take a word each


@dataclass
class Packed:
    heads: list[HeadPlan] = field(default_factory=list)
    layers: list[LayerPlan] = field(default_factory=list)
    scalings: list[list[int]] = field(default_factory=list)
    biases: list[int] = field(default_factory=list)
    weights: list[int] = field(default_factory=list)
    weight_bytes: int = 2  # of each of those
    wide_weights: list[int] = field(default_factory=list)
    activations: list[str] = field(default_factory=list)  # those that any hidden layer has
    width: int = 0  # room for any layer's values

    @property
    def zero(self) -> int:
        """What is stored for a weight of 0, since a load of less than a word is unsigned."""
        return 1 << 8 * self.weight_bytes - 1

    @cached_property
    def mean_zero(self) -> int:
        """The same for a mean if they all fit in 16 bits, and else 0."""
        return 0x8000 * all(-0x8000 <= mean < 0x8000 for mean, _ in self.scalings)

    def holds(self, layer: Layer) -> bool:
        return -self.zero <= min(weights := layer.weights) and max(weights) < self.zero

    def place_of(self, scaling: list[list[int]]) -> int:
        """Add it unless it is there: heads that learned from the same examples scale them alike."""
        for head in self.heads:
            if self.scalings[head.first_input : head.first_input + head.inputs] == scaling:
                return head.first_input
        self.scalings += scaling
        return len(self.scalings) - len(scaling)


def pack_networks(heads: Mapping[str, Mapping[str, Any]], at_once: int) -> Packed:
    """The kernel reads `at_once` weights at a time, so it may read past the end of a row."""
    networks = [quantise_network(name, head) for name, head in heads.items()]
    layers = [[layer.reduced() for layer in network.layers] for network in networks]

    def size_bytes(packed: Packed) -> int:
        every = (layer for own in layers for layer in own)
        return sum(len(each.weights) * (packed.weight_bytes if packed.holds(each) else 4) for each in every)

    packed = min(Packed(weight_bytes=1), Packed(weight_bytes=2), key=size_bytes)
    for network, own in zip(networks, layers, strict=True):
        first = len(packed.layers)
        packed.heads.append(
            HeadPlan(packed.place_of(network.scaling), len(network.scaling), first, first + len(own))
        )
        for layer in own:
            wide = not packed.holds(layer)
            table = packed.wide_weights if wide else packed.weights
            activation = ACTIVATIONS.index("none" if layer is own[-1] else network.activation)
            packed.layers.append(
                LayerPlan(len(layer.rows), len(packed.biases), len(table), layer.shift, activation, int(wide))
            )
            packed.biases += [row[0] for row in layer.rows]
            table += [weight + (0 if wide else packed.zero) for weight in layer.weights]
            packed.width = max(packed.width, len(layer.rows) + at_once, len(layer.rows[0]) + at_once)
    packed.weights += [packed.zero] * (at_once - 1 if packed.weights else 0)
    packed.activations = [
        ACTIVATIONS[number] for number in sorted({each.activation for each in packed.layers} - {0})
    ]
    return packed
