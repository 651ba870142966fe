"""What tells an early beat from above the ventricles from a usual one, and from a beat of AF."""

import numpy as np

from cardiolet.reference.arrays import Floats, delayed
from cardiolet.reference.beats import Beats
from cardiolet.reference.features.registry import Columns, feature
from cardiolet.reference.rounding import FEATURE_STEP, RR_STEP_SAMPLES, Number, Rounded, running_mean, share
from cardiolet_codegen import design
from cardiolet_codegen.design import INTERVAL_LAGS, P_WAVE_SLOPES, TYPICAL_RR_SAMPLES


def _sinus_rhythm(intervals: Floats) -> Floats:
    """Before each beat: the interval of the rhythm that early beats break into, and how many have in a row.

    Which beats are early hangs on that interval, so it is counted in the device's own steps.
    """
    rows, sinus, run = [], 0, 0
    for number, before in enumerate(np.round(intervals / RR_STEP_SAMPLES).astype(int).tolist()):
        rows.append((sinus * RR_STEP_SAMPLES, run))
        if number < design.LEARNING_BEATS:
            sinus += (before - sinus) // (number + 1)
        elif 16 * before < design.EARLY_SIXTEENTHS * sinus:
            sinus, run = (
                sinus + (before - sinus) // design.EARLY_BEATS,
                min(run + 1, design.LONGEST_EARLY_RUN),
            )
        else:  # the pause after an early beat is no sinus interval either
            sinus, run = sinus + min(before - sinus, sinus // 8) // design.FEW_BEATS, 0
    return np.array(rows).reshape(-1, 2).T


def _mean(values: Number, step: float) -> Rounded:
    return running_mean(values, design.RHYTHM_BEATS, step)


@feature("beat")
def prematurity(beats: Beats) -> Columns:
    """The intervals around the beat, against the sinus rhythm and against how much that wanders."""
    before, after = beats.rr_before, beats.rr_after
    earlier, earliest = delayed(before), delayed(before, 2)
    sinus, run = _sinus_rhythm(before)
    slow = TYPICAL_RR_SAMPLES + running_mean(before - TYPICAL_RR_SAMPLES, design.SLOW_BEATS, RR_STEP_SAMPLES)
    change = np.minimum(abs(before - earlier), abs(earlier - earliest))
    jitter = _mean(np.minimum(change, design.MOST_JITTER_SAMPLES), RR_STEP_SAMPLES)
    sinus_deviation = _mean(np.minimum(abs(before - sinus), design.MOST_JITTER_SAMPLES // 2), RR_STEP_SAMPLES)
    steps = {
        "early": sinus - before,
        "drop": earlier - before,
        "rise": after - before,
        "fall": before - after,
    }
    pairs: dict[str, tuple[Number, Number]] = {
        "before_vs_sinus": (before, sinus),
        "after_vs_sinus": (after, sinus),
        "earlier_vs_sinus": (earlier, sinus),
        "earliest_vs_sinus": (earliest, sinus),
        "before_vs_slow": (before, slow),
        "sinus_vs_slow": (sinus, slow),
        "jitter": (jitter, design.MOST_JITTER_SAMPLES),
        "sinus_deviation": (sinus_deviation, design.MOST_JITTER_SAMPLES),
        **{f"{name}_vs_jitter": (np.maximum(step, 0), jitter + 2) for name, step in steps.items()},
    }
    return {name: share(*pair, RR_STEP_SAMPLES) for name, pair in pairs.items()} | {
        "early_run": share(run, 4, 1 / 128),
        "early_share": _mean(1.0 * (run > 0), FEATURE_STEP),
    }


@feature("beat")
def steadiness(beats: Beats) -> Columns:
    """How often of late an interval has matched an earlier one, and how steadily a P wave has recurred."""
    before = beats.rr_before
    gaps = [256 * abs(before - delayed(before, lag)) // before for lag in INTERVAL_LAGS]
    nearest = np.minimum(np.min(gaps, axis=0), 16) / 16
    slopes = np.diff(beats.waves[:, : P_WAVE_SLOPES + 1])
    means = running_mean(slopes, design.MANY_BEATS, FEATURE_STEP)
    deviations = abs(means - slopes).sum()
    scatter = running_mean(deviations, design.MANY_BEATS, FEATURE_STEP)
    return {
        "nearest": _mean(nearest, FEATURE_STEP),
        "nearest_lately": running_mean(nearest, design.FEW_BEATS, FEATURE_STEP),
        **{
            f"lag_{lag}_within_{tolerance}": _mean(1.0 * (gaps[lag - 1] < tolerance), FEATURE_STEP)
            for lag, tolerance in design.STEADY_MATCHES
        },
        "p_wave_steady": share(abs(means).sum(), scatter, FEATURE_STEP),
        "p_wave_deviation": share(deviations, scatter, FEATURE_STEP),
    }
