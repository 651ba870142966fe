"""What electrodes, muscles and amplifiers add to an ECG, and stretches in which the heart stops."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import scipy  # it loads `signal`, which is slow, on first use

from cardiolet import records
from cardiolet.records.signals.arrest import band_limited
from cardiolet.reference.arrays import NEARLY_ZERO, Floats
from cardiolet.training.drawing import Random, between, measured, size_of, wavering
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

STRETCH_S, PAUSE_S = (10, 50), (2, 25)
# `em` is kept for testing. Wander played faster and muscle noise played slower stand in for electrode motion.
NOISE_SPEEDS = {"nstdb/bw": (1, 3, 6, 12), "nstdb/ma": (1, 1, 1 / 2, 1 / 4)}
NOISE_LEVELS = (1 / 40, 1 / 4)  # RMS against the ECG's peak-to-peak size
JOLT_LEVELS = (2, 20)
BURST_EVERY_S, BURST_S, BURST_LEVELS = 25, (0.8, 5), (1 / 4, 5)
TREMOR_HZ, TREMOR_LEVELS = (1.5, 9), (1 / 20, 1 / 2)
COMPRESSIONS_HZ = (1.4, 2.3)


@lru_cache(maxsize=1)
def noises(data: Path | None) -> list[Floats]:
    """Each noise at each speed, with an RMS of one above 1 Hz, which is what the front end lets in."""
    high_pass = scipy.signal.butter(1, 1, "highpass", fs=SAMPLE_RATE_HZ, output="sos")
    found = []
    for name, speeds in NOISE_SPEEDS.items():
        both = np.concatenate([measured(records.read(name, data, lead=lead)) for lead in "01"])
        for speed in speeds:
            noise = (
                scipy.signal.resample_poly(both, round(1 / speed), 1) if speed < 1 else both[:: int(speed)]
            )
            found.append(noise / scipy.signal.sosfilt(high_pass, noise).std())
    return found


def stretches(
    ecg: Floats, noises: list[Floats], random: Random, with_pauses: bool
) -> tuple[Floats, Floats, np.ndarray]:
    """Change the ECG's gain here and there, and take it out of some stretches.

    Gives what to add to it, the level of the noise in that, and where it was taken out.
    """
    added, levels, silenced = np.zeros(len(ecg)), np.zeros(len(ecg)), np.zeros(len(ecg), dtype=bool)
    start, usual_size = 0, size_of(ecg)
    while start < len(ecg):
        pause = with_pauses and random.random() < 0.15
        span = slice(start, start + int(between(random, *(PAUSE_S if pause else STRETCH_S)) * SAMPLE_RATE_HZ))
        part, start = ecg[span], span.stop
        gain = between(random, 0.15, 4) if random.random() < 0.12 else 1
        size, noise, kind = max(size_of(part), usual_size / 2) * gain, _noise, random.random()
        part *= gain
        if pause:
            # Either asystole, or noise so loud that the ECG might as well be gone.
            level = between(random, *((1 / 200, 1 / 25) if kind < 0.6 else (0.5, 30)))
            part[:], silenced[span] = 0, True
        elif kind > 0.95:
            level, noise = between(random, *JOLT_LEVELS), _jolts
        elif kind < 0.12:
            level, noise = between(random, *TREMOR_LEVELS), _tremor
        else:
            level = between(random, *NOISE_LEVELS) if kind < 0.6 else 0
        added[span], levels[span] = noise(len(part), noises, random) * size * level, level
        # Hum spreads beyond the notch, so that a wrong mains setting is survived too.
        for chance, hz, largest in (
            (0.3 if pause else 0.15, (48, 66), 1),
            (0.3 if pause else 0.05, (0.15, 0.6), 3),
        ):
            if random.random() < chance:
                cycles = between(random, *hz) / SAMPLE_RATE_HZ * np.arange(len(part))
                wave = np.sin(2 * np.pi * cycles) * scipy.signal.windows.tukey(len(part), 0.2)
                added[span] += wave * size * between(random, largest / 20, largest)
    return added, levels, silenced


def add_bursts(added: Floats, levels: Floats, size: float, noises: list[Floats], random: Random) -> None:
    """A hand that shifts or a cable that is knocked: a second or a few, larger than the ECG."""
    for start in random.integers(len(added), size=len(added) // (BURST_EVERY_S * SAMPLE_RATE_HZ)):
        span = slice(start, start + int(between(random, *BURST_S) * SAMPLE_RATE_HZ))
        count, level = len(added[span]), between(random, *BURST_LEVELS)
        if random.random() < 0.5:
            burst = _jolts(count, noises, random)
        else:
            low_pass = scipy.signal.butter(2, between(random, 1.5, 12), fs=SAMPLE_RATE_HZ, output="sos")
            burst = scipy.signal.sosfilt(low_pass, random.normal(size=count))
        added[span] += (
            burst
            / (np.sqrt(np.mean(burst**2)) + NEARLY_ZERO)
            * scipy.signal.windows.tukey(count, 0.6)
            * size
            * level
        )
        levels[span] += level


def _noise(count: int, noises: list[Floats], random: Random) -> Floats:
    noise = noises[random.integers(len(noises))]
    noise = noise[random.integers(len(noise) - count) :][:count]
    if random.random() < 0.15:
        return random.normal(size=count)
    return np.asarray(noise - np.linspace(noise[0], noise[-1], count))


def _tremor(count: int, noises: list[Floats], random: Random) -> Floats:
    """Shivering, strides or a toothbrush."""
    hz = between(random, *TREMOR_HZ)
    # A faster one hides the QRS sooner, and then nothing tells it from flutter.
    return wavering(count, hz, random) * min(3 / hz, 1)


def _jolts(count: int, noises: list[Floats], random: Random) -> Floats:
    """An electrode that is pulled or pressed: steps that die away, in an amplifier that may saturate."""
    steps = random.laplace(size=count) * (random.random(count) < between(random, 0.7, 8) / SAMPLE_RATE_HZ)
    band = scipy.signal.butter(
        1, [between(random, 0.1, 1), between(random, 2, 40)], "bandpass", fs=SAMPLE_RATE_HZ, output="sos"
    )
    wave, rail = scipy.signal.sosfilt(band, np.cumsum(steps)), random.uniform(1, 5)
    return np.asarray(
        np.clip(wave / (np.sqrt(np.mean(wave**2)) + NEARLY_ZERO), -rail, rail)
        * scipy.signal.windows.tukey(count, 0.05)
    )


def motion(count: int, noises: list[Floats], random: Random) -> Floats:
    """Chest compressions, jolts or other noise, of one from peak to peak."""
    wave = (*[_compressions] * 4, _jolts, _noise, _noise)[random.integers(7)](count, noises, random)
    return np.asarray(wave / (np.ptp(band_limited(wave)) + NEARLY_ZERO))


def _compressions(count: int, noises: list[Floats], random: Random) -> Floats:
    """Each push is much like the last: a pulse, or a few harmonics in a mix that depends on the pads."""
    hz, unsteadiness = random.uniform(*COMPRESSIONS_HZ), random.uniform(0, 1.3)  # a machine has none
    knots = np.linspace(0, count, int(count * hz / SAMPLE_RATE_HZ) + 2)

    def wandering(by: float) -> Floats:
        return np.asarray(np.interp(np.arange(count), knots, random.normal(1, by * unsteadiness, len(knots))))

    phase, fall = 2 * np.pi * np.cumsum(hz * wandering(0.04)) / SAMPLE_RATE_HZ, between(random, 0.6, 5)
    if random.random() < 0.25:
        return np.asarray(np.maximum(np.sin(phase), 0) ** random.uniform(1, 4) * wandering(0.15))
    waves = (
        np.sin(number * phase + random.uniform(0, 2 * np.pi))
        * wandering(0.15)
        * random.uniform(0.3, 1)
        / number**fall
        for number in range(1, 7)
    )
    return np.asarray(sum(waves))


def pacing_spikes(count: int, beats_s: Floats, size: float, random: Random) -> Floats:
    """Before each QRS, each P wave or both: a sample or two wide, or ringing as after a sharp filter."""
    spikes, offsets = np.zeros(count), np.arange(-12, 13)
    band, ringing = random.uniform(0.45, 1), between(random, 1.5, 10)
    leads_s = [random.uniform(0.02, 0.07), random.uniform(0.16, 0.26)]
    for lead_s in leads_s[: 1 + (random.random() < 0.3)] if random.random() < 0.8 else leads_s[1:]:
        places = (beats_s - lead_s) * SAMPLE_RATE_HZ
        places = places[(places > 12) & (places < count - 13), None]
        indices = places.astype(np.int64) + offsets
        shapes = np.sinc((indices - places) * band) * np.exp(-(((indices - places) / ringing) ** 2))
        heights = (
            size * between(random, 0.3, 12) * random.choice([-1, 1]) * random.normal(1, 0.15, places.shape)
        )
        spikes[indices] += shapes * heights
    return spikes
