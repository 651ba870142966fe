"""The shock advisory against the American Heart Association's goals for automatic defibrillators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from cardiolet.records import Annotations, Recording
from cardiolet.records.physionet.shock_classes import NON_SHOCKABLE, SHOCK_CLASSES, SHOCKABLE, shock_class
from cardiolet.records.signals.annotations import EpisodeLike
from cardiolet.scoring.counts import percent

WINDOW_S = 8
CONFIDENCE = 0.9
RESAMPLINGS = 4000
# Three patients are all right one time in eight even if half of all patients would be wrong.
FEWEST_PATIENTS = 4
# The figure to beat, and the lower confidence limit to reach, in percent.
GOALS = {
    "coarse VF": (90, 87),
    "rapid VT": (75, 67),
    "sinus": (99, 97),
    "other": (95, 88),
    "asystole": (95, 92),
}
ROWS = {name: (name,) for name in SHOCK_CLASSES} | {
    "all shockable": SHOCKABLE,
    "all non-shockable": NON_SHOCKABLE,
}


class Window(NamedTuple):
    end_s: float
    rhythm: str  # one of SHOCK_CLASSES
    advised: bool


@dataclass(frozen=True)
class ShockRow:
    name: str
    measure: str  # "Se", "Sp", or "advised" where neither answer is wrong
    windows: int
    advised: int
    patients: int
    percent: float | None
    lower_limit: float | None
    goal: tuple[int, int] | None

    @property
    def met(self) -> bool | None:
        """None where there is no goal, or too little to say that it is met."""
        if self.goal is None or self.percent is None or self.lower_limit is None:
            return None
        reached = self.percent > self.goal[0] and self.lower_limit >= self.goal[1]
        return None if reached and self.patients < FEWEST_PATIENTS else reached


def shock_windows(
    recording: Recording, annotations: Annotations, episodes: Sequence[EpisodeLike]
) -> list[Window]:
    """Consecutive windows that lie within one reference rhythm, with the advisory's state as each ends."""
    advisories = [episode for episode in episodes if episode.kind == "SHOCK_ADVISED"]
    return [
        Window(end_s, rhythm, any(advisory.raised_s <= end_s <= advisory.end_s for advisory in advisories))
        for end_s in range(WINDOW_S, int(recording.duration_s) + 1, WINDOW_S)
        if (rhythm := shock_class(recording, annotations, end_s - WINDOW_S, end_s))
    ]


def lower_limit(hits: np.ndarray, totals: np.ndarray) -> float:
    """A one-sided limit, in percent, from each patient's hits and windows.

    Resampling patients allows for the likeness of one patient's windows, but claims certainty when every
    patient scores the same. So the exact binomial limit over windows caps it.
    """
    if not hits.sum():
        return 0.0
    draws = np.random.default_rng(0).integers(len(totals), size=(RESAMPLINGS, len(totals)))
    resampled = np.quantile(hits[draws].sum(axis=1) / totals[draws].sum(axis=1), 1 - CONFIDENCE)
    binomial = betaincinv(hits.sum(), totals.sum() - hits.sum() + 1, 1 - CONFIDENCE)
    return 100 * float(min(resampled, binomial))


def shock_table(by_patient: Mapping[str, Sequence[Window]]) -> list[ShockRow]:
    rows = []
    for name, rhythms in ROWS.items():
        answers = [
            [window.advised for window in by_patient[patient] if window.rhythm in rhythms]
            for patient in sorted(by_patient)
        ]
        totals = np.array([len(patient) for patient in answers if patient], dtype=int)
        advised = np.array([sum(patient) for patient in answers if patient], dtype=int)
        measure = "Se" if rhythms[0] in SHOCKABLE else "Sp" if rhythms[0] in NON_SHOCKABLE else "advised"
        hits = totals - advised if measure == "Sp" else advised
        figure = percent(int(hits.sum()), int(totals.sum()))
        limit = None if figure is None else lower_limit(hits, totals)
        rows.append(
            ShockRow(
                name,
                measure,
                int(totals.sum()),
                int(advised.sum()),
                len(totals),
                figure,
                limit,
                GOALS.get(name),
            )
        )
    return rows
