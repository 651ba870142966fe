"""What a model exports, as text, as CSV and as a page."""

import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from cardiolet.jobs.inspect import Filter, Inspection
from cardiolet.records.signals.writing import csv_text
from cardiolet.reports.drawing import AMBER, BLUE, GOOD, picture, set_height
from cardiolet.reports.page import Block, Picture, Section, page
from cardiolet.reports.table import Table, printable
from cardiolet_codegen.design.quantise import GAIN_BITS

CSV_HEADER = ("part", "name", "row", "column", "float", "integer", "fraction_bits")
if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOWEST_DB = -80


def _lines(model: Inspection) -> list[str]:
    kinds = ", ".join(f"{kind} ({priority})" for kind, priority in model.priorities.items())
    return [
        f"Beats: {', '.join(model.labels)}. Episodes: {kinds}.",
        f"Features, activations and scores have {model.feature_fraction_bits} fraction bits.",
        *(f"Warning: {each}." for each in model.warnings),
    ]


def _error(size: float | None) -> str:
    return "-" if size is None else f"{size:.2g}" if size > 1e-12 else "0"


def _tables(model: Inspection) -> list[Table]:
    heads = [
        (each.name, each.on, each.origin, " ".join(each.classes), " ".join(each.features))
        for each in model.heads
    ]
    filters = [
        (
            each.name,
            f"{each.rate_hz:g}",
            len(each.integer_taps),
            f"2^{-each.fraction_bits}",
            _error(each.tap_error),
            _error(each.response_error),
        )
        for each in model.filters
    ]
    layers = [
        (
            "" if number else head.name,
            f"{len(layer.integer_weights[0])} to {len(layer.integer_weights)}",
            layer.activation,
            f"2^{-layer.fraction_bits}",
            f"{np.min(layer.integer_weights)} to {np.max(layer.integer_weights)}",
            _error(layer.weight_error),
        )
        for head in model.heads
        for number, layer in enumerate(head.layers)
    ]
    errors = [
        (each.name, each.decisions, each.decisions_changed, _error(each.score_error)) for each in model.heads
    ]
    return [
        Table("Heads", ("head", "on", "origin", "classes", "features"), heads, range(5)),
        Table(
            "Filters, with their largest errors",
            ("filter", "at Hz", "taps", "scale", "tap error", "response error"),
            filters,
        ),
        Table(
            "Layers",
            ("head", "units", "activation", "scale", "integer weights", "largest error"),
            layers,
            (0, 2),
        ),
        Table(
            "What fixed point does to the scores, on five minutes of mitdb 208",
            ("head", "decisions", "changed", "largest score error"),
            errors,
        ),
    ]


def _taps(each: Filter) -> Table:
    rows = [
        (number, f"{tap:.9f}", whole)
        for number, (tap, whole) in enumerate(zip(each.float_taps, each.integer_taps, strict=True))
    ]
    return Table(f"{each.name}, in steps of 2^{-each.fraction_bits}", ("tap", "float", "integer"), rows, ())


def inspection_text(model: Inspection) -> str:
    heads, filters, *others = (table.text() for table in _tables(model))
    taps = [
        textwrap.fill(
            f"{each.name}, {kind}: {' '.join(f'{tap:.7g}' for tap in own)}", 110, subsequent_indent="  "
        )
        for each in model.filters
        for kind, own in (("float", each.float_taps), ("integer", each.integer_taps))
    ]
    heading = [f"Model {model.model} ({model.fingerprint})", *_lines(model)]
    opening = "\n".join(textwrap.fill(printable(line), 110) for line in heading)
    return "\n\n".join([opening, heads, filters, "\n".join(taps), *others])


def inspection_csv(model: Inspection) -> str:
    """A line for each number. Its integer over 2 to the fraction bits is its value on the device."""
    return csv_text(CSV_HEADER, _numbers(model))


def _numbers(model: Inspection) -> Iterator[tuple[object, ...]]:
    for each in model.filters:
        for number, pair in enumerate(zip(each.float_taps, each.integer_taps, strict=True)):
            yield "tap", each.name, number, "", *pair, each.fraction_bits
        for hz, *gains in zip(each.frequencies_hz, each.float_gain, each.integer_gain, strict=True):
            yield "response", each.name, hz, "", *gains, 0
    for head in model.heads:
        for number, column in enumerate(head.columns):
            bits = model.feature_fraction_bits
            yield "mean", head.name, "", column, head.float_means[number], head.integer_means[number], bits
            yield (
                "gain",
                head.name,
                "",
                column,
                head.float_gains[number],
                head.integer_gains[number],
                GAIN_BITS,
            )
        for number, layer in enumerate(head.layers, 1):
            name, bits = f"{head.name} {number}", layer.fraction_bits
            for unit, rows in enumerate(zip(layer.float_weights, layer.integer_weights, strict=True)):
                yield (
                    "bias",
                    name,
                    unit,
                    "",
                    layer.float_biases[unit],
                    layer.integer_biases[unit],
                    bits + model.feature_fraction_bits,
                )
                for place, pair in enumerate(zip(*rows, strict=True)):
                    yield "weight", name, unit, place, *pair, bits


def _responses(filters: list[Filter]) -> Picture:
    def draw(figure: "Figure") -> None:
        set_height(figure, 70)
        axes = figure.subplots()
        for each, colour in zip(filters, (BLUE, AMBER, GOOD), strict=False):
            exact_db, rounded_db = 20 * np.log10(
                np.maximum([each.float_gain, each.integer_gain], 10 ** (_LOWEST_DB / 20))
            )
            axes.plot(each.frequencies_hz, exact_db, color=colour, lw=1, label=each.name)
            axes.plot(each.frequencies_hz[::2], rounded_db[::2], ".", color=colour, ms=3.5)
        axes.set(xlabel="Hz", ylabel="dB", xlim=(0, filters[0].rate_hz / 2))
        axes.grid(color="#e6e9ee")
        axes.legend()

    names = " and ".join(each.name for each in filters)
    return picture(f"Response of {names}: lines are the float taps, and dots the integer ones", draw)


def inspection_page(model: Inspection) -> bytes:
    heads, filters, layers, errors = _tables(model)
    blocks: list[Block] = [filters]
    for _, family in groupby(
        model.filters,
        lambda each: (each.rate_hz, "" if "notch" in each.name else each.name.rpartition(" ")[0]),
    ):
        alike = list(family)
        blocks += [_responses(alike), *map(_taps, alike)]
    sections = [Section("Networks", [heads, layers, errors]), Section("Signal path", blocks)]
    return page("inspect", f"Model {model.model} ({model.fingerprint})", None, _lines(model), sections)
