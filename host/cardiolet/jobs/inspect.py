"""What a model exports: its heads, and each filter and layer as designed and in fixed point."""

from dataclasses import dataclass

import numpy as np

from cardiolet import records
from cardiolet.model import Model
from cardiolet.model.model import group_heads
from cardiolet.reference.network import score
from cardiolet.reference.output import Output, decode
from cardiolet.targets import engines
from cardiolet_codegen.design.quantise import FRACTION_BITS, quantise_network
from cardiolet_codegen.tree.program import ExportedFilter

_FREQUENCIES = 181


@dataclass(frozen=True)
class Filter:
    name: str
    rate_hz: float
    float_taps: list[float]
    integer_taps: list[int]
    fraction_bits: int
    tap_error: float  # the largest
    frequencies_hz: list[float]
    float_gain: list[float]
    integer_gain: list[float]
    response_error: float  # the largest, in size and phase together


@dataclass(frozen=True)
class Layer:
    """A unit's sum is its bias plus its weights times the inputs, shifted by `fraction_bits`."""

    activation: str
    fraction_bits: int
    float_weights: list[list[float]]  # a row for each unit
    integer_weights: list[list[int]]
    float_biases: list[float]
    integer_biases: list[int]  # with the inputs' fraction bits too, and half a step that rounds the sum
    weight_error: float  # the largest


@dataclass(frozen=True)
class Head:
    name: str
    on: str
    classes: tuple[str, ...]
    features: tuple[str, ...]
    columns: tuple[str, ...]
    origin: str
    float_means: list[float]
    integer_means: list[int]
    float_gains: list[float]  # one over each input's deviation
    integer_gains: list[int]
    layers: list[Layer]
    # From the same features on the packaged excerpt: the integer scores against the float ones.
    decisions: int
    decisions_changed: int
    score_error: float | None  # the largest


@dataclass(frozen=True)
class Inspection:
    model: str
    fingerprint: str
    labels: tuple[str, ...]
    priorities: dict[str, str]  # of the kinds that it can raise
    feature_fraction_bits: int
    heads: list[Head]
    filters: list[Filter]
    warnings: list[str]


def inspect(model: Model) -> Inspection:
    program = model.program
    output = decode(program, engines.run(engines.fastest(), program, records.excerpt().samples, trace=True))
    return Inspection(
        model.recipe.name,
        program.fingerprint,
        model.labels,
        {kind.name: kind.priority for kind in model.recipe.kinds if kind.name not in model.cannot_raise},
        FRACTION_BITS,
        [_head(model, name, output) for name in model.recipe.heads],
        [_filter(each) for each in program.filters],
        model.warnings,
    )


def _filter(exported: ExportedFilter) -> Filter:
    taps = np.array([exported.exact, np.divide(exported.taps, 2**exported.shift)])
    exact, rounded = np.fft.rfft(taps, 2 * (_FREQUENCIES - 1))
    return Filter(
        exported.name,
        exported.rate_hz,
        taps[0].tolist(),
        list(exported.taps),
        exported.shift,
        float(np.abs(taps[1] - taps[0]).max()),
        np.linspace(0, exported.rate_hz / 2, _FREQUENCIES).tolist(),
        np.abs(exact).tolist(),
        np.abs(rounded).tolist(),
        float(np.abs(rounded - exact).max()),
    )


def _head(model: Model, name: str, output: Output) -> Head:
    head, network, columns = model.recipe.heads[name], model.networks[name], model.columns(name)
    fixed, layers = quantise_network(name, network.model_dump()), []
    for layer, whole in zip(network.layers, (each.reduced() for each in fixed.layers), strict=True):
        rows = np.array(whole.rows)
        layers.append(
            Layer(
                "none" if layer is network.layers[-1] else network.activation,
                whole.shift,
                layer.weights,
                rows[:, 1:].tolist(),
                layer.biases,
                rows[:, 0].tolist(),
                float(np.abs(rows[:, 1:] / 2**whole.shift - layer.weights).max()),
            )
        )
    group = next(group for group in group_heads(model.recipe.heads) if name in group.heads)
    stream = next(each for each in model.program.streams if each.name == f"{group.name}.features")
    features = output[stream.name].values[:, [stream.columns.index(column) for column in columns]]
    floats, integers = score(network, features), output[f"{name}.scores"].values
    return Head(
        name,
        head.on,
        head.classes,
        head.features,
        columns,
        "imported" if name in model.imported else "inherited" if name in model.inherited else "trained",
        network.means,
        [mean for mean, _ in fixed.scaling],
        [1 / deviation for deviation in network.deviations],
        [gain for _, gain in fixed.scaling],
        layers,
        len(floats),
        int(np.sum(floats.argmax(axis=1) != integers.argmax(axis=1))),
        float(np.abs(floats - integers).max()) if len(floats) else None,
    )
