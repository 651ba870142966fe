"""The class that each peak, beat, window or run of intervals should get. `SKIP` teaches nothing."""

import numpy as np

from cardiolet import records
from cardiolet.model.recipe import ARTIFACT, Head
from cardiolet.records import Annotations
from cardiolet.records.physionet.shock_classes import COARSE_UV, amplitude_uv
from cardiolet.records.signals.annotations import beat_label
from cardiolet.reference.arrays import Floats, Integers
from cardiolet.training.disturbances import Played
from cardiolet.training.heart_changes import MADE_UP_RUN
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

SKIP = -1
MATCH_S = 0.15
TACHY_BPM = 100
LONGEST_GAP_S = 2.5
LARGEST_UV = 12000  # peak to peak; more is no heart's doing, whatever lies under it
RHYTHM_NAMES = {"AF": ("AFIB",), **dict.fromkeys(("SHOCK_ADVISED", "VENTRICULAR"), ("VT", "VFL", "VF"))}
BURYING_NOISE, HEAVY_NOISE, LIGHT_NOISE = 1 / 5, 1 / 8, 1 / 20


def coverage(spans: list[tuple[float, float]], starts_s: Floats, ends_s: Floats) -> Floats:
    """The share of each stretch that lies within the spans."""
    covered = np.zeros(len(starts_s))
    for first_s, last_s in spans:
        covered += np.maximum(np.minimum(ends_s, last_s) - np.maximum(starts_s, first_s), 0)
    return covered / (ends_s - starts_s)


def label_peaks(times: Integers, played: Played, head: Head) -> Integers:
    """Each reference beat claims its nearest peak. A peak head learns that; a beat head, its label."""
    annotations = played.annotations
    if not len(times) or not len(annotations.beat_times_s):
        return np.full(len(times), SKIP)
    times_s = played.recording.start_s + times / SAMPLE_RATE_HZ
    beats_s, symbols = annotations.beat_times_s, annotations.beat_symbols
    nearest = np.searchsorted((times_s[1:] + times_s[:-1]) / 2, beats_s)
    claims = (np.abs(times_s[nearest] - beats_s) <= MATCH_S) & ~played.silenced[np.maximum(times[nearest], 0)]
    numbers = {name: number for number, name in enumerate(head.classes)}
    labels = np.full(len(times), 0 if head.on == "peak" else numbers.get(ARTIFACT, SKIP))
    classes = [numbers.get(beat_label(symbol, numbers), SKIP) for symbol in symbols[claims].tolist()]
    labels[nearest[claims]] = 1 if head.on == "peak" else classes
    unlabelled = coverage(annotations.bracketed + annotations.unreadable, times_s - 0.2, times_s + 0.2) > 0
    # A long stretch without annotations is more often a lapse in them than a pause.
    edges_s = np.concatenate([[-np.inf], beats_s, [np.inf]])
    unlabelled |= np.diff(edges_s)[np.searchsorted(beats_s, times_s)] > LONGEST_GAP_S
    return np.where(unlabelled, SKIP, labels)


def _spans(annotations: Annotations, name: str) -> list[tuple[float, float]]:
    """Where a class holds. Annotators leave sinus tachycardia unmarked, so TACHY comes from the beats."""
    if name != "TACHY" or annotations.spans(name):
        return annotations.spans(name, *RHYTHM_NAMES.get(name, ()))
    times_s = annotations.beat_times_s
    fast = np.flatnonzero(times_s[5:] - times_s[:-5] < 5 * 60 / TACHY_BPM) + 2
    return list(zip(times_s[fast], times_s[fast + 1], strict=True))


def label_rhythms(
    starts_s: Floats, ends_s: Floats, classes: tuple[str, ...], annotations: Annotations
) -> Integers:
    """A class takes the stretches that its rhythm fills; the first, those nearly free of the others."""
    covered = np.array([coverage(_spans(annotations, name), starts_s, ends_s) for name in classes])
    labels = np.where(covered[1:].sum(axis=0) <= 0.3, 0, SKIP)
    labels = np.where(covered.max(axis=0) >= 0.85, covered.argmax(axis=0), labels)
    # Much of what vfdb calls noise follows fibrillation, and flutter is neither AF nor its absence.
    names = {"NOISE", *(["AFL"] if "AF" in classes else [])} - set(classes if annotations.places else ())
    doubtful = annotations.unreadable + annotations.spans(*names)
    if "NOISE" not in classes:
        # Taught as VT, these made rhythm heads fire on fast sinus rhythm with a wide QRS.
        doubtful += annotations.spans(MADE_UP_RUN)
    return np.where(coverage(doubtful, starts_s, ends_s) > 0, SKIP, labels)


def label_windows(ends: Integers, length: int, classes: tuple[str, ...], played: Played) -> Integers:
    annotations = played.annotations
    ends_s = played.recording.start_s + ends / SAMPLE_RATE_HZ
    starts_s = ends_s - length / SAMPLE_RATE_HZ
    labels = label_rhythms(starts_s, ends_s, classes, annotations)
    noise = np.array([played.noise_level[ends - back] for back in np.linspace(1, length, 5).astype(int)])
    labels[(labels > 0) & (noise.max(axis=0) > BURYING_NOISE)] = SKIP
    silenced = np.array([played.silenced[ends - length], played.silenced[ends - 1]])
    labels[silenced.any(axis=0) & (labels > 0)] = SKIP
    labels[silenced.all(axis=0)] = 0
    if "NOISE" in classes:
        organised = labels == 0
        labels[organised & (noise.max(axis=0) > LIGHT_NOISE)] = SKIP
        labels[organised & (noise.min(axis=0) > HEAVY_NOISE)] = classes.index("NOISE")
    for name in {"SHOCK_ADVISED", "VENTRICULAR"} & set(classes):
        for number in np.flatnonzero(labels == classes.index(name)):
            span_s = starts_s[number], ends_s[number]
            samples = played.recording.between(*span_s)
            if np.ptp(np.where(samples == INVALID, 0.0, samples)) > LARGEST_UV:
                labels[number] = SKIP
            elif name == "SHOCK_ADVISED":
                labels[number] = _advice(played, span_s, labels[number])
    return labels


def _advice(played: Played, span_s: tuple[float, float], shock: int) -> int:
    # Like an AED, withhold advice where fibrillation is too fine to tell from asystole.
    if amplitude_uv(played.recording.between(*span_s)) <= COARSE_UV:
        return 0
    return SKIP if records.shock_class(played.recording, played.annotations, *span_s) == "slow VT" else shock
