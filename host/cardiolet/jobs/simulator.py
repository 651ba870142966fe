"""An ECG simulator. Its signals are textbook ones, and so no evidence of accuracy on patients."""

from collections.abc import Iterable
from copy import deepcopy
from functools import lru_cache
from typing import Self

import numpy as np

from cardiolet.records import Recording
from cardiolet.reference.arrays import Floats
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

# Gaussian waves: seconds from the QRS, width in seconds, and microvolts.
Shape = tuple[tuple[float, float, float], ...]
P_WAVE: Shape = ((-0.16, 0.025, 120),)
QRS: Shape = ((-0.025, 0.008, -90), (0, 0.011, 1100), (0.028, 0.01, -220))
T_WAVE: Shape = ((0.26, 0.05, 280),)
SINUS = P_WAVE + QRS + T_WAVE
VENTRICULAR: Shape = ((-0.02, 0.03, 1000), (0.025, 0.025, 550), (0.16, 0.055, -600))
FROM_THE_APEX: Shape = ((-0.01, 0.018, -1300), (0.03, 0.022, -700), (0.2, 0.05, 450))  # also ventricular
WIDE_SINUS: Shape = ((-0.2, 0.018, 160), (-0.02, 0.016, 900), (0.03, 0.02, 700), (0.24, 0.045, -300))
PACING_SPIKE: Shape = ((-0.05, 0.0015, 4000),)
_BREATH_HZ, _COMPRESSIONS_HZ, _RECOVERY_S = 0.25, 110 / 60, 1.5


def waves(time_s: Floats, beat_times_s: Iterable[float], shape: Shape) -> Floats:
    signal_uv = np.zeros(len(time_s))
    for beat_s in beat_times_s:
        near = slice(*np.searchsorted(time_s, (beat_s - 1, beat_s + 1)))
        for at_s, width_s, size_uv in shape:
            signal_uv[near] += size_uv * np.exp(-(((time_s[near] - beat_s - at_s) / width_s) ** 2) / 2)
    return signal_uv


def band_noise(count: int, random: np.random.Generator, hz: float, spread_hz: float) -> Floats:
    """Noise in a band around a dominant frequency, and a weak harmonic, with an RMS of one."""
    frequency_hz = np.fft.rfftfreq(count, 1 / SAMPLE_RATE_HZ)
    spectrum = sum(
        size * np.exp(-(((frequency_hz / harmonic - hz) / spread_hz) ** 2) / 2)
        for harmonic, size in ((1, 1), (2, 0.15))
    )
    wave = np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random(len(frequency_hz))), count)
    return np.asarray(wave / wave.std())


def breathing(time_s: Floats | float) -> Floats:
    return np.asarray(np.sin(2 * np.pi * _BREATH_HZ * time_s))


@lru_cache(maxsize=2)
def _baseline(seed: int, longest_s: int) -> tuple[Floats, Floats, np.random.Generator]:
    """The times, the signal with no heart, and the generator after that. Most scenarios share them."""
    random, time_s = np.random.default_rng(seed), np.arange(longest_s * SAMPLE_RATE_HZ) / SAMPLE_RATE_HZ
    return time_s, 50 * breathing(time_s) + random.normal(0, 5, len(time_s)), random


class Simulator:
    """A signal, built up a rhythm at a time. Each rhythm starts where the one before ended."""

    def __init__(self, seed: int = 0, longest_s: int = 600) -> None:
        self._time_s, baseline_uv, random = _baseline(seed, longest_s)
        self._signal_uv, self._random = baseline_uv.copy(), deepcopy(random)
        self._now_s = self._beat_s = 0.0

    def _between(self, start_s: float, end_s: float) -> slice:
        return slice(round(start_s * SAMPLE_RATE_HZ), round(end_s * SAMPLE_RATE_HZ))

    def beats(self, intervals_s: Iterable[float], shape: Shape = SINUS) -> Self:
        """One after each interval."""
        times_s = self._beat_s + np.cumsum(list(intervals_s))
        self._signal_uv += waves(self._time_s, times_s, shape)
        self._now_s = self._beat_s = float(times_s[-1])
        return self

    def rhythm(
        self,
        until_s: float,
        bpm: float,
        shape: Shape | None = None,
        *,
        sway: float = 0.02,
        scatter: float = 0,
    ) -> Self:
        """By default sinus rhythm, whose rate sways with breathing and whose waves close up as it rises."""
        intervals_s: list[float] = []
        while (time_s := self._beat_s + sum(intervals_s)) + 60 / bpm <= until_s:
            change = sway * breathing(time_s) + scatter * self._random.uniform(-1, 1)
            intervals_s.append(60 / bpm * float(1 + change))
        squeeze = min(1, np.sqrt(75 / bpm))
        sinus = QRS + tuple(
            (at_s * squeeze, width_s * squeeze, size) for at_s, width_s, size in P_WAVE + T_WAVE
        )
        return self.beats(intervals_s, shape or sinus)

    def rest(self, until_s: float) -> Self:
        self._now_s = self._beat_s = until_s
        return self

    def fibrillation(
        self, until_s: float, rms_uv: float = 350, hz: float = 5, spread_hz: float = 0.8
    ) -> Self:
        return self.noise(self._now_s + 0.3, until_s, rms_uv, hz, spread_hz).rest(until_s)

    def noise(self, start_s: float, end_s: float, rms_uv: float, hz: float, spread_hz: float) -> Self:
        part = self._signal_uv[self._between(start_s, end_s)]
        part += rms_uv * band_noise(len(part), self._random, hz, spread_hz)
        return self

    def sine(self, start_s: float, end_s: float, size_uv: float, hz: float) -> Self:
        span = self._between(start_s, end_s)
        self._signal_uv[span] += size_uv * np.sin(2 * np.pi * hz * (self._time_s[span] - start_s))
        return self

    def compressions(self, start_s: float, end_s: float, size_uv: float) -> Self:
        """Of the chest, from about peak to peak."""
        for harmonic, share in ((1, 0.45), (2, 0.15), (3, 0.05)):
            self.sine(start_s, end_s, share * size_uv, harmonic * _COMPRESSIONS_HZ)
        return self

    def recovery(self, start_s: float, end_s: float, level_uv: float) -> Self:
        """An amplifier drifts back from that level, and passes no ECG until the end."""
        span = self._between(start_s, end_s)
        self._signal_uv[span] = level_uv * np.exp((start_s - self._time_s[span]) / _RECOVERY_S)
        return self

    def scaled(self, gain: float, start_s: float = 0) -> Self:
        self._signal_uv[round(start_s * SAMPLE_RATE_HZ) :] *= gain
        return self

    def shifted(self, step_uv: float, start_s: float) -> Self:
        self._signal_uv[round(start_s * SAMPLE_RATE_HZ) :] += step_uv
        return self

    def stuck(self, start_s: float, end_s: float, level_uv: float = np.nan) -> Self:
        """At a rail, or with no level, not measured."""
        self._signal_uv[self._between(start_s, end_s)] = level_uv
        return self

    def recording(self, name: str) -> Recording:
        if round(self._now_s * SAMPLE_RATE_HZ) > len(self._signal_uv):
            raise ValueError(f"the signal lasts {self._now_s:g} s, which is more than longest_s")
        signal_uv = self._signal_uv[self._between(0, self._now_s + 0.5)]
        samples = np.nan_to_num(np.clip(np.round(signal_uv), -32767, 32767), nan=INVALID).astype(np.int16)
        return Recording(name, "synthetic", SAMPLE_RATE_HZ, "uV", True, samples)
