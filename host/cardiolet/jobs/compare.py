"""Two models on the same records: their scores, their cost, and where they disagree."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.jobs.budget import Budget, budget
from cardiolet.jobs.evaluate import Evaluation, evaluate
from cardiolet.jobs.evaluate_record import RecordScore
from cardiolet.jobs.hil.pairing import pair_beats
from cardiolet.model import Model
from cardiolet.model.kinds import LETHAL, rank
from cardiolet.records import NON_SHOCKABLE, SHOCKABLE
from cardiolet.records.signals.spans import seconds_in, without
from cardiolet.scoring.advice import RECORDED
from cardiolet.scoring.beats import label_name
from cardiolet.scoring.challenges import bedside_figures, strip_figures
from cardiolet.scoring.counts import Counts
from cardiolet.scoring.differences import Difference, Share, difference
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_SHOWN, _FROM_ONE_RECORD, _STRIP_S, _COSTED_S = 8, 3, 8, 60
_LEAST_APART_S = 3  # an alarm that comes a moment sooner is no disagreement


class Disagreement(NamedTuple):
    old: RecordScore
    new: RecordScore
    time_s: float
    what: str
    weight: tuple[int, float]  # lethal alarms, then other episodes, then beats; and how much


@dataclass(frozen=True)
class Comparison:
    old: Evaluation
    new: Evaluation
    figures: list[Difference]
    costs: tuple[Budget, Budget]
    disagreements: list[Disagreement]
    warnings: list[str]
    max_drop: float | None

    @property
    def drops(self) -> list[Difference]:
        limit = np.inf if self.max_drop is None else self.max_drop
        return [each for each in self.figures if (each.difference or 0) < -limit - 1e-9]


def compare(
    old: Model,
    new: Model,
    names: Sequence[str],
    data: Path | None = None,
    *,
    board: str = "esp32c3",
    max_drop: float | None = None,
    **options: Any,
) -> Comparison:
    """`options` are those of `evaluate`."""
    before, after = (
        evaluate(names, model, data, peers=False, beside=other, **options)
        for model, other in ((old, new), (new, old))
    )
    ours, theirs = _by_patient(before), _by_patient(after)
    order = theirs | ours if len(theirs) > len(ours) else ours | theirs
    # A model that cannot give an answer finds none of its cases.
    for side, other in ((ours, theirs), (theirs, ours)):
        for name in (name for name in other.keys() - side.keys() if name.endswith(" Se")):
            side[name] = {patient: (0, total) for patient, (_, total) in other[name].items()}
    figures = [difference(name, ours.get(name, {}), theirs.get(name, {})) for name in order]
    figures = [each for each in figures if each.patients]
    if max_drop is not None and all(each.difference is None for each in figures):
        raise CardioletError(
            "--max-drop has no score to hold: the records have no labels that both models use"
        )
    excerpt = records.excerpt()
    short = [replace(excerpt, samples=excerpt.between(0, _COSTED_S))]
    found = [
        each
        for pair in zip(before.records, after.records, strict=True)
        for each in _heaviest([*_episodes_apart(*pair), *_beats_apart(*pair)], _FROM_ONE_RECORD)
    ]
    warnings = [*_fitted("old", before), *_fitted("new", after)]
    warnings += new.warnings if set(new.cannot_raise) - set(old.cannot_raise) else []
    costs = budget(old, board, short), budget(new, board, short)
    return Comparison(before, after, figures, costs, _heaviest(found, _SHOWN), warnings, max_drop)


def _fitted(side: str, evaluation: Evaluation) -> Iterator[str]:
    if names := [score.name for score in evaluation.records if score.trained_on]:
        listed = ", ".join(names[:4]) + f" and {len(names) - 4} more" * (len(names) > 4)
        yield f"the {side} model was fitted to the patient of {listed}, which flatters it; see --folds"


def _by_patient(evaluation: Evaluation) -> dict[str, dict[str, Share]]:
    figures: dict[str, dict[str, Share]] = defaultdict(dict)
    for score in evaluation.records:
        for name, (hits, total) in _shares(score, evaluation.labels):
            earlier = figures[name].get(score.patient, (0, 0))
            figures[name][score.patient] = earlier[0] + hits, earlier[1] + total
    return dict(figures)


def _shares(score: RecordScore, labels: Sequence[str]) -> Iterator[tuple[str, Share]]:
    """Every figure of a record. More is better in each."""
    counted: dict[str, Counts] = {}
    if score.beats:
        counted = {"QRS": score.beats.qrs} | {label_name(label): score.beats.of(label) for label in labels}
    for rule, its in score.episodes.items():
        counted |= {f"{rule}, episodes": its.episodes, f"{rule}, time": its.seconds}
    for name, counts in counted.items():
        yield f"{name} Se", (counts.found, counts.reference)
        yield f"{name} +P", (counts.confirmed, counts.detected)
        if name.endswith(", time"):
            others_s = 3600 * score.episodes[name.removesuffix(", time")].hours - counts.reference
            yield f"{name} Sp", (others_s - counts.false, others_s)
    shocks = {
        "shock advisory": [(window.rhythm, window.advised) for window in score.windows],
        "analysis": [
            (window.rhythm, advice == "shock") for window, advice in score.advised.get(RECORDED, [])
        ],
    }
    for name, answers in shocks.items():
        for measure, rhythms, right in (("Se", SHOCKABLE, True), ("Sp", NON_SHOCKABLE, False)):
            if own := [shocked == right for rhythm, shocked in answers if rhythm in rhythms]:
                yield f"{name} {measure}", (sum(own), len(own))
    if score.label:
        figures = bedside_figures if "2015" in score.item.key else strip_figures
        for each in figures([(score.item.key, score.label, score.alarms)]):
            if each.name == "score" or each.name.startswith("AF "):
                yield f"{each.database} {each.name}", (each.count, each.of)
    if score.holter:
        yield "Holter records with no false lethal alarm", (not score.holter.false_alarms, 1)


def _episodes_apart(old: RecordScore, new: RecordScore) -> Iterator[Disagreement]:
    for side, own, other in (("old", old, new), ("new", new, old)):
        for episode in own.alarms:
            theirs = ((each.start_s, each.end_s) for each in other.alarms if each.kind == episode.kind)
            alone = without((episode.start_s, episode.end_s), theirs)
            if seconds_in(alone) >= _LEAST_APART_S or not any(map(episode.overlaps, other.alarms)):
                start_s = max(alone, key=lambda span: span[1] - span[0], default=(episode.start_s,))[0]
                what = f"{episode.kind} for {seconds_in(alone):.0f} s in the {side} model alone"
                weight = 2 if episode.kind in LETHAL else 1, seconds_in(alone) - rank(episode.kind)[0] / 100
                yield Disagreement(old, new, start_s, what, weight)


def _beats_apart(old: RecordScore, new: RecordScore) -> Iterator[Disagreement]:
    pairs = pair_beats(old.found, new.found)
    paired = zip(pairs.reference, pairs.device, strict=True)
    relabelled = [old.found[i].time_s for i, j in paired if old.found[i].label != new.found[j].label]
    times_s = np.sort(np.concatenate([relabelled, pairs.unpaired_times / SAMPLE_RATE_HZ]))
    _, firsts, counts = np.unique(times_s // _STRIP_S, return_index=True, return_counts=True)
    for time_s, count in zip(times_s[firsts].tolist(), counts.tolist(), strict=True):
        yield Disagreement(
            old, new, time_s, f"{count} beat{'s differ' if count > 1 else ' differs'}", (0, count)
        )


def _heaviest(found: list[Disagreement], most: int) -> list[Disagreement]:
    """No two share a strip."""
    chosen: list[Disagreement] = []
    for each in sorted(found, key=lambda each: each.weight, reverse=True):
        near = any(each.old is other.old and abs(each.time_s - other.time_s) < _STRIP_S for other in chosen)
        if len(chosen) < most and not near:
            chosen.append(each)
    return chosen
