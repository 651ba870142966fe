"""What the alarms say of a run, and the records that they say it from."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cardiolet.model import Model
from cardiolet.reference.output import Output, Series
from cardiolet_codegen.tree.program import ALARM_STREAMS, RATE_STREAM, REPORTED_STREAMS
from cardiolet_firmware.layout import REASONS

_NO_ROWS = Series(np.zeros(0, np.int64), np.zeros((0, 1)), np.zeros(0, np.int64))


class Change(NamedTuple):
    kind: str
    active: bool
    time: int  # when the episode is said to have started or ended
    now: int  # when that was said


@dataclass
class Announcements:
    """Times are samples from the start of the run."""

    changes: list[Change] = field(default_factory=list)
    beats: list[tuple[int, str]] = field(default_factory=list)  # time and label
    rates_bpm: list[int] = field(default_factory=list)  # at each tick; 0 while unknown
    advice: list[tuple[int, str]] = field(default_factory=list)  # when each analysis ended, and its reason


def announced(model: Model, output: Output) -> Announcements:
    """What a target's alarms said."""
    beats, episodes, advice = (output.get(name, _NO_ROWS) for name in REPORTED_STREAMS)
    kinds, labels = model.recipe.kinds, model.recipe.heads["beat"].classes
    changes = [
        Change(kinds[kind].name, bool(active), now - age, now)
        for now, (kind, active, age) in zip(episodes.times.tolist(), _whole(episodes), strict=True)
    ]
    labelled = [
        (time, labels[label]) for time, (label,) in zip(beats.times.tolist(), _whole(beats), strict=True)
    ]
    reasons = [
        (now, REASONS[reason]) for now, (reason,) in zip(advice.times.tolist(), _whole(advice), strict=True)
    ]
    return Announcements(changes, labelled, [bpm for (bpm,) in _whole(output[RATE_STREAM])], reasons)


def _whole(rows: Series) -> list[list[int]]:
    return rows.values.astype(np.int64).tolist()


def evidence(model: Model, output: Output) -> Iterator[tuple[str, int, int, list[int]]]:
    """The records that the alarms rest on, in order: each one's stream, tick, time and whole values.

    A beat's traits follow its label and margin.
    """
    streams = [each for each in model.program.streams if not each.traced and each.name not in ALARM_STREAMS]
    values = {each.name: np.round(output[each.name].values / each.scales).astype(int) for each in streams}
    values["beat"] = np.hstack([values["beat"], values.pop("beat.traits")])
    names, ticks = list(values), [output[name].ticks for name in values]
    rows = [
        zip(output[name].ticks.tolist(), output[name].times.tolist(), own.tolist(), strict=True)
        for name, own in values.items()
    ]
    numbers = np.repeat(np.arange(len(names)), [len(each) for each in ticks])
    for number in numbers[np.argsort(np.concatenate(ticks), kind="stable")].tolist():
        yield names[number], *next(rows[number])
