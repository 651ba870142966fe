"""Holding the C library's callbacks to the records that they are made from."""

from collections.abc import Sequence
from itertools import zip_longest

from cardiolet.model import Model
from cardiolet.reference.announcements import Announcements
from cardiolet.targets.engines.c.driver import ADVICE, CALLBACKS, Callback
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_firmware.layout import (
    ANALYSIS_TICKS,
    CLOCK_MASK,
    REASON_ADVICE,
    REASONS,
    SAMPLE_RATE_HZ,
    TICK_SAMPLES,
)

_STAGES = dict(zip(CALLBACKS, ("reported beats", "alarms", "advice"), strict=True))


def callback_differences(
    model: Model, clock: int, said: Announcements, calls: Sequence[Callback]
) -> dict[str, str]:
    """The first wrong call of each callback, by its stage."""
    due, found = _due(model, clock, said), {}
    for name, stage in _STAGES.items():
        for wanted, got in zip_longest(
            *([each for each in side if each.name == name] for side in (due, calls))
        ):
            if wanted != got:
                found[stage] = f"{name} got {_describe(got)} where the records call for {_describe(wanted)}"
                break
    return found


def _due(model: Model, clock: int, said: Announcements) -> list[Callback]:
    """Their times count samples of the input."""
    ratio, kinds = ratio_of(model.input_hz), [kind.name for kind in model.recipe.kinds]

    def nearest(time: int) -> int:
        return ((clock + time) * model.input_hz + SAMPLE_RATE_HZ // 2) // SAMPLE_RATE_HZ & CLOCK_MASK

    def fed(now: int) -> int:
        return ratio.inputs_for(clock + now) & CLOCK_MASK

    beats = (
        Callback("on_beat", model.labels.index(label), 0, nearest(time), 0) for time, label in said.beats
    )
    episodes = (
        Callback("on_episode", kinds.index(kind), int(active), nearest(time), fed(now))
        for kind, active, time, now in said.changes
    )
    advice = (
        Callback(
            "on_advice",
            ADVICE.index(REASON_ADVICE[REASONS.index(reason)]),
            REASONS.index(reason),
            nearest(now - ANALYSIS_TICKS * TICK_SAMPLES),
            fed(now),
        )
        for now, reason in said.advice
    )
    return [*beats, *episodes, *advice]


def _describe(call: Callback | None) -> str:
    if call is None:
        return "no call"
    if call.name == "on_beat":
        return f"label {call.what} at sample {call.time}"
    return f"({call.what}, {call.detail}) at sample {call.now}, dated {call.time}"
