"""What tells ventricular rhythms and noise from an organised ECG, without relying on beats."""

import numpy as np

from cardiolet.reference.arrays import Floats, around, delayed, running_mean, share
from cardiolet.reference.features.registry import feature
from cardiolet.reference.signal import BAND_DECIMATIONS
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import ACTIVITY_PARTS, REPEAT_LAGS, REPEAT_RANGES, STEP_SAMPLES


@feature("window")
def band_energies(windows: Windows) -> Floats:
    """The energy of each wavelet band from 45 Hz down, against the mean of the six."""
    bands = zip(windows.signal.bands(windows.group.wavelet), BAND_DECIMATIONS, strict=True)
    energies = np.column_stack(
        [windows.last(band**2, windows.group.window_samples, every).mean(axis=1) for band, every in bands]
    )
    return share(energies, energies.mean(axis=1, keepdims=True))


@feature("window")
def activity(windows: Windows) -> Floats:
    """How much of the time the signal, its slope and the Haar envelope are near their peaks, and how often.

    An organised ECG rests between complexes; fibrillation never does. Each hop is measured against the
    peak of itself and the one before, and the window is the mean of its hops.
    """
    group, coarse = windows.group, windows.signal.coarse
    columns, means, peaks = [], [], []
    for source in (coarse, coarse - delayed(coarse), windows.signal.envelope / 2):
        sizes = np.abs(windows.last(source, group.hop_samples, STEP_SAMPLES))
        peak = np.maximum(sizes.max(axis=1), delayed(sizes.max(axis=1)))
        over = [sizes > peak[:, None] / part for part in ACTIVITY_PARTS]
        means.append(sizes.mean(axis=1))
        peaks.append(peak)
        columns += [
            *(above.mean(axis=1) for above in over),
            _bursts(~over[1], over[2]),
            share(means[-1], peak),
        ]
    columns += [share(means[1], means[0]), share(means[2], means[1]), share(peaks[1], peaks[0])]
    columns += [share(peaks[0], 200), share(np.abs(means[0] - delayed(means[0])), means[0])]
    hops = np.column_stack(columns)
    lags = range(group.window_samples // group.hop_samples)
    return np.asarray(np.mean([delayed(hops, lag) for lag in lags], axis=0))


def _bursts(low: np.ndarray, high: np.ndarray) -> Floats:
    """Rises from low to high, per step."""
    count, rested = np.zeros(len(low)), np.zeros(len(low), dtype=bool)
    for is_low, is_high in zip(low.T, high.T, strict=True):
        count += rested & is_high
        rested = is_low | (rested & ~is_high)
    return count / low.shape[1]


@feature("window")
def periodicity(windows: Windows) -> Floats:
    """How nearly the signal repeats itself, and how nearly it mirrors itself, over ranges of lags."""
    coarse, ends = windows.signal.coarse, windows.ends // STEP_SAMPLES
    offsets = np.arange(-(windows.group.hop_samples // STEP_SAMPLES), 0, 4)
    recent = around(coarse, ends, offsets)
    gaps = np.column_stack(
        [np.abs(recent - around(coarse, ends, offsets - lag)).mean(axis=1) for lag in REPEAT_LAGS]
    )
    gaps = running_mean(gaps, 2)
    extremes = [gaps[:, start:stop].min(axis=1) for start, stop in REPEAT_RANGES]
    extremes += [gaps[:, start:stop].max(axis=1) for start, stop in REPEAT_RANGES]
    return share(np.column_stack(extremes), gaps.mean(axis=1, keepdims=True))
