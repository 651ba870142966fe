"""One lead of one record as a head learns from it: as recorded, or disturbed."""

import zlib
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.signal import butter, resample_poly, sosfilt

from cardiolet import records
from cardiolet.model.recipe import Source
from cardiolet.reference.arrays import Floats
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

NOISE_RECORDS = ("nstdb/bw", "nstdb/ma")  # `em` is kept for testing
# Wander played faster and muscle noise played slower both land where electrode motion does.
NOISE_SPEEDS = {"nstdb/bw": (1, 3, 6, 12), "nstdb/ma": (1, 1, 1 / 2, 1 / 4)}
NOISE_LEVELS = (1 / 50, 1 / 5)  # RMS against the ECG's peak-to-peak size
STRETCH_S = (10, 50)


@dataclass(frozen=True)
class Take:
    name: str
    lead: str
    copy: int  # 0 is the record as it is
    source: Source


@dataclass(frozen=True)
class Played:
    recording: records.Recording  # undisturbed
    samples: np.ndarray
    noise_level: Floats  # of each sample, as in NOISE_LEVELS
    silenced: np.ndarray  # where the ECG was taken out


def takes_of(source: Source) -> list[Take]:
    copies = range(source.augment + 1)
    return [
        Take(name, lead, copy, source) for name in source.names for lead in source.leads for copy in copies
    ]


def play(take: Take, data: Path | None, seed: int, with_pauses: bool) -> Played:
    recording = records.read(take.name, data, lead=take.lead, span_s=take.source.span_s)
    count = len(recording.samples)
    played = Played(recording, recording.samples, np.zeros(count), np.zeros(count, dtype=bool))
    if not take.copy:
        return played
    generator = np.random.default_rng(
        [seed, take.copy, zlib.crc32(f"{Path(take.name).name} {take.lead}".encode())]
    )
    return _disturb(played, _noises(data), generator, with_pauses)


@lru_cache(maxsize=1)
def _noises(data: Path | None) -> list[Floats]:
    """Each noise at each speed, with an RMS of one above 1 Hz, which is what the front end lets in."""
    high_pass = butter(1, 1, "highpass", fs=SAMPLE_RATE_HZ, output="sos")
    noises = []
    for name in NOISE_RECORDS:
        both = np.concatenate([records.read(name, data, lead=lead).samples for lead in "01"]).astype(
            np.float64
        )
        for speed in NOISE_SPEEDS[name]:
            noise = resample_poly(both, *(1 / speed).as_integer_ratio()) if speed < 1 else both[:: int(speed)]
            noises.append(noise / sosfilt(high_pass, noise).std())
    return noises


def _disturb(
    played: Played, noises: list[Floats], generator: np.random.Generator, with_pauses: bool
) -> Played:
    """Every stretch gets its own gain and noise, and some get hum or a pause. The polarity is random."""

    def between(low: float, high: float) -> float:
        return float(np.exp(generator.uniform(np.log(low), np.log(high))))

    gaps = played.samples == INVALID
    ecg = np.where(gaps, 0.0, played.samples) * generator.choice([-1, 1]) * between(0.5, 2)
    start = 0
    while start < len(ecg):
        span = slice(start, start + int(between(*STRETCH_S) * SAMPLE_RATE_HZ))
        part, start = ecg[span], span.stop
        part *= between(0.25, 4) if generator.random() < 0.1 else 1
        size = np.median([np.ptp(piece) for piece in np.array_split(part, len(part) // 540 + 1)])
        if with_pauses and generator.random() < 0.1:
            part[: int(between(2, 20) * SAMPLE_RATE_HZ)] *= 0
            played.silenced[span] = np.cumsum(part != 0) == 0
            level = between(1 / 200, 1 / 25)
        else:
            level = between(*NOISE_LEVELS)
        noise = noises[generator.integers(len(noises))]
        offset = generator.integers(len(noise) - len(part))
        noise = noise[offset : offset + len(part)]
        part += (noise - np.linspace(noise[0], noise[-1], len(part))) * size * level
        played.noise_level[span] = level
        if generator.random() < 0.15:
            cycles = generator.choice([50, 60]) / SAMPLE_RATE_HZ * np.arange(len(part))
            part += np.sin(2 * np.pi * cycles) * size * between(0.05, 0.5)
    samples = np.where(gaps, INVALID, np.clip(np.round(ecg), INVALID + 1, -INVALID - 1))
    return replace(played, samples=samples.astype(np.int16))
