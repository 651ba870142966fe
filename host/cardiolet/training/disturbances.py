"""New patients out of old ones: another lead angle, speed and gain, with runs, pauses and noise."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Self

import numpy as np
from scipy.signal import butter, oaconvolve, resample_poly, sosfilt
from scipy.signal.windows import gaussian, tukey

from cardiolet import records
from cardiolet.records import Annotations, Recording
from cardiolet.reference.arrays import Floats
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

LONGEST_COPY_S = 600  # many short copies teach more than a few long ones
SPEEDS = (0.8, 1.25)
GAINS = (0.5, 2)
STRETCH_S, PAUSE_S = (10, 50), (2, 15)
# `em` is kept for testing. Wander played faster and muscle noise played slower stand in for electrode motion.
NOISE_SPEEDS = {"nstdb/bw": (1, 3, 6, 12), "nstdb/ma": (1, 1, 1 / 2, 1 / 4)}
NOISE_LEVELS = (1 / 40, 1 / 5)  # RMS against the ECG's peak-to-peak size
RUN_BEAT = np.arange(-54, 144)  # the samples of a beat that a made-up run repeats


@dataclass(frozen=True)
class Played:
    recording: Recording  # without added noise
    annotations: Annotations
    samples: np.ndarray
    noise_level: Floats  # of each sample, as in NOISE_LEVELS
    silenced: np.ndarray  # where the ECG was taken out

    @classmethod
    def plain(cls, recording: Recording, annotations: Annotations) -> Self:
        count = len(recording.samples)
        return cls(recording, annotations, recording.samples, np.zeros(count), np.zeros(count, dtype=bool))


@lru_cache(maxsize=1)
def noises(data: Path | None) -> list[Floats]:
    """Each noise at each speed, with an RMS of one above 1 Hz, which is what the front end lets in."""
    high_pass = butter(1, 1, "highpass", fs=SAMPLE_RATE_HZ, output="sos")
    found = []
    for name, speeds in NOISE_SPEEDS.items():
        both = np.concatenate([_measured(records.read(name, data, lead=lead)) for lead in "01"])
        for speed in speeds:
            noise = resample_poly(both, round(1 / speed), 1) if speed < 1 else both[:: int(speed)]
            found.append(noise / sosfilt(high_pass, noise).std())
    return found


def disturb(
    recording: Recording,
    other_lead: Recording | None,
    annotations: Annotations,
    noises: list[Floats],
    generator: np.random.Generator,
    with_pauses: bool,
) -> Played:
    ecg = _measured(recording)
    if other_lead:
        # A blend of two leads is the same heart from a new angle.
        ecg += _measured(other_lead) * generator.uniform(-1, 1)
    speed = _between(generator, *SPEEDS)
    count = min(int((len(ecg) - 1) / speed), LONGEST_COPY_S * SAMPLE_RATE_HZ)
    first = generator.uniform(0, len(ecg) - 1 - count * speed)
    places = first + speed * np.arange(count)
    gaps = recording.samples[places.astype(np.int64)] == INVALID
    ecg = (
        np.interp(places, np.arange(len(ecg)), ecg) * generator.choice([-1, 1]) * _between(generator, *GAINS)
    )
    annotations = _retimed(annotations, recording.start_s + first / SAMPLE_RATE_HZ, speed)
    annotations = _splice_runs(ecg, annotations, generator)

    if generator.random() < 0.15:
        _raise_t_waves(ecg, annotations, generator)
    added, levels, silenced = _stretches(ecg, noises, generator, with_pauses)

    def samples(values: Floats) -> np.ndarray:
        return np.where(gaps, INVALID, np.clip(np.round(values), INVALID + 1, -INVALID - 1)).astype(np.int16)

    clean = replace(recording, samples=samples(ecg), start_s=0.0)
    return Played(clean, annotations, samples(ecg + added), levels, silenced)


def _stretches(
    ecg: Floats, noises: list[Floats], generator: np.random.Generator, with_pauses: bool
) -> tuple[Floats, Floats, np.ndarray]:
    """Change the ECG's gain here and there, and take it out of some stretches.

    Gives what to add to it, the level of the noise in that, and where it was taken out.
    """
    added, levels, silenced = np.zeros(len(ecg)), np.zeros(len(ecg)), np.zeros(len(ecg), dtype=bool)
    start = 0
    while start < len(ecg):
        pause = with_pauses and generator.random() < 0.2
        span = slice(
            start, start + int(_between(generator, *(PAUSE_S if pause else STRETCH_S)) * SAMPLE_RATE_HZ)
        )
        part, start = ecg[span], span.stop
        part *= _between(generator, 0.25, 4) if generator.random() < 0.1 else 1
        size = _size(part)
        if pause:
            # Either asystole, or noise so loud that the ECG might as well be gone.
            level = _between(generator, *((1 / 200, 1 / 25) if generator.random() < 0.6 else (0.5, 10)))
            part[:], silenced[span] = 0, True
        else:
            level = _between(generator, *NOISE_LEVELS) if generator.random() < 0.6 else 0
        added[span], levels[span] = _noise(len(part), noises, generator) * size * level, level
        # Hum spreads beyond the notch, so that a wrong mains setting is survived too.
        for chance, hz, largest in ((0.3 if pause else 0.15, (48, 66), 1), (0.05, (0.15, 0.6), 2)):
            if generator.random() < chance:
                cycles = _between(generator, *hz) / SAMPLE_RATE_HZ * np.arange(len(part))
                wave = np.sin(2 * np.pi * cycles) * tukey(len(part), 0.2)
                added[span] += wave * size * _between(generator, largest / 20, largest)
    return added, levels, silenced


def _size(ecg: Floats) -> float:
    """Peak to peak, in the median second and a half."""
    return float(np.median([np.ptp(piece) for piece in np.array_split(ecg, len(ecg) // 540 + 1)]))


def _raise_t_waves(ecg: Floats, annotations: Annotations, generator: np.random.Generator) -> None:
    """Add a T wave of up to twice the ECG's size to each beat that has room for one."""
    times_s = annotations.beat_times_s
    delay_s, width_s = generator.uniform(0.22, 0.32), generator.uniform(0.035, 0.065)
    places = ((times_s[:-1][np.diff(times_s) > 0.55] + delay_s) * SAMPLE_RATE_HZ).astype(np.int64)
    impulses = np.zeros(len(ecg))
    impulses[places[(places >= 0) & (places < len(ecg))]] = _size(ecg) * _between(generator, 0.4, 2)
    wave = gaussian(145, width_s * SAMPLE_RATE_HZ) * generator.choice([-1, 1])
    ecg += oaconvolve(impulses, wave, "same")


