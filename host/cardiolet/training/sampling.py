"""From a copy of a lead to rows of features and their classes, by way of the float reference."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numpy as np

from cardiolet import records
from cardiolet.model.model import Network, group_heads
from cardiolet.model.own_features import load_features
from cardiolet.model.recipe import ARTIFACT, Head
from cardiolet.progress import without_progress
from cardiolet.records.physionet.locating import locate
from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.beats import Beats
from cardiolet.reference.features import measure
from cardiolet.reference.intervals import Intervals, find_intervals
from cardiolet.reference.monitor import accept_beats, class_names, describe
from cardiolet.reference.network import decide, score
from cardiolet.reference.peaks import Peaks, find_peaks
from cardiolet.reference.signal import Signal
from cardiolet.reference.windows import Windows
from cardiolet.training import labels
from cardiolet.training.disturbances import Played
from cardiolet.training.lead_copies import LeadCopy, play
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

Detector = dict[str, tuple[Head, Network]]  # the `qrs` and `beat` heads, so far as they are trained
_RUN_SPACING = 8  # beats; runs that are closer repeat one another


@dataclass(frozen=True)
class Examples:
    features: np.ndarray  # NaN where a feature needs a signal that the record lacks
    classes: Integers
    times_s: Floats


def examples_of(
    copy: LeadCopy,
    heads: Sequence[Head],
    detectors: Sequence[Detector],
    data: Path | None,
    seed: int,
    own_features: Sequence[str],
) -> list[list[Examples]]:
    """For each detector and each head.

    The detectors differ only in their weights, and the heads in their classes, so most of the work is shared.
    """
    for source in own_features:  # this is a process of its own
        load_features(source)
    if heads[0].on == "intervals" and not copy.source.detect and _has_wfdb_beats(copy, data):
        return [[_annotated_runs(copy, head, data) for head in heads]] * len(detectors)
    with without_progress():
        played = play(copy, heads[0], data, seed)
    pieces = [_examples_in(piece, copy, heads, detectors) for piece in played.pieces()]
    if len(pieces) == 1:
        return pieces[0]
    return [[_joined(parts) for parts in zip(*rows, strict=True)] for rows in zip(*pieces, strict=True)]


def _has_wfdb_beats(copy: LeadCopy, data: Path | None) -> bool:
    return not copy.source.labels and locate(copy.name, data).suffix == ".hea"


def _joined(parts: Sequence[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))


def _examples_in(
    played: Played, copy: LeadCopy, heads: Sequence[Head], detectors: Sequence[Detector]
) -> list[list[Examples]]:
    first = heads[0]
    signal = Signal(played.samples, played.mains_hz)

    @cache
    def peaks() -> tuple[Peaks, Floats]:
        found = find_peaks(signal)
        return found, describe(first if first.on == "peak" else detectors[0]["qrs"][0], found)

    def beats_of(detector: Detector) -> Beats:
        return accept_beats(peaks()[0], decide(score(detector["qrs"][1], peaks()[1])))

    if first.on == "peak":
        return [[_peak_examples(copy, first, played, *peaks())]] * len(detectors)
    if first.on == "beat":
        found = (replace(beats_of(detector), wavelet=first.wavelet) for detector in detectors)
        return [[_peak_examples(copy, first, played, beats, describe(first, beats))] for beats in found]
    if first.on == "intervals":
        return [
            [_detected_runs(copy, head, played, beats_of(each), *each["beat"]) for head in heads]
            for each in detectors
        ]
    ends, tables = _window_features(first, signal, [cache(partial(beats_of, each)) for each in detectors])
    classes = [
        _classes(
            copy,
            head,
            len(ends),
            partial(labels.label_windows, ends, head.window_samples, head.classes, played),
        )
        for head in heads
    ]
    return [
        [
            _keep_labelled(head, table, own, _seconds(played, ends))
            for head, own in zip(heads, classes, strict=True)
        ]
        for table in tables
    ]


def _classes(copy: LeadCopy, head: Head, count: int, annotated: Callable[[], Integers]) -> Integers:
    label = None if head.advises else copy.source.label  # its clips carry their own
    return np.full(count, head.classes.index(label)) if label else annotated()


def _seconds(played: Played, times: Integers) -> Floats:
    return played.recording.start_s + times / SAMPLE_RATE_HZ


def _peak_examples(copy: LeadCopy, head: Head, played: Played, peaks: Peaks, features: Floats) -> Examples:
    classes = _classes(copy, head, len(features), lambda: labels.label_peaks(peaks.times, played, head))
    return _keep_labelled(head, features, classes, _seconds(played, peaks.times))


def _window_features(
    head: Head, signal: Signal, beats: Sequence[Callable[[], Beats]]
) -> tuple[Integers, list[Floats]]:
    """The ends of the full windows, and their features with each set of beats."""
    group, tables, asked = group_heads({"": head})[0], [], []

    def first_beats() -> Beats:
        asked.append(True)
        return beats[0]()

    first, *others = (Windows(signal, group, each) for each in (first_beats, *beats[1:]))
    for name in head.features:
        asked.clear()
        table = measure("window", name, first).table.values
        tables.append(
            [table, *(measure("window", name, each).table.values if asked else table for each in others)]
        )
    return first.ends[first.full], [np.hstack(parts)[first.full] for parts in zip(*tables, strict=True)]


def _detected_runs(
    copy: LeadCopy, head: Head, played: Played, beats: Beats, beat_head: Head, network: Network
) -> Examples:
    beats = replace(beats, wavelet=beat_head.wavelet)
    kinds = class_names(beat_head, decide(score(network, describe(beat_head, beats))))
    real = kinds != ARTIFACT
    runs = find_intervals(beats.times[real], kinds[real] == "V", head.intervals, beats.waves[real])
    ends_s = _seconds(played, beats.times[real][runs.last_beats])
    classes = _run_classes(copy, head, runs, ends_s, lambda: played.annotations)
    return _keep_labelled(head, describe(head, runs), classes, ends_s)


def _annotated_runs(copy: LeadCopy, head: Head, data: Path | None) -> Examples:
    """These come from the annotated beats, so a database without signals will do."""
    source = copy.source
    beats = records.read_annotations(copy.name, data, source.beats or source.annotations)
    first_s, last_s = source.span_s or (0, np.inf)
    inside = (first_s <= beats.beat_times_s) & (beats.beat_times_s < last_s)
    times_s, symbols = beats.beat_times_s[inside], beats.beat_symbols[inside]
    times = np.round(times_s * SAMPLE_RATE_HZ).astype(np.int64)
    runs = find_intervals(times, np.isin(symbols, records.VENTRICULAR_SYMBOLS), head.intervals)
    apart = (runs.last_waves + 1) % _RUN_SPACING == 0
    runs = Intervals(
        runs.rr_samples[apart], runs.times[apart], runs.last_beats[apart], None, runs.last_waves[apart]
    )
    ends_s = times_s[runs.last_beats]

    def rhythms() -> records.Annotations:
        return records.read_annotations(copy.name, data, source.annotations) if source.beats else beats

    return _keep_labelled(head, describe(head, runs), _run_classes(copy, head, runs, ends_s, rhythms), ends_s)


def _run_classes(
    copy: LeadCopy, head: Head, runs: Intervals, ends_s: Floats, rhythms: Callable[[], records.Annotations]
) -> Integers:
    starts_s = ends_s - runs.rr_samples.sum(axis=1) / SAMPLE_RATE_HZ
    return _classes(
        copy, head, len(ends_s), lambda: labels.label_rhythms(starts_s, ends_s, head.classes, rhythms())
    )


def _keep_labelled(head: Head, features: Floats, classes: Integers, times_s: Floats) -> Examples:
    kept = classes != labels.SKIP
    return Examples(features[kept].astype(np.float32), classes[kept], times_s[kept])
