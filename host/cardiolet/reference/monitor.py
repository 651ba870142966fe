"""The whole monitor in floats. Twin: `step.py.j2`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cardiolet.model.model import Group, Model, Network, group_heads
from cardiolet.model.recipe import Head
from cardiolet.reference.arrays import Floats, Integers, delayed
from cardiolet.reference.beats import Beats
from cardiolet.reference.features import FEATURES
from cardiolet.reference.intervals import find_intervals
from cardiolet.reference.network import decide, score
from cardiolet.reference.output import Output, Series, series
from cardiolet.reference.peaks import Peaks, find_peaks
from cardiolet.reference.signal import BAND_DECIMATIONS, Signal
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import FAINT_UV, STEP_SAMPLES
from cardiolet_firmware.layout import FRAME_SAMPLES, TICK_SAMPLES

VENTRICULAR, ARTIFACT = 1, 2  # classes of the beat head


def describe(head: Head, subject: object) -> Floats:
    """A head's features, for peaks, beats, windows or intervals."""
    return np.hstack([FEATURES[head.on][name](subject) for name in head.features])


def accept_beats(peaks: Peaks, decisions: Floats) -> Beats:
    accepted = decisions[:, 0] == 1
    return Beats(peaks.signal, peaks.steps[accepted], decisions[accepted, 1])


def detect_beats(signal: Signal, head: Head, network: Network) -> Beats:
    peaks = find_peaks(signal)
    return accept_beats(peaks, decide(score(network, describe(head, peaks))))


def run(model: Model, samples: NDArray[np.int16], mains_hz: int = 60) -> Output:
    """Give every stream that the device would, traced ones included, in the order of the stages."""
    model.program  # noqa: B018  # refuses a model whose networks do not fit its features
    signal = Signal(samples, mains_hz)
    groups = {group.name: group for group in group_heads(model.recipe.heads)}
    output = {
        "quality": _quality(signal),
        "ecg": _in_rows([signal.ecg], [1], FRAME_SAMPLES),
        "haar": _in_rows(signal.haar_details, [STEP_SAMPLES] * 2, FRAME_SAMPLES),
    }

    def judge(group: Group, subject: object, times: Integers, arrivals: Integers, due: np.ndarray) -> None:
        parts = {name: FEATURES[group.on][name](subject)[due] for name in group.features}
        rows = {f"{group.name}.features": np.hstack(list(parts.values()))}
        for name in group.heads:
            features = np.hstack([parts[feature] for feature in model.recipe.heads[name].features])
            rows[f"{name}.scores"] = score(model.networks[name], features)
            rows[name] = decide(rows[f"{name}.scores"])
        output.update({name: series(times[due], values, arrivals[due]) for name, values in rows.items()})

    peaks = find_peaks(signal)
    judge(groups["qrs"], peaks, peaks.times, peaks.arrivals, peaks.arrivals <= len(signal.ecg))
    beats = replace(accept_beats(peaks, output["qrs"].values), wavelet=groups["beat"].wavelet)
    judge(groups["beat"], beats, beats.times, beats.closings, beats.closings <= len(signal.ecg))
    labels = output["beat"].values[:, 0]
    real = np.flatnonzero(labels != ARTIFACT)

    for group in groups.values():
        if group.on == "window":
            if "band_energies" in group.features:
                output[group.wavelet] = _in_rows(signal.bands(group.wavelet), BAND_DECIMATIONS, TICK_SAMPLES)
            windows = Windows(signal, group, lambda: beats)
            judge(group, windows, windows.ends - group.window_samples // 2, windows.ends, windows.full)
        elif group.on == "intervals":
            runs = find_intervals(beats.times[real], labels[real] == VENTRICULAR)
            judge(group, runs, runs.times, beats.closings[real[runs.last_beats]], np.arange(len(runs.times)))
    return output


def _in_rows(signals: Sequence[Floats], decimations: Sequence[int], row_samples: int) -> Series:
    """Lay signals side by side, a row for every `row_samples`."""
    widths = [row_samples // decimation for decimation in decimations]
    count = len(signals[0]) // widths[0]
    parts = [
        values[: count * width].reshape(count, width) for values, width in zip(signals, widths, strict=True)
    ]
    ends = np.arange(1, count + 1) * row_samples
    return series(ends, np.hstack(parts), ends)


def _quality(signal: Signal) -> Series:
    changes = _in_rows([signal.coarse - delayed(signal.coarse, 4)], [STEP_SAMPLES], TICK_SAMPLES)
    lead_off = signal.lead_off[changes.times // FRAME_SAMPLES - 1]
    faint = np.abs(changes.values).max(axis=1) < FAINT_UV
    return replace(changes, values=np.column_stack([lead_off, faint]).astype(np.float64))
