"""Changes to what the heart itself does. Each works on an ECG in place, and needs its beats."""

from dataclasses import replace

import numpy as np
import scipy  # it loads `signal`, which is slow, on first use

from cardiolet.records import Annotations
from cardiolet.reference.arrays import Floats
from cardiolet.training.drawing import Random, add_at, between, hump, size_of, wavering
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

BEAT = np.arange(-108, 180)  # the samples around a QRS that hold its P wave and T wave
RUN_EVERY_S, RUN_INTERVALS_S = 75, (0.25, 0.58)
FAST_INTERVALS_S = (0.28, 0.45)
FIBRILLATION_HZ, FIBRILLATION_UV = (3, 7.5), (120, 1000)  # RMS
MADE_UP_RUN = "made-up run"  # the name of its rhythm
QRS_ONSET_S, P_ONSET_S, T_END_S = 0.07, 0.3, 0.42  # from the R peak


def slowed(count: int, beats_s: Floats, random: Random) -> Floats:
    """For each sample of a copy, its place in the ECG, when the heart rests longer after each T wave.

    The rest swells with breathing, or is steady as in bradycardia.
    """
    resting_s = beats_s[:-1][np.diff(beats_s) > 0.6]
    middles_s = (resting_s + T_END_S + beats_s[1:][np.diff(beats_s) > 0.6] - P_ONSET_S) / 2
    middles_s = middles_s[(middles_s > 1) & (middles_s < count / SAMPLE_RATE_HZ - 1)]
    if random.random() < 0.7:
        phases = np.cumsum(random.normal(1, 0.15, len(middles_s))) * 2 * np.pi / between(random, 3, 14)
        extra_s = between(random, 0.04, 0.25) * (1 + np.sin(phases))
    else:
        extra_s = np.full(len(middles_s), between(random, 0.3, 1.6))
    knots = np.append(0, (middles_s[:, None] + [-0.02, 0.02]).ravel() * SAMPLE_RATE_HZ)
    delays = np.append(np.repeat(np.cumsum(np.append(0, extra_s)), 2)[:-1], np.sum(extra_s)) * SAMPLE_RATE_HZ
    knots = np.append(knots, count - 1)
    return np.asarray(np.interp(np.arange(count), knots + delays, knots))


def quickened(count: int, beats_s: Floats, random: Random) -> Floats:
    """The same for a tachycardia: the QRS shortens a little, and all between two of them a lot."""
    beats_s = beats_s[(beats_s > 1) & (beats_s < count / SAMPLE_RATE_HZ - 1)]
    beats_s = beats_s[np.diff(beats_s, prepend=0) > 3 * QRS_ONSET_S]
    knots_s = np.append(0, beats_s[:, None] + [-QRS_ONSET_S, QRS_ONSET_S])
    lengths_s = np.diff(knots_s)
    if len(beats_s) < 2:
        return np.arange(float(count))
    lengths_s[1::2] /= random.uniform(1, 1.5)
    lengths_s[::2] *= (between(random, *FAST_INTERVALS_S) - lengths_s[1]) / np.median(lengths_s[::2])
    ends = np.append(0, np.cumsum(lengths_s)) * SAMPLE_RATE_HZ
    return np.asarray(np.interp(np.arange(min(int(ends[-1]), count)), ends, knots_s * SAMPLE_RATE_HZ))


def raise_t_waves(ecg: Floats, beats_s: Floats, random: Random) -> None:
    """Add a T wave of up to twice the ECG's size to each beat that has room for one.

    In a tachycardia it comes sooner, and stays under the QRS, or nothing would tell the rhythm from VT.
    """
    intervals_s = np.diff(beats_s)
    squeeze = float(np.sqrt(min(np.median(intervals_s) / 0.7, 1))) if len(intervals_s) else 1
    wave = hump(BEAT, squeeze * random.uniform(0.2, 0.34), squeeze * between(random, 0.024, 0.065))
    size = size_of(ecg) * squeeze**3 * between(random, 0.5, 2) * random.choice([-1, 1])
    add_at(ecg, beats_s[:-1][intervals_s > 0.55 * squeeze**2], BEAT, wave * size)


