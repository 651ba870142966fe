"""Records that have one label each: bedside alarms (Challenge 2015) and hand-held strips (Challenge 2017)."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cardiolet.model.kinds import LETHAL
from cardiolet.records.signals.annotations import EpisodeLike
from cardiolet.scoring.counts import percent

LASTS_TO_S, RAISED_BY_S = 284, 310
MATCHES = {
    "Asystole": ("ASYSTOLE",),
    "Bradycardia": ("BRADY", "ASYSTOLE"),
    "Tachycardia": ("TACHY", "VT"),
    "Ventricular_Tachycardia": ("VT", "VFL", "VF"),
    "Ventricular_Flutter_Fib": ("VFL", "VF", "SHOCK_ADVISED"),
}
_MISS_WEIGHT = 5

Labelled = tuple[str, str, Sequence[EpisodeLike]]  # a record's name, its label, and what the monitor raised


@dataclass(frozen=True)
class Figure:
    database: str
    name: str
    count: int
    of: int
    percent: float | None


def _share(database: str, name: str, hits: Sequence[bool]) -> Figure:
    return Figure(database, name, sum(hits), len(hits), percent(sum(hits), len(hits)))


def alarm_raised(kind: str, episodes: Iterable[EpisodeLike]) -> bool:
    return any(
        each.kind in MATCHES[kind] and each.end_s >= LASTS_TO_S and each.raised_s <= RAISED_BY_S
        for each in episodes
    )


def bedside_figures(records: Sequence[Labelled]) -> list[Figure]:
    """Only records that run on past the alarm are scored. A stray alarm is one with no true VT or VF."""
    key = "challenge-2015"
    answers = [
        (label.split()[0], label.split()[1], alarm_raised(label.split()[1], episodes))
        for name, label, episodes in records
        if name.endswith("l")
    ]
    counts = Counter((truth == "true", raised) for truth, _, raised in answers)
    right = counts[True, True] + counts[False, False]
    weighted = right + counts[False, True] + _MISS_WEIGHT * counts[True, False]
    figures = [Figure(key, "score", right, weighted, percent(right, weighted))]
    for kind in MATCHES:
        for truth in ("true", "false"):
            hits = [each[2] for each in answers if each[:2] == (truth, kind)]
            figures.append(_share(key, f"{truth} {kind.replace('_', ' ').lower()} alarms raised", hits))
    others = [
        {each.kind for each in episodes}
        for _, label, episodes in records
        if not label.startswith("true Ventricular")
    ]
    figures += [
        _share(key, f"records with a stray {kind}", [kind in kinds for kinds in others])
        for kind in ("VF", "SHOCK_ADVISED")
    ]
    return [figure for figure in figures if figure.of]


def strip_figures(records: Sequence[Labelled]) -> list[Figure]:
    """A strip counts as AF if any AF episode is raised in it."""
    key = "challenge-2017"
    strips = [(label, {each.kind for each in episodes}) for _, label, episodes in records]
    found = ["AF" in kinds for label, kinds in strips if label == "AF"]
    right = [label == "AF" for label, kinds in strips if "AF" in kinds]
    figures = [
        _share(key, "AF F1", found + right),
        _share(key, "AF Se", found),
        _share(key, "AF +P", right),
        _share(
            key,
            "normal strips with a lethal alarm",
            [bool(kinds.intersection(LETHAL)) for label, kinds in strips if label == "normal"],
        ),
    ]
    return [figure for figure in figures if figure.of]
