"""What tells ventricular rhythms and noise from an organised ECG, without relying on beats."""

from functools import partial

import numpy as np

from cardiolet.reference.arrays import delayed
from cardiolet.reference.features.registry import Columns, by_name, feature
from cardiolet.reference.rounding import ECG_STEP_UV, FEATURE_STEP, Rounded, joined, share
from cardiolet.reference.signal import BAND_DECIMATIONS
from cardiolet.reference.windows import GAP_STEP_UV, Windows
from cardiolet_codegen.design import (
    ACTIVITY_PARTS,
    ACTIVITY_SIZE_UV,
    ACTIVITY_SOURCES,
    BAND_NAMES,
    BEND_SOURCES,
    BURST_PARTS,
    REPEAT_RANGES,
    STEP_SAMPLES,
)

_MEAN_STEP_UV = ECG_STEP_UV / 32


@feature("window")
def band_energies(windows: Windows) -> Columns:
    """The energy of each wavelet band from 45 Hz down, against the mean of the six."""
    bands = zip(windows.signal.bands(windows.group.wavelet), BAND_DECIMATIONS, strict=True)
    sizes = [windows.last(np.abs(band), windows.group.window_samples, every) for band, every in bands]
    # The device drops low bits until the largest fits in twelve, and squares what is left.
    top = np.max([band.max(axis=1, keepdims=True) for band in sizes], axis=0)
    step = ECG_STEP_UV * 2 ** np.maximum(np.frexp(top / ECG_STEP_UV)[1] - 12, 0)
    energies = joined(
        np.column_stack, [Rounded(band).rounded_down(step - ECG_STEP_UV).squared().mean() for band in sizes]
    )
    energies = energies.rounded_down(3 * step**2)
    return by_name(BAND_NAMES, share(energies, energies.mean(keepdims=True).rounded_down(step**2), step**2))


@feature("window")
def activity(windows: Windows) -> Columns:
    """How much of the time the signal, its slope and the Haar envelope are near their peaks, and how often.

    An organised ECG rests between complexes; fibrillation never does. Each hop is measured against the
    peak of itself and the one before, and the window is the mean of its hops.
    """
    return _activity(windows, {})


@feature("window")
def fine_activity(windows: Windows) -> Columns:
    """`activity`, and the same of the signal's bends, in which a small QRS stands out from slow waves."""
    return _activity(windows, BEND_SOURCES)


def _activity(windows: Windows, bends: dict[str, int]) -> Columns:
    group, coarse = windows.group, windows.signal.coarse
    steps = group.hop_samples // STEP_SAMPLES
    sources = (
        Rounded(coarse),
        Rounded(coarse - delayed(coarse)),
        Rounded(windows.signal.envelope / 2).rounded_down(ECG_STEP_UV),
        *(Rounded(coarse - 2 * delayed(coarse, lag) + delayed(coarse, 2 * lag)) for lag in bends.values()),
    )
    hops: dict[str, Rounded] = {}
    means, peaks = {}, {}
    for name, source in zip((*ACTIVITY_SOURCES, *bends), sources, strict=True):
        sizes = abs(source).through(partial(windows.last, samples=group.hop_samples, decimation=STEP_SAMPLES))
        peak = peaks[name] = joined(np.column_stack, [sizes.max(), sizes.max().delayed()]).max()
        means[name] = sizes.mean().rounded_down(_MEAN_STEP_UV)
        over = {part: sizes > peak[:, None] / part for part in ACTIVITY_PARTS}
        counts = {f"over_{part}": above.sum() for part, above in over.items()}
        counts["bursts"] = _bursts(1 - over[BURST_PARTS[0]], over[BURST_PARTS[1]])
        hops |= {
            f"{name}_{kind}": share(count, steps - count, FEATURE_STEP) for kind, count in counts.items()
        }
        hops[f"{name}_mean_vs_peak"] = share(means[name], peak, _MEAN_STEP_UV)
    pairs = {
        "slope_vs_signal": (means["slope"], means["signal"]),
        "envelope_vs_slope": (means["envelope"], means["slope"]),
        "peak_slope_vs_signal": (peaks["slope"], peaks["signal"]),
        "size": (peaks["signal"], Rounded(ACTIVITY_SIZE_UV)),
        "change": (abs(means["signal"] - means["signal"].delayed()), means["signal"]),
        **{f"{name}_vs_slope": (means[name], means["slope"]) for name in bends},
    }
    hops |= {name: share(*pair, _MEAN_STEP_UV) for name, pair in pairs.items()}
    table = joined(np.column_stack, list(hops.values()))
    recent = joined(
        np.array, [table.delayed(lag) for lag in range(group.window_samples // group.hop_samples)]
    )
    return by_name(hops, recent.mean(axis=0).rounded_down(FEATURE_STEP))


def _bursts(low: Rounded, high: Rounded) -> Rounded:
    """Rises from low to high. A step that may be either can make or break one."""
    count, rested = np.zeros(len(low)), np.zeros(len(low), dtype=bool)
    for is_low, is_high in zip(low.values.T > 0, high.values.T > 0, strict=True):
        count += rested & is_high
        rested = is_low | (rested & ~is_high)
    return Rounded(count, lambda: (low + high).error.sum(axis=1))


@feature("window")
def periodicity(windows: Windows) -> Columns:
    """How nearly the signal repeats itself, and how nearly it mirrors itself, over ranges of lags."""
    gaps = windows.gaps
    extremes = {f"repeats_{start}_to_{stop}": gaps[:, start:stop].min() for start, stop in REPEAT_RANGES}
    extremes |= {f"mirrors_{start}_to_{stop}": gaps[:, start:stop].max() for start, stop in REPEAT_RANGES}
    mean = gaps.mean().rounded_down(GAP_STEP_UV)
    return {name: share(gap, mean, GAP_STEP_UV) for name, gap in extremes.items()}
