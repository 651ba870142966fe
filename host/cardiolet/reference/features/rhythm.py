"""What tells ventricular rhythms and noise from an organised ECG, without relying on beats."""

import numpy as np

from cardiolet.reference.arrays import Floats, around, delayed, running_mean, share
from cardiolet.reference.features.registry import feature
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import BAND_LEVELS, REPEAT_LAGS, REPEAT_RANGES, STEP_SAMPLES


@feature("window")
def band_energies(windows: Windows) -> Floats:
    """The energy of each wavelet band from 45 Hz down, against the mean of the six."""
    levels = [*BAND_LEVELS, BAND_LEVELS[-1]]
    energies = np.column_stack(
        [
            (windows.last(band, windows.group.window_samples, 2**level) ** 2).mean(axis=1)
            for level, band in zip(levels, windows.signal.bands(windows.group.wavelet), strict=True)
        ]
    )
    return share(energies, energies.mean(axis=1, keepdims=True))


@feature("window")
def activity(windows: Windows) -> Floats:
    """How much of the time the signal, its slope and its curvature are near their peaks.

    An organised ECG rests between complexes; fibrillation never does. Each hop is measured against the
    peak of itself and the one before, and the window is the mean of its hops.
    """
    group, signal = windows.group, windows.signal.coarse
    columns, means, peaks = [], [], []
    for _ in range(3):
        sizes = np.abs(windows.last(signal, group.hop_samples, STEP_SAMPLES))
        peak = np.maximum(sizes.max(axis=1), delayed(sizes.max(axis=1)))
        means.append(sizes.mean(axis=1))
        peaks.append(peak)
        columns += [
            share(means[-1], peak),
            *((sizes > peak[:, None] / part).mean(axis=1) for part in (16, 6, 3)),
        ]
        signal = signal - delayed(signal)
    columns += [share(means[1], means[0]), share(means[2], means[1]), share(peaks[1], peaks[0])]
    columns += [share(peaks[0], 200), share(np.abs(means[0] - delayed(means[0])), means[0])]
    hops = np.column_stack(columns)
    return np.asarray(
        np.mean([delayed(hops, lag) for lag in range(group.window_samples // group.hop_samples)], 0)
    )


@feature("window")
def periodicity(windows: Windows) -> Floats:
    """How nearly the signal repeats itself, and how nearly it mirrors itself, over ranges of lags."""
    coarse, ends = windows.signal.coarse, windows.ends // STEP_SAMPLES
    offsets = np.arange(-(windows.group.hop_samples // STEP_SAMPLES), 0, 3)
    recent = around(coarse, ends, offsets)
    gaps = np.column_stack(
        [np.abs(recent - around(coarse, ends, offsets - lag)).mean(axis=1) for lag in REPEAT_LAGS]
    )
    gaps = running_mean(gaps, 2)
    extremes = [gaps[:, start:stop].min(axis=1) for start, stop in REPEAT_RANGES]
    extremes += [gaps[:, start:stop].max(axis=1) for start, stop in REPEAT_RANGES]
    return share(np.column_stack(extremes), gaps.mean(axis=1, keepdims=True))