def raise_p_waves(ecg: Floats, beats_s: Floats, leads_s: tuple[float, float], random: Random) -> None:
    wave = hump(BEAT, 0, between(random, 0.014, 0.032))
    size = min(size_of(ecg) * between(random, 0.05, 0.3), 350) * random.choice([-1, 1])
    add_at(ecg, beats_s - random.uniform(*leads_s), BEAT, wave * size)


def block(ecg: Floats, beats_s: Floats, random: Random) -> np.ndarray:
    """In a few stretches, leave only the P waves of all beats or most. Gives where a QRS was taken out."""
    silenced = np.zeros(len(ecg), dtype=bool)
    for start_s in np.arange(random.uniform(5, 60), len(ecg) / SAMPLE_RATE_HZ - 10, 170):
        first, last = np.searchsorted(beats_s, [start_s, start_s + between(random, 6, 100)])
        conducted = random.choice([2, 3, 4, 1000, 1000, 1000])
        for number in range(first, min(last, len(beats_s) - 1)):
            if (number - first + 1) % conducted:
                start = int((beats_s[number] - QRS_ONSET_S) * SAMPLE_RATE_HZ)
                stop_s = max(beats_s[number + 1] - P_ONSET_S, beats_s[number] + 0.1)
                part = ecg[start : int(stop_s * SAMPLE_RATE_HZ)]
                part[:] = np.linspace(part[0], part[-1], len(part)) if len(part) else 0
                silenced[max(start - 110, 0) : start + len(part)] = True
            else:
                silenced[int((beats_s[number] - P_ONSET_S) * SAMPLE_RATE_HZ) :] = False
    return silenced


def fibrillate(ecg: Floats, annotations: Annotations, random: Random) -> Annotations:
    """Put flutter or fibrillation in place of a stretch.

    It is drawn as tremor is, so that only the beats that go on through a tremor can tell the two apart.
    """
    start_s = random.uniform(0, len(ecg) / SAMPLE_RATE_HZ)
    end_s = min(start_s + between(random, 10, 70), len(ecg) / SAMPLE_RATE_HZ)
    part = ecg[int(start_s * SAMPLE_RATE_HZ) : int(end_s * SAMPLE_RATE_HZ)]
    if len(part) < SAMPLE_RATE_HZ:
        return annotations
    hz = between(random, *FIBRILLATION_HZ)
    # One wave is flutter, or nearly. Several that beat against each other are fibrillation.
    wave = wavering(len(part), hz, random)
    if random.random() < 0.5:
        wave = np.sum([wavering(len(part), hz * random.normal(1, 0.15), random) for _ in range(4)], 0) / 2
    wave = wave * between(random, *FIBRILLATION_UV) + random.normal(0, between(random, 2, 12), len(part))
    part[:] = np.linspace(part[0], part[-1], len(part)) + wave
    kept = (annotations.beat_times_s < start_s) | (annotations.beat_times_s > end_s)
    return replace(
        annotations,
        beat_times_s=annotations.beat_times_s[kept],
        beat_symbols=annotations.beat_symbols[kept],
        rhythms=[(start_s, end_s, "VF"), *annotations.rhythms],
        bracketed=[(start_s, end_s), *annotations.bracketed],
    )


def _ventricular_beat(size: float, random: Random) -> Floats:
    """Wide and slurred, with a T wave of the other sign."""
    width_s = between(random, 0.022, 0.06)
    beat = hump(BEAT, 0, width_s)
    for side in (-1, 1):
        at_s, height = side * random.uniform(0.02, 0.06), random.uniform(-0.5, 0.6)
        beat += height * hump(BEAT, at_s, width_s * random.uniform(0.4, 1))
    beat -= random.uniform(0.2, 0.9) * hump(BEAT, random.uniform(0.14, 0.26), random.uniform(0.04, 0.075))
    return np.asarray(beat / np.ptp(beat) * size * between(random, 0.5, 3) * random.choice([-1, 1]))


