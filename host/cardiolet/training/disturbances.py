"""New patients out of old ones: another lead angle, speed and gain, with other rhythms and artefacts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cardiolet.records import Annotations, Recording
from cardiolet.reference.arrays import Floats
from cardiolet.training import artefacts, heart_changes
from cardiolet.training.drawing import Random, between, measured, size_of
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

LONGEST_COPY_S = 600  # many short copies teach more than a few long ones
SPEEDS, SLOW_SPEEDS = (0.8, 1.25), (0.5, 0.8)
GAINS = (0.5, 2)
_PIECE_SAMPLES = 1800 * SAMPLE_RATE_HZ


@dataclass(frozen=True)
class Played:
    recording: Recording  # without added noise
    annotations: Annotations
    samples: np.ndarray
    noise_level: Floats  # of each sample, as in `artefacts.NOISE_LEVELS`
    silenced: np.ndarray  # where the beats were taken out
    mains_hz: int = 60  # the notch to use, which shapes the sharpest waves

    @classmethod
    def plain(cls, recording: Recording, annotations: Annotations) -> Self:
        count = len(recording.samples)
        return cls(recording, annotations, recording.samples, np.zeros(count), np.zeros(count, dtype=bool))

    def pieces(self) -> Iterator[Self]:
        """The float reference holds every stage of a signal at once, which for a day is too much."""
        count = len(self.samples)
        step = count if count <= 4 * _PIECE_SAMPLES else -(-count // (count // _PIECE_SAMPLES))
        for start in range(0, count, step):
            part, start_s = slice(start, start + step), self.recording.start_s + start / SAMPLE_RATE_HZ
            yield replace(
                self,
                recording=replace(self.recording, samples=self.recording.samples[part], start_s=start_s),
                samples=self.samples[part],
                noise_level=self.noise_level[part],
                silenced=self.silenced[part],
            )


def disturb(
    recording: Recording,
    other_lead: Recording | None,
    annotations: Annotations,
    noises: list[Floats],
    random: Random,
    with_pauses: bool,
) -> Played:
    ecg = measured(recording)
    if other_lead:
        # A blend of two leads is the same heart from a new angle.
        ecg += measured(other_lead) * random.uniform(-1, 1)
    # Slowed, a heart with labelled beats has a wide QRS long after its P wave, as in a block.
    slow = _all_labelled(annotations) and random.random() < 0.15
    places = _places(recording, annotations, between(random, *(SLOW_SPEEDS if slow else SPEEDS)), random)
    gaps = recording.samples[places.astype(np.int64)] == INVALID
    ecg = np.interp(places, np.arange(len(ecg)), ecg) * random.choice([-1, 1]) * between(random, *GAINS)
    annotations = _retimed(annotations, recording.start_s + places / SAMPLE_RATE_HZ)

    annotations = heart_changes.splice_runs(ecg, annotations, random)
    beats_s, size = annotations.beat_times_s, size_of(ecg)
    fast = len(beats_s) > 2 * len(ecg) / SAMPLE_RATE_HZ
    if random.random() < (0.5 if fast else 0.15):
        heart_changes.raise_t_waves(ecg, beats_s, random)
    if slow and random.random() < 0.7:
        heart_changes.raise_p_waves(ecg, beats_s, (0.2, 0.38), random)
    blocked = np.zeros(len(ecg), dtype=bool)
    paced = random.random() < 0.15
    if with_pauses and _all_labelled(annotations) and (paced or random.random() < 0.35):
        if random.random() < 0.5:
            heart_changes.raise_p_waves(ecg, beats_s, (0.14, 0.22), random)
        blocked = heart_changes.block(ecg, beats_s, random)
    labelled = _all_labelled(annotations)
    for _ in range(random.integers(4) if labelled else 0):
        annotations = heart_changes.fibrillate(ecg, annotations, random)
    added, levels, silenced = artefacts.stretches(ecg, noises, random, with_pauses)
    if with_pauses and random.random() < 0.5:
        artefacts.add_bursts(added, levels, size, noises, random)
    if paced:
        # A pacemaker that finds no beats to follow fires at its own rate, in fibrillation too.
        fixed_s = np.arange(0, len(ecg) / SAMPLE_RATE_HZ, between(random, 0.6, 1.2))
        added += artefacts.pacing_spikes(len(ecg), beats_s if labelled else fixed_s, size, random)
    if random.random() < 0.5:  # the electrodes take a moment to settle
        start = int(random.uniform(0.2, 2) * SAMPLE_RATE_HZ)
        ecg[:start], added[:start], silenced[:start] = ecg[:start].mean(), 0, True

    def samples(values: Floats) -> np.ndarray:
        return np.where(gaps, INVALID, np.clip(np.round(values), INVALID + 1, -INVALID - 1)).astype(np.int16)

    clean = replace(recording, samples=samples(ecg), start_s=0.0)
    mains_hz = int(random.choice([50, 60]))
    return Played(clean, annotations, samples(ecg + added), levels, silenced | blocked, mains_hz)


def _all_labelled(annotations: Annotations) -> bool:
    """Whether beats are marked throughout, so that the heart's own rhythm can be changed."""
    return len(annotations.beat_times_s) > 1 and not annotations.bracketed


def _places(recording: Recording, annotations: Annotations, speed: float, random: Random) -> Floats:
    """Where in the recording each sample of the copy comes from."""
    last = len(recording.samples) - 1
    count = min(int(last / speed), LONGEST_COPY_S * SAMPLE_RATE_HZ)
    first = random.uniform(0, last - count * speed)
    steps: np.ndarray = np.arange(count)
    if _all_labelled(annotations) and (kind := random.random()) < 0.28:
        beats_s = (annotations.beat_times_s - recording.start_s - first / SAMPLE_RATE_HZ) / speed
        steps = (heart_changes.slowed if kind < 0.2 else heart_changes.quickened)(count, beats_s, random)
    return np.asarray(first + speed * steps)


def _retimed(annotations: Annotations, origins_s: Floats) -> Annotations:
    """`origins_s` is the time in the recording of each sample of the copy."""
    times_s = np.arange(len(origins_s)) / SAMPLE_RATE_HZ

    def moved(spans: list) -> list:
        return [(*np.interp(span[:2], origins_s, times_s).tolist(), *span[2:]) for span in spans]

    inside = (origins_s[0] <= annotations.beat_times_s) & (annotations.beat_times_s <= origins_s[-1])
    return replace(
        annotations,
        beat_times_s=np.interp(annotations.beat_times_s[inside], origins_s, times_s),
        beat_symbols=annotations.beat_symbols[inside],
        rhythms=moved(annotations.rhythms),
        unreadable=moved(annotations.unreadable),
        bracketed=moved(annotations.bracketed),
    )
