"""What the advice head learns from: short clips, each of one rhythm, as an AED might meet them."""

from dataclasses import replace

import numpy as np

from cardiolet import records
from cardiolet.records import Annotations, Recording
from cardiolet.records.physionet.shock_classes import RAPID_BPM, amplitude_uv
from cardiolet.records.signals.arrest import band_limited, in_steps, slowed
from cardiolet.reference.arrays import NEARLY_ZERO, Floats
from cardiolet.training import artefacts
from cardiolet.training.disturbances import Played
from cardiolet.training.drawing import Random, between
from cardiolet.training.heart_changes import ventricular_rhythm
from cardiolet_codegen.design.alarms import ADVICE
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ, TICK_SAMPLES

NO_SHOCK, SHOCK, UNCLEAR = ADVICE
CLIPS, GAP_SAMPLES, CLIP_SAMPLES = 40, 3 * TICK_SAMPLES, 21 * TICK_SAMPLES
SPEEDS = (0.5, 1.15)
SHOCKABLE_UV, OTHER_UV, ASYSTOLE_UV = (250, 3000.0), (150, 3000.0), (10, 150.0)  # peak to peak
LEAST_VF_UV = 125  # in its median second
SLOW_BPM = 125  # between this and RAPID_BPM, VT teaches nothing
SLIGHT, HEAVY = (0.02, 0.3), (0.3, 12)  # an artefact's size against the ECG's
BURYING = (0.8, 2)  # from there on it hides an organised rhythm, and then VF


def clips(
    recording: Recording,
    annotations: Annotations,
    label: str | None,
    noises: list[Floats] | None,
    random: Random,
) -> Played:
    """End to end, each with its advice as its rhythm. Without `noises` they are as recorded."""
    signals, rhythms, gaps = [], [], []
    choices = _stretches(recording, annotations, label)
    for number in range(CLIPS if choices else 0):
        kind, starts_s = choices[number % len(choices)]
        start_s = random.choice(starts_s)
        samples = recording.between(start_s, start_s + SPEEDS[1] * CLIP_SAMPLES / SAMPLE_RATE_HZ)
        if noises is None:
            signal = slowed(samples, 1, CLIP_SAMPLES)
            advice = _advice(kind, signal)
        else:
            signal, advice = _disturbed(samples, kind, noises, random)
        signal = signal - signal[0]
        # The filters come to rest between two clips, as they are at a cold start.
        signals += [signal - np.linspace(0, signal[-1], CLIP_SAMPLES), np.zeros(GAP_SAMPLES)][::-1]
        ends_s = np.array([0, GAP_SAMPLES, GAP_SAMPLES + CLIP_SAMPLES]) + number * (
            GAP_SAMPLES + CLIP_SAMPLES
        )
        first_s, start_s, end_s = (ends_s / SAMPLE_RATE_HZ).tolist()
        rhythms.append((start_s, end_s, advice or NO_SHOCK))
        gaps.append((first_s + 0.01, (start_s if advice else end_s) - 0.01))
    joined = replace(recording, samples=in_steps(np.concatenate([[0], *signals])[1:], 1), start_s=0.0)
    played = Played.plain(joined, Annotations(np.zeros(0), np.zeros(0, dtype=str), rhythms, gaps))
    return replace(played, mains_hz=int(random.choice([50, 60])))


def _stretches(recording: Recording, annotations: Annotations, label: str | None) -> list[tuple[str, Floats]]:
    """Where a clip of each kind of rhythm can start. The kinds take turns, so that rare ones count."""
    found: dict[str, list[float]] = {}
    length_s = SPEEDS[1] * CLIP_SAMPLES / SAMPLE_RATE_HZ
    for start_s in recording.start_s + np.arange(0, recording.duration_s - length_s, 1.3):
        rhythm = label or annotations.rhythm_between(start_s, start_s + length_s)
        unknown = rhythm in (None, "NOISE") or (rhythm == "?" and not len(annotations.beat_times_s))
        if (
            not unknown
            and (recording.between(start_s, start_s + length_s) == INVALID).sum() < CLIP_SAMPLES / 3
        ):
            kind = {"VF": "VF", "VFL": "VF", "VT": "VT", "ASYS": "ASYS"}.get(str(rhythm), label or NO_SHOCK)
            found.setdefault(kind, []).append(start_s)
    # A few seconds of a rhythm must not weigh as much as minutes.
    return [
        (kind, np.array(starts_s))
        for kind, starts_s in found.items()
        for _ in range(min(len(starts_s) // 20 + 1, 4))
    ]


def _advice(kind: str, signal: Floats) -> str | None:
    if kind == "VF":
        return SHOCK if amplitude_uv(signal) > LEAST_VF_UV else None
    if kind == "VT":
        bpm = records.rhythm_rate_bpm(signal)
        return SHOCK if bpm > RAPID_BPM else NO_SHOCK if 70 < bpm < SLOW_BPM else None
    return NO_SHOCK if kind == "ASYS" else kind


def _disturbed(
    samples: np.ndarray, kind: str, noises: list[Floats], random: Random
) -> tuple[Floats, str | None]:
    speed = random.uniform(*((0.9, SPEEDS[1]) if random.random() < 0.35 else SPEEDS))
    ecg, sizes_uv = slowed(samples, speed, CLIP_SAMPLES), OTHER_UV
    if kind == NO_SHOCK and random.random() < 0.1:
        ecg, kind = ventricular_rhythm(CLIP_SAMPLES, random), "VT"
    elif kind == "ASYS" or (kind in ("VF", UNCLEAR) and random.random() < 0.08):
        kind, sizes_uv = "ASYS", ASYSTOLE_UV
    if kind in ("VF", "VT"):
        sizes_uv = SHOCKABLE_UV
    if kind == "VF":  # it slows and fades together
        sizes_uv = (sizes_uv[0], sizes_uv[1] * min(speed, 1) ** 2)
    size_uv = between(random, *sizes_uv)
    ecg *= random.choice([-1, 1]) * size_uv / (np.ptp(band_limited(ecg)) + NEARLY_ZERO)
    advice, chance = _advice(kind, ecg), random.random()
    if chance < 0.55:
        level = between(random, *(SLIGHT if chance > 0.25 else HEAVY))
        ecg += (
            artefacts.motion(CLIP_SAMPLES, noises, random)
            * level
            * (size_uv if chance > 0.25 else max(size_uv, 300))
        )
        advice = UNCLEAR if level > BURYING[advice == SHOCK] else advice
    ecg += random.normal(0, between(random, 1, 30 if kind == "ASYS" else 10), CLIP_SAMPLES)
    if random.random() < 0.6:
        ecg = band_limited(ecg, (between(random, 0.4, 1.6), between(random, 20, 45)))
    return in_steps(ecg, random.choice([1, 5])).astype(np.float64), advice