def ventricular_rhythm(count: int, random: Random) -> Floats:
    """One made-up beat over and over, at any rate. A slow one can be nearly as smooth as a sine wave."""
    ecg, interval_s = np.zeros(count), 60 / between(random, 70, 260)
    times_s = np.cumsum(
        random.normal(
            interval_s, interval_s / between(random, 12, 100), int(count / SAMPLE_RATE_HZ / interval_s) + 4
        )
    )
    beat = np.interp(BEAT / between(random, 1, max(4 * interval_s, 1)), BEAT, _ventricular_beat(1, random))
    sizes = random.normal(1, between(random, 0.02, 0.25), (len(times_s), 1))
    add_at(ecg, times_s - 2 * interval_s, BEAT, _hurried(beat, interval_s, random) * sizes)
    return ecg


def _hurried(beat: Floats, interval_s: float, random: Random) -> Floats:
    """The P wave and T wave close in on the QRS as the rate rises."""
    squeeze, qrs = (interval_s / 0.8) ** random.uniform(0.2, 0.8), np.clip(BEAT, -20, 20)
    level = beat - np.linspace(beat[0], beat[-1], len(beat))
    return np.asarray(
        np.interp(qrs + (BEAT - qrs) / squeeze, BEAT, level * scipy.signal.windows.tukey(len(beat), 0.2))
    )


def splice_runs(ecg: Floats, annotations: Annotations, random: Random) -> Annotations:
    """Overwrite a few stretches with one beat, repeated fast: the patient's own, or a made-up wide one.

    Databases that label beats hold little sustained tachycardia. Only records that mark some beat as
    ventricular are used, because others call every beat N.
    """
    times_s, symbols, rhythms = annotations.beat_times_s, annotations.beat_symbols, annotations.rhythms
    if "V" not in symbols:
        return annotations
    duration_s, original, size = len(ecg) / SAMPLE_RATE_HZ, ecg.copy(), size_of(ecg)
    alone = np.minimum(np.diff(times_s, prepend=0), np.diff(times_s, append=0) - 0.2) > 0.45
    usable = alone & (times_s > 1) & (times_s < duration_s - 1)
    donors = {symbol: times_s[usable & (symbols == symbol)] for symbol in "NV"}
    for start_s in np.arange(random.uniform(20, RUN_EVERY_S), duration_s - 50, RUN_EVERY_S):
        symbol, interval_s = str(random.choice(["N", "V", "V"])), between(random, *RUN_INTERVALS_S)
        if len(donors[symbol]) and (symbol == "N" or random.random() < 0.4):
            beat = original[int(random.choice(donors[symbol]) * SAMPLE_RATE_HZ) + BEAT]
        elif symbol == "V":
            beat = _ventricular_beat(size, random)
        else:
            continue
        count = int(between(random, *((10, 70) if symbol == "N" else (4, 30))))
        intervals_s = interval_s * random.normal(
            1, between(random, 0.01, 0.03 if symbol == "N" else 0.1), count
        )
        run_s = start_s + np.cumsum(intervals_s)
        before, after = np.searchsorted(times_s, [run_s[0] - 0.4, run_s[-1] + 0.6])
        if not 0 < before <= after < len(times_s):
            continue
        run_s += min(times_s[before - 1] + random.uniform(0.4, 0.7) - run_s[0], 0)
        first_s, last_s = times_s[before - 1] + 0.35, times_s[after] - 0.25
        part = ecg[max(int(first_s * SAMPLE_RATE_HZ), 0) : int(last_s * SAMPLE_RATE_HZ)]
        if not len(part):
            continue
        part[:] = np.linspace(part[0], part[-1], len(part))
        sizes = random.normal(1, 0.05 if symbol == "N" else 0.12, (count, 1))
        add_at(ecg, run_s, BEAT, _hurried(beat, interval_s, random) * sizes)
        times_s = np.concatenate([times_s[:before], run_s, times_s[after:]])
        symbols = np.concatenate([symbols[:before], [symbol] * count, symbols[after:]])
        if symbol == "V":
            rhythms = [(run_s[0], run_s[-1], MADE_UP_RUN), *rhythms]
    return replace(annotations, beat_times_s=times_s, beat_symbols=symbols, rhythms=rhythms)
