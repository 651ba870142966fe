"""Two models' figures on the same patients, and how sure their difference is."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cardiolet.scoring.counts import percent

CONFIDENCE, RESAMPLINGS = 0.95, 2000
Share = tuple[float, float]  # hits, of a total


@dataclass(frozen=True)
class Difference:
    """In percent, and points of that. None where a model has nothing to be scored on."""

    name: str
    old: float | None
    new: float | None
    patients: int
    difference: float | None = None
    low: float | None = None  # the interval takes two patients or more
    high: float | None = None


def difference(name: str, old: Mapping[str, Share], new: Mapping[str, Share]) -> Difference:
    """From each patient's share. Patients are resampled whole, and the same ones for both models."""
    patients = sorted(each for each in {*old, *new} if any(side.get(each, (0, 0))[1] for side in (old, new)))
    shares = np.array([[side.get(each, (0, 0)) for side in (old, new)] for each in patients]).reshape(
        -1, 2, 2
    )
    before, after = (percent(*sums) for sums in shares.sum(axis=0).tolist())
    if before is None or after is None or len(patients) < 2:
        return Difference(
            name, before, after, len(patients), None if before is None or after is None else after - before
        )
    draws = np.random.default_rng(0).multinomial(
        len(patients), [1 / len(patients)] * len(patients), RESAMPLINGS
    )
    sums = np.tensordot(draws, shares, 1)
    sums = sums[(sums[..., 1] > 0).all(axis=1)]
    changes = 100 * np.diff(sums[..., 0] / sums[..., 1])
    low, high = np.quantile(changes, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]).tolist()
    return Difference(name, before, after, len(patients), after - before, low, high)
