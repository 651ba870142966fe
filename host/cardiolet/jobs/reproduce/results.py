"""What a reproduction gives."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from cardiolet.reference.arrays import Floats, Integers

ARITHMETICS = ("float", "fixed")
Measures = Mapping[str, float]  # percentages by name; NaN where there was nothing to count


@dataclass(frozen=True)
class Spread:
    mean: float
    deviation: float  # over seeds


@dataclass(frozen=True)
class Figure:
    """One measure in per cent. Ours are by arithmetic."""

    name: str
    published: float
    protocol: dict[str, Spread]
    unseen: dict[str, float]


@dataclass(frozen=True)
class Detail:
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str | int | float]]
    decimals: int = 1


@dataclass(frozen=True)
class Scalogram:
    title: str
    times_s: Floats
    ecg_mv: Floats
    frequencies_hz: Floats
    energy: Floats  # a row for each frequency, with a peak of one


@dataclass(frozen=True)
class Reproduction:
    recipe: str
    title: str
    protocol: str
    unseen: str
    figures: list[Figure]
    details: list[Detail]
    notes: list[str]
    scalograms: list[Scalogram] = field(default_factory=list)
    engine: str = ""
    seeds: int = 1

    def as_json(self) -> dict[str, Any]:
        return dict(_finite({key: value for key, value in asdict(self).items() if key != "scalograms"}))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and np.isnan(value) else value


def figures(
    published: Measures, protocol: Sequence[Mapping[str, Measures]], unseen: Mapping[str, Measures]
) -> list[Figure]:
    """`protocol` has an entry for each seed. Each of those, and `unseen`, has measures by arithmetic."""

    def spread(arithmetic: str, name: str) -> Spread:
        values = [run[arithmetic][name] for run in protocol]
        return Spread(float(np.mean(values)), float(np.std(values, ddof=len(values) > 1)))

    return [
        Figure(
            name,
            value,
            {arithmetic: spread(arithmetic, name) for arithmetic in ARITHMETICS},
            {arithmetic: unseen[arithmetic][name] for arithmetic in ARITHMETICS},
        )
        for name, value in published.items()
    ]


def percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole else float("nan")


def sensitivities(confusion: Integers) -> list[float]:
    """Of each class, from counts with a row for each true class and a column for each answer."""
    return [percent(row[number], row.sum()) for number, row in enumerate(confusion)]


def confusion_detail(title: str, classes: Sequence[str], confusions: Mapping[str, np.ndarray]) -> Detail:
    """Matrices one above the other. Each cell counts a true class (row) given an answer (column)."""
    rows = [
        [name if not number else "", truth, *counts.tolist()]
        for name, confusion in confusions.items()
        for number, (truth, counts) in enumerate(zip(classes, confusion, strict=True))
    ]
    return Detail(title, ["", "truth", *(f"called {name}" for name in classes)], rows)
