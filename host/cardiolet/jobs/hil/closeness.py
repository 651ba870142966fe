"""The second check: each stage of the float reference, given the device's inputs, against every value."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from cardiolet.jobs.hil.results import Stage
from cardiolet.jobs.hil.stages import ALARM_STAGES, stages_of
from cardiolet.model import Model
from cardiolet.reference import monitor
from cardiolet.reference.output import Output, Series
from cardiolet.reference.probe import Probe, Trace
from cardiolet_codegen.tree.program import Stream
from cardiolet_firmware.layout import SAMPLE_RATE_HZ, TICK_SAMPLES

_MEASURE = "worst value"
_FLOAT_NOISE, _HUGE = 1e-9, 1e9
_FLAGS = ("lead_off",)


def compare(model: Model, samples: np.ndarray, mains_hz: int, device: Output) -> list[Stage]:
    """`device` must have every block traced."""
    stages = []
    with np.errstate(all="ignore"):  # a faulty device's values may be anything
        traces = monitor.probed(model, samples, mains_hz, Probe(model.program.streams, device)).traces
        adrift = False
        for name, parts in stages_of(model.program).items():
            if name in ALARM_STAGES.values():
                continue
            if adrift:
                stages.append(Stage(name, "", 0, 0, 0, "an earlier stage gave other rows"))
                continue
            judged = [
                _judge(name, stream, part, traces[stream.name], device[stream.name]) for stream, part in parts
            ]
            worst = next(
                (each for each in judged if not each.close), max(judged, key=lambda each: each.share)
            )
            stages.append(replace(worst, compared=sum(each.compared for each in judged)))
            adrift = not all(traces[stream.name].given for stream, _ in parts)
    return [_with_condition(model, stage, device) for stage in stages]


def _time(time: int) -> str:
    return f"{time / SAMPLE_RATE_HZ:.3f} s"


def _judge(stage: str, stream: Stream, part: str, trace: Trace, device: Series) -> Stage:
    """The first value that is further off than rounding explains, or else the one nearest to that."""
    if fault := _other_rows(trace, device) or _other_columns(trace, stream):
        return Stage(stage, "rows", len(device.times), 1, 0, fault)
    if not len(device.times):
        return Stage(stage, _MEASURE, 0, 0, 0)
    ours, theirs = trace.parts[part], device.values[:, stream.parts[part]]
    errors = np.nan_to_num(np.abs(theirs - ours.values), nan=_HUGE, posinf=_HUGE)
    errors[errors < _FLOAT_NOISE] = 0
    tolerances = np.where(theirs > ours.values, ours.high - ours.values, ours.values - ours.low)
    tolerances = np.nan_to_num(tolerances, posinf=_HUGE) + _FLOAT_NOISE * (tolerances > _FLOAT_NOISE)
    wrong = errors > tolerances
    shares = wrong if wrong.any() else errors / np.maximum(tolerances, _FLOAT_NOISE)
    worst = row, column = divmod(int(shares.argmax()), shares.shape[1])
    name = stream.columns[stream.parts[part][column]]
    fault = f"at {_time(device.times[row])}, {name} is {theirs[worst]:.6g}"
    note = f"{fault} where the reference has {ours.values[worst]:.6g}" if wrong.any() else ""
    return Stage(stage, _MEASURE, errors.size, float(errors[worst]), float(tolerances[worst]), note)


def _other_rows(trace: Trace, device: Series) -> str:
    """Records must be about the same samples, and come in the same ticks."""
    if np.array_equal(trace.times, device.times) and np.array_equal(trace.ticks, device.ticks):
        return ""
    ours, theirs = (zip(side.times.tolist(), side.ticks.tolist(), strict=True) for side in (trace, device))
    rows = next(pair for pair in zip_longest(theirs, ours) if pair[0] != pair[1])
    got, wanted = (
        f"a record for {_time(row[0])}, sent by {_time((row[1] + 1) * TICK_SAMPLES)}"
        if row
        else "no more records"
        for row in rows
    )
    return f"the device has {got}, where the reference has {wanted}"


def _other_columns(trace: Trace, stream: Stream) -> str:
    """A name that is only a number matches any."""
    for ours, theirs in zip_longest(trace.names, stream.columns if trace.names else (), fillvalue="missing"):
        unnamed = any(name.partition(".")[2].isdigit() for name in (ours, theirs))
        if ours != theirs and not (unnamed and ours.partition(".")[0] == theirs.partition(".")[0]):
            return f"a column is {theirs} where the reference has {ours}"
    return ""


def _with_condition(model: Model, stage: Stage, device: Output) -> Stage:
    """A flag that was never set, or a head that always chose alike, has not shown that it works."""
    stream, part = stages_of(model.program)[stage.name][0]
    seen = np.unique(device[stream.name].values[:, stream.parts[part][0]])
    if stream.traced or len(seen) != 1 or not stage.close:
        return stage
    if part in _FLAGS:
        return replace(stage, arose=False, note="always set" if seen[0] else "never set")
    if stream.name not in model.recipe.heads:
        return stage
    return replace(stage, arose=False, note=f"always {model.recipe.heads[stream.name].classes[int(seen[0])]}")
