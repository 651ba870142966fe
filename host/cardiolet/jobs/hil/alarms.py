"""The alarm stage: what the device made of its own decisions, against what the reference makes of them."""

from collections.abc import Callable, Sequence
from itertools import zip_longest
from typing import Any

from cardiolet.jobs.hil.results import Stage
from cardiolet.model import Model
from cardiolet.reference.announcements import Announcements, Change
from cardiolet_firmware.layout import SAMPLE_RATE_HZ, TICK_SAMPLES

ANALYSES = 1 << 20  # so that one follows another through every run


def alarm_stages(rules: Announcements, device: Announcements, model: Model) -> list[Stage]:
    ours, theirs = (list(enumerate(side.rates_bpm, 1)) for side in (rules, device))
    return [
        _stage("alarms", rules.changes, device.changes, _change, bool(device.changes)),
        _stage("reported beats", rules.beats, device.beats, _beat, bool(device.beats)),
        _stage("heart rate", ours, theirs, _rate, any(device.rates_bpm)),
        *[_stage("advice", rules.advice, device.advice, _advice, bool(device.advice))]
        * bool(model.recipe.adviser),
    ]


def changes_difference(host: Sequence[Change], board: Sequence[Change]) -> str:
    return _difference(host, board, _change, "the host")


def _stage(
    name: str, ours: Sequence[Any], theirs: Sequence[Any], describe: Callable[[Any], str], arose: bool
) -> Stage:
    fault = _difference(ours, theirs, describe, "the reference")
    note = fault or ("" if arose else "none")
    return Stage(
        name,
        "differing",
        max(len(ours), len(theirs)),
        len({*ours} ^ {*theirs}) or int(bool(fault)),
        0,
        note,
        arose=arose,
    )


def _difference(ours: Sequence[Any], theirs: Sequence[Any], describe: Callable[[Any], str], who: str) -> str:
    for wanted, got in zip_longest(ours, theirs):
        if wanted != got:
            return f"{describe(got)} where {who} has {describe(wanted)}"
    return ""


def _change(change: Change | None) -> str:
    if change is None:
        return "no change"
    time_s, now_s = change.time / SAMPLE_RATE_HZ, change.now / SAMPLE_RATE_HZ
    return f"{change.kind} {'on' if change.active else 'off'} at {now_s:.3f} s (dated {time_s:.3f} s)"


def _advice(advice: tuple[int, str] | None) -> str:
    return f"the reason {advice[1]!r} at {advice[0] / SAMPLE_RATE_HZ:.3f} s" if advice else "no advice"


def _beat(beat: tuple[int, str] | None) -> str:
    return f"{beat[1]} at {beat[0] / SAMPLE_RATE_HZ:.3f} s" if beat else "no beat"


def _rate(rate: tuple[int, int] | None) -> str:
    return f"{rate[1]} bpm at {rate[0] * TICK_SAMPLES / SAMPLE_RATE_HZ:.3f} s" if rate else "no rate"
