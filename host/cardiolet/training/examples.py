"""From a take to rows of features and their classes, by way of the float reference."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from cardiolet import records
from cardiolet.model.model import Network, group_heads
from cardiolet.model.recipe import Head
from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.beats import Beats
from cardiolet.reference.intervals import find_intervals
from cardiolet.reference.monitor import describe, detect_beats
from cardiolet.reference.peaks import find_peaks
from cardiolet.reference.signal import Signal
from cardiolet.reference.windows import Windows
from cardiolet.training import labels
from cardiolet.training.takes import Take, play
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

Detector = tuple[Head, Network]


@dataclass(frozen=True)
class Examples:
    features: np.ndarray
    classes: Integers
    times_s: Floats
    used_detector: bool


def examples_of(take: Take, head: Head, detector: Detector | None, data: Path | None, seed: int) -> Examples:
    if head.on == "intervals":
        return _interval_examples(take, head, data)
    played = play(take, head.on, data, seed)
    signal = Signal(played.samples)

    @cache
    def beats() -> Beats:
        assert detector is not None  # every head but the detector itself is trained after it
        return detect_beats(signal, *detector)

    if head.on == "window":
        windows = Windows(signal, group_heads({"": head})[0], beats)
        features, times = describe(head, windows)[windows.full], windows.ends[windows.full]
    else:
        peaks = find_peaks(signal) if head.on == "peak" else replace(beats(), wavelet=head.wavelet)
        features, times = describe(head, peaks), peaks.times

    if take.source.label:
        classes = np.full(len(times), head.classes.index(take.source.label))
    elif head.on == "window":
        classes = labels.label_windows(times, head.window_samples, head.classes, played)
    else:
        classes = labels.label_peaks(times, played, head.on)
    times_s = played.recording.start_s + times / SAMPLE_RATE_HZ
    return _keep_labelled(head, features, classes, times_s, used_detector=beats.cache_info().misses > 0)


def _interval_examples(take: Take, head: Head, data: Path | None) -> Examples:
    """These come from the annotated beats, so a database without signals will do."""
    source = take.source
    beats = records.read_annotations(take.name, data, source.beats or source.annotations)
    first_s, last_s = source.span_s or (0, np.inf)
    inside = (first_s <= beats.beat_times_s) & (beats.beat_times_s < last_s)
    times_s, ventricular = (
        beats.beat_times_s[inside],
        np.isin(beats.beat_symbols[inside], records.VENTRICULAR_SYMBOLS),
    )
    runs = find_intervals(np.round(times_s * SAMPLE_RATE_HZ).astype(np.int64), ventricular)
    ends_s = times_s[runs.last_beats]
    if source.label:
        classes = np.full(len(ends_s), head.classes.index(source.label))
    else:
        starts_s = ends_s - runs.rr_samples.sum(axis=1) / SAMPLE_RATE_HZ
        rhythms = records.read_annotations(take.name, data, source.annotations)
        classes = labels.label_rhythms(starts_s, ends_s, head.classes, rhythms)
    return _keep_labelled(head, describe(head, runs), classes, ends_s, used_detector=False)


def _keep_labelled(
    head: Head, features: Floats, classes: Integers, times_s: Floats, used_detector: bool
) -> Examples:
    kept = (classes != labels.SKIP) & (classes < len(head.classes))
    return Examples(features[kept].astype(np.float32), classes[kept], times_s[kept], used_detector)
