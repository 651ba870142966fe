"""The whole monitor in floats. Twin: `step.py.j2`."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cardiolet.model.model import Group, Model, Network, group_heads
from cardiolet.model.recipe import ARTIFACT, Head
from cardiolet.reference.arrays import Floats, Integers, delayed
from cardiolet.reference.beats import Beats
from cardiolet.reference.cycles import report_cycles
from cardiolet.reference.features import measure
from cardiolet.reference.intervals import find_intervals
from cardiolet.reference.network import decide, score, score_error
from cardiolet.reference.output import Output
from cardiolet.reference.peaks import Peaks, find_peaks
from cardiolet.reference.probe import Probe
from cardiolet.reference.resampler import resampled
from cardiolet.reference.rounding import Rounded
from cardiolet.reference.signal import Signal
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import BASELINE_SAMPLES, FAINT_STEPS, FAINT_UV, LEARNING_BEATS, STEP_SAMPLES
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_firmware.layout import FRAME_SAMPLES, TICK_SAMPLES


def describe(head: Head, subject: object) -> Floats:
    """A head's features, for peaks, beats, windows or intervals."""
    return np.hstack([measure(head.on, name, subject).table.values for name in head.features])


def class_names(head: Head, decisions: Floats) -> np.ndarray:
    return np.array(head.classes)[decisions[:, 0].astype(int) % len(head.classes)]


def accept_beats(peaks: Peaks, decisions: Floats) -> Beats:
    accepted = decisions[:, 0] == 1
    return Beats(peaks.signal, peaks.steps[accepted], peaks.positions[accepted], decisions[accepted, 1])


def detect_beats(signal: Signal, head: Head, network: Network) -> Beats:
    peaks = find_peaks(signal)
    return accept_beats(peaks, decide(score(network, describe(head, peaks))))


def run(model: Model, samples: NDArray[np.int16], mains_hz: int = 60) -> Output:
    """Give every stream that the device would, traced ones included."""
    return probed(model, samples, mains_hz, Probe()).output


def probed(model: Model, samples: NDArray[np.int16], mains_hz: int, probe: Probe) -> Probe:
    """Take the samples through every stage in turn, each of which leaves its results with `probe`."""
    model.program  # noqa: B018  # refuses a model whose networks do not fit its features
    signal = Signal(
        resampled(samples, model.input_hz, probe), mains_hz, probe, ratio_of(model.input_hz).settling
    )
    _report_quality(signal)
    groups = {group.name: group for group in group_heads(model.recipe.heads)}

    def judge(group: Group, subject: object, times: Integers, arrivals: Integers, due: np.ndarray) -> Floats:
        """Give the decisions of the group's last head."""
        rows = times[due], arrivals[due]
        trace, parts = probe.trace(f"{group.name}.features", *rows), {}
        for name in group.features:
            columns, table = measure(group.on, name, subject)
            trace.names += [f"{name}.{column}" for column in columns]
            parts[name] = trace.settle(name, table[due])
        for name in group.heads:
            features = np.hstack([parts[feature] for feature in model.recipe.heads[name].features])
            scores = probe.trace(f"{name}.scores", *rows).settle(
                "score", _scores(model.networks[name], features)
            )
            trace, (labels, margins) = probe.trace(name, *rows), decide(scores).T
            decisions = np.column_stack([trace.settle("label", labels), trace.settle("margin", margins)])
        return decisions

    peaks = find_peaks(signal)
    decisions = judge(groups["qrs"], peaks, peaks.times, peaks.arrivals, peaks.arrivals <= len(signal.ecg))
    beats = replace(accept_beats(peaks, decisions), wavelet=groups["beat"].wavelet)
    decisions = judge(groups["beat"], beats, beats.times, beats.closings, beats.closings <= len(signal.ecg))
    labels = class_names(model.recipe.heads["beat"], decisions)
    real = np.flatnonzero(labels != ARTIFACT)
    _report_traits(beats)

    for group in groups.values():
        if group.on == "window":
            windows = Windows(signal, group, lambda: beats)
            judge(group, windows, windows.ends - group.window_samples // 2, windows.ends, windows.full)
            if group.cycles:
                report_cycles(windows)
        elif group.on == "intervals":
            runs = find_intervals(beats.times[real], labels[real] == "V", group.intervals, beats.waves[real])
            judge(group, runs, runs.times, beats.closings[real[runs.last_beats]], np.arange(len(runs.times)))
    return probe


def _scores(network: Network, features: Floats) -> Rounded:
    return Rounded(score(network, features), lambda: score_error(network, features))


def _report_quality(signal: Signal) -> None:
    trace = signal.probe.periodic("quality", len(signal.ecg), TICK_SAMPLES)
    steps = TICK_SAMPLES // STEP_SAMPLES
    changes = np.abs(signal.coarse - delayed(signal.coarse, FAINT_STEPS))[: len(trace.times) * steps]
    trace.settle("lead_off", signal.lead_off[trace.times // FRAME_SAMPLES - 1])
    trace.settle("busy", (changes.reshape(-1, steps) >= FAINT_UV).sum(axis=1))
    # Hum keeps the input moving in every frame, and an ECG only in some.
    frames = TICK_SAMPLES // FRAME_SAMPLES
    swings = signal.swings[: len(trace.times) * frames].reshape(-1, frames)
    trace.settle("hum", swings.min(axis=1) // FRAME_SAMPLES)
    trace.settle(
        "baseline", Rounded(signal.baseline[trace.times - 1]).rounded_down(1 + BASELINE_SAMPLES / 1024)
    )
    invalid = signal.invalid[: len(trace.times) * TICK_SAMPLES]
    trace.settle("invalid", invalid.reshape(-1, TICK_SAMPLES).sum(axis=1))


def _report_traits(beats: Beats) -> None:
    """What the alarms need of each beat, besides its label."""
    due = beats.closings <= len(beats.signal.ecg)
    trace = beats.signal.probe.trace("beat.traits", beats.times[due], beats.closings[due])
    restarts = np.maximum.accumulate(np.arange(len(due)) * ((beats.frames_off > 0) & ~beats.remembered))
    trace.settle("learnt", (np.arange(len(due)) - restarts >= LEARNING_BEATS)[due])
    trace.settle("wide", beats.wide[due])
    trace.settle("recurring", beats.recurring[due])
    trace.settle("height", np.floor(beats.heights[due]))
