"""From what a target and the host each answered, to a verdict on every stage."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.jobs.hil import closeness
from cardiolet.jobs.hil.alarms import ANALYSES, alarm_stages, changes_difference
from cardiolet.jobs.hil.callbacks import callback_differences
from cardiolet.jobs.hil.exactness import differences
from cardiolet.jobs.hil.results import Side, Stage
from cardiolet.jobs.hil.tracing import as_traced
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.reference.alarms import announce
from cardiolet.reference.announcements import Change, announced
from cardiolet.reference.findings import in_seconds
from cardiolet.reference.output import Output, decode, unwrapped
from cardiolet.targets import board
from cardiolet.targets.engines.c.driver import Callback
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_codegen.tree.program import RATE_STREAM, REPORTED_STREAMS
from cardiolet_firmware.layout import FRAME_SAMPLES, REASONS, SAMPLE_RATE_HZ, TICK_SAMPLES


@dataclass(frozen=True)
class Stimulus:
    samples: np.ndarray  # at the model's input rate
    settings: Settings
    clock: int = 0  # the device's, at the first sample


@dataclass(frozen=True)
class Answer:
    words: np.ndarray
    traced: np.ndarray  # a flag for each block
    changes: list[board.Change] | None = None  # as `Monitor` gave them; None from an emulated CPU
    board: dict[str, Any] = field(default_factory=dict)
    callbacks: list[Callback] | None = None  # of the C library


def judge(
    model: Model, stimulus: Stimulus, host_words: Callable[[], np.ndarray], answer: Answer
) -> tuple[list[Stage], str, Side]:
    """The stages, the first difference from the host's bits, and all that the target made of the signal.

    The host's words take longest, so they are asked for as late as can be.
    """
    program, clock = model.program, stimulus.clock
    count = ratio_of(model.input_hz).outputs_of(len(stimulus.samples))
    # A resampler passes on whole frames only.
    sent = count if model.input_hz == SAMPLE_RATE_HZ else count - count % FRAME_SAMPLES
    output, damage = _decoded(model, answer.words, clock)
    said, callbacks = announced(model, output), ""
    if answer.changes is not None:
        changes = [
            Change(kind, active, *(unwrapped(t, clock, 0) for t in times))
            for kind, active, *times in answer.changes
        ]
        callbacks, said.changes = changes_difference(said.changes, changes), changes
    # Where a line could not carry every block's values, the host's stand in: those that came are equal.
    whole = output if answer.traced.all() else decode(program, host_words(), clock)
    stages = [
        _link_stage(sent, answer.board.get("samples", sent), output),
        *closeness.compare(model, stimulus.samples, stimulus.settings.mains_hz, whole),
        *alarm_stages(announce(model, output, stimulus.settings, ANALYSES), said, model),
        _coverage_stage(model, output),
    ]

    if damage:
        found = {"link": damage}
    elif whole is not output:
        found = differences(program, as_traced(program, whole, answer.traced), output)
    elif np.array_equal(host_words(), answer.words):
        found = differences(program, output, output)
    else:
        found = differences(program, decode(program, host_words(), clock), output)
        found |= {} if any(found.values()) else {"link": "the records came in another order"}
    found |= {"alarms": callbacks} if callbacks else {}
    if answer.callbacks is not None:
        found |= callback_differences(model, clock, said, answer.callbacks)
    stages = [
        replace(stage, exact=not found[stage.name]) if stage.name in found else stage for stage in stages
    ]
    first = next((f"{name}: {text}" for name, text in found.items() if text), "")
    return stages, first, Side(output, in_seconds(said, count))


def _decoded(model: Model, words: np.ndarray, clock: int) -> tuple[Output, str]:
    """The target's streams, or else empty ones and the reason. Nonsense is a failed check, not bad input."""
    try:
        output = decode(model.program, words, clock)
    except CardioletError as error:
        damage = str(error)
    else:
        names = {name: head.classes for name, head in model.recipe.heads.items()} | dict(
            zip(REPORTED_STREAMS, (model.labels, model.recipe.kinds, REASONS), strict=True)
        )
        sent = names.keys() & output.keys()
        if all(np.isin(output[name].values[:, 0], range(len(names[name]))).all() for name in sent):
            return output, ""
        damage = "the target named a class that the model does not have"
    return decode(model.program, words[:0]), damage


def _link_stage(sent: int, consumed: int, output: Output) -> Stage:
    """The target's own count, and the ticks that came back, must both match what was sent."""
    unanswered = abs(sent // TICK_SAMPLES - len(output[RATE_STREAM].times)) * TICK_SAMPLES
    return Stage("link", "lost samples", sent, max(abs(sent - consumed), unanswered), 0)


def _coverage_stage(model: Model, output: Output) -> Stage:
    decisions = sum(len(output[name].times) for name in (*model.recipe.heads, REPORTED_STREAMS[1]))
    empty = not (decisions and output["ecg"].values.any())
    note = "the signal is flat, or too short for any decision" if empty else ""
    return Stage("coverage", "empty run", decisions, int(empty), 0, note)
