"""The first check: the target's bits against those of the portable flavour in CPython."""

from dataclasses import dataclass
from itertools import zip_longest

import numpy as np

from cardiolet.jobs.hil.closeness import stage_name
from cardiolet.model.settings import Settings
from cardiolet.reference.output import Output, Series, decode
from cardiolet.targets import engines
from cardiolet.targets.board import Change
from cardiolet_codegen.program import Program, Stream
from cardiolet_firmware.alarms import Alarms
from cardiolet_firmware.layout import EPISODE_KINDS, SAMPLE_RATE_HZ


@dataclass(frozen=True)
class Answer:
    words: np.ndarray
    changes: list[Change] | None  # None from an emulated CPU, which runs no alarms


def oracle(program: Program, samples: np.ndarray, traced: np.ndarray, settings: Settings) -> Answer:
    words = engines.run("portable", program, samples, trace=traced, mains_hz=settings.mains_hz)
    changes: list[Change] = []

    def on_change(kind: int, active: bool, time: int, now: int) -> None:
        changes.append(Change(kind, bool(active), time, now))

    Alarms(program.heads, *settings.alarm_limits, on_change, lambda *_: None).feed(words.data, len(words))
    return Answer(words, changes)


def differences(program: Program, host: Answer, target: Answer, output: Output) -> dict[str, str]:
    """For each stage with bits to compare, its first difference or "". `output` is the target's, decoded."""
    expected = output if np.array_equal(host.words, target.words) else decode(program, host.words)
    found = {
        stage_name(stream): _in_stream(stream, expected[stream.name], output[stream.name])
        for stream in program.streams
        if len(expected[stream.name].times) or len(output[stream.name].times)
    }
    if expected is not output and not any(found.values()):
        found["link"] = "the records came in another order"
    if host.changes is not None and target.changes is not None:
        found["alarms"] = _in_alarms(host.changes, target.changes)
    return found


def _in_stream(stream: Stream, host: Series, target: Series) -> str:
    count = min(len(host.times), len(target.times))
    moved = host.times[:count] != target.times[:count]
    changed = host.values[:count] != target.values[:count]
    for row in np.flatnonzero(moved | changed.any(axis=1))[:1]:
        when = f"at {host.times[row] / SAMPLE_RATE_HZ:.3f} s"
        if moved[row]:
            return f"the record {when} came for {target.times[row] / SAMPLE_RATE_HZ:.3f} s"
        column = changed[row].argmax()
        got, wanted = (round(side.values[row, column] / stream.scales[column]) for side in (target, host))
        return f"{when}, value {column} is {got} where the host has {wanted}"
    if len(host.times) != len(target.times):
        return f"{len(target.times)} records where the host has {len(host.times)}"
    return ""


def _in_alarms(host: list[Change], target: list[Change]) -> str:
    for wanted, got in zip_longest(host, target):
        if wanted != got:
            return f"{_describe(got)} where the host has {_describe(wanted)}"
    return ""


def _describe(change: Change | None) -> str:
    if change is None:
        return "no change"
    kind = dict(enumerate(EPISODE_KINDS)).get(change.kind, "an unknown alarm")
    time_s, now_s = change.time / SAMPLE_RATE_HZ, change.now / SAMPLE_RATE_HZ
    return f"{kind} {'on' if change.active else 'off'} at {now_s:.2f} s (dated {time_s:.2f} s)"