def _measured(recording: Recording) -> Floats:
    return np.where(recording.samples == INVALID, 0.0, recording.samples)


def _between(generator: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(generator.uniform(np.log(low), np.log(high))))


def _noise(count: int, noises: list[Floats], generator: np.random.Generator) -> Floats:
    noise = noises[generator.integers(len(noises))]
    noise = noise[generator.integers(len(noise) - count) :][:count]
    if generator.random() < 0.15:
        return generator.normal(size=count)
    return np.asarray(noise - np.linspace(noise[0], noise[-1], count))


def _retimed(annotations: Annotations, start_s: float, speed: float) -> Annotations:
    def moved(spans: list) -> list:
        return [((first - start_s) / speed, (last - start_s) / speed, *rest) for first, last, *rest in spans]

    return replace(
        annotations,
        beat_times_s=(annotations.beat_times_s - start_s) / speed,
        rhythms=moved(annotations.rhythms),
        unreadable=moved(annotations.unreadable),
        bracketed=moved(annotations.bracketed),
    )


def _splice_runs(ecg: Floats, annotations: Annotations, generator: np.random.Generator) -> Annotations:
    """Overwrite a few stretches with one of the patient's beats, repeated fast.

    Databases that label beats hold little sustained tachycardia. Only records that mark some beat as
    ventricular are used, because others call every beat N.
    """
    times_s, symbols, rhythms = annotations.beat_times_s, annotations.beat_symbols, annotations.rhythms
    if "V" not in symbols:
        return annotations
    duration_s, original = len(ecg) / SAMPLE_RATE_HZ, ecg.copy()
    alone = np.minimum(np.diff(times_s, prepend=0), np.diff(times_s, append=0) - 0.15) > 0.35
    usable = alone & (times_s > 1) & (times_s < duration_s - 1)
    donors = {symbol: times_s[usable & (symbols == symbol)] for symbol in "NV"}
    for start_s in np.arange(60, duration_s - 30, 150):
        symbol = str(generator.choice(["N", "V"]))
        if not len(donors[symbol]):
            continue
        beat = original[int(generator.choice(donors[symbol]) * SAMPLE_RATE_HZ) + RUN_BEAT]
        beat = (beat - np.linspace(beat[0], beat[-1], len(beat))) * tukey(len(beat), 0.2)
        intervals_s = _between(generator, 0.27, 0.55) * generator.normal(
            1, 0.02, int(_between(generator, 5, 40))
        )
        run_s = start_s + np.cumsum(intervals_s)
        before, after = np.searchsorted(times_s, [run_s[0] - 0.45, run_s[-1] + 0.5])
        if not 0 < before <= after < len(times_s):
            continue
        first_s, last_s = times_s[before - 1] + 0.35, times_s[after] - 0.25
        part = ecg[max(int(first_s * SAMPLE_RATE_HZ), 0) : int(last_s * SAMPLE_RATE_HZ)]
        part[:] = np.linspace(part[0], part[-1], len(part))
        for time_s in run_s:
            ecg[int(time_s * SAMPLE_RATE_HZ) + RUN_BEAT] += beat * generator.normal(1, 0.05)
        times_s = np.concatenate([times_s[:before], run_s, times_s[after:]])
        symbols = np.concatenate([symbols[:before], [symbol] * len(run_s), symbols[after:]])
        if symbol == "V":
            # Taught as VT, these made rhythm heads fire on fast sinus rhythm with a wide QRS.
            rhythms = [(run_s[0], run_s[-1], "NOISE"), *rhythms]
    return replace(annotations, beat_times_s=times_s, beat_symbols=symbols, rhythms=rhythms)
