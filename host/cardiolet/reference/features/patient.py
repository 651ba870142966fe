"""What tells a QRS from this patient's P waves, peaked T waves and pacing spikes."""

import numpy as np

from cardiolet.reference.arrays import Floats, around, delayed
from cardiolet.reference.features.registry import Columns, feature
from cardiolet.reference.peaks import Peaks
from cardiolet.reference.probe import Trace
from cardiolet.reference.rounding import (
    ECG_STEP_UV,
    ENVELOPE_STEP_UV,
    RR_STEP_SAMPLES,
    Number,
    share,
)
from cardiolet_codegen import design


def _remember(peaks: Peaks, profiles: Floats, trace: Trace) -> tuple[Floats, Floats, np.ndarray]:
    """Before each peak: the height of the patient's QRS and P wave, and the number of the last such QRS.

    A peak that stands over its neighbours is taken for a QRS unless it is far lower than those before.
    Then it moves the height only if it has their profile, or is too large for a P wave. So a drop in gain is
    followed, and P waves that go on alone never are. After a lead-off, the patient may be another.
    """
    tops = np.column_stack([part.max(axis=1) for part in peaks.neighbours])
    dominant = np.all(peaks.heights[:, None] * design.DOMINANCE >= tops, axis=1).tolist()
    p_waves = around(peaks.signal.envelope, peaks.steps, [design.P_WAVE_STEP])[:, 0]
    rows = []
    level, p_level, known, error = 0.0, 0.0, -1, 0.0
    for number, (height, p_wave) in enumerate(zip(peaks.heights.tolist(), p_waves.tolist(), strict=True)):
        level = min(level, height) if peaks.frames_off[number] else level
        level, p_level = trace.step("level", (level or height, p_level), (error, error)).tolist()
        rows.append((level, p_level, known))
        error = 0.0
        if not dominant[number]:
            continue
        if tall := height * design.KNOWN_HEIGHT_RATIO > level:
            p_level += (p_wave - p_level) / design.KNOWN_PEAKS
            known = number
        if (
            tall
            or height > design.LARGEST_P_WAVE_UV
            or np.abs(profiles[number] - profiles[known] * (known >= 0)).sum() < design.KNOWN_PROFILE_DISTANCE
        ):
            level += (min(height, 2 * level) - level) / design.KNOWN_PEAKS
            error = ENVELOPE_STEP_UV
    levels, p_levels, knowns = np.reshape(rows, (-1, 3)).T
    return levels, p_levels, knowns.astype(np.int64)


@feature("peak")
def qrs_similarity(peaks: Peaks) -> Columns:
    """Its height against this patient's QRS and P wave, its profile against the last QRS, and its size."""
    trace = peaks.trace("qrs.memory")
    sizes = trace.settle("size", abs(peaks.slopes).sum())
    profiles = (peaks.slopes / (sizes[:, None] + ECG_STEP_UV)).rounded_down(1 / design.PROFILE_STEPS)
    profiles_seen = trace.settle("profile", profiles)
    levels, p_levels, known = _remember(peaks, profiles_seen, trace)
    known_profiles = np.where(known[:, None] < 0, 0, profiles_seen[known])
    others: dict[str, Number] = {
        "qrs": levels,
        "p_wave": p_levels,
        "largest_p_wave": design.LARGEST_P_WAVE_UV,
    }
    return {
        **{f"vs_{name}": share(peaks.heights, other, ENVELOPE_STEP_UV) for name, other in others.items()},
        "distance": np.abs(profiles_seen - known_profiles).sum(axis=1),
    }


@feature("peak")
def bend_and_gap(peaks: Peaks) -> Columns:
    """How sharply it bends, against its height and the peak before, and how soon it follows that peak."""
    centres, offsets = np.floor(peaks.positions).astype(np.int64), np.array(design.BEND_OFFSETS)

    def bends(lag: int) -> Floats:
        before, at, after = (around(peaks.signal.ecg, centres, offsets + step) for step in (-lag, 0, lag))
        return np.asarray(np.abs(before - 2 * at + after).sum(axis=1))

    fine, broad = map(bends, design.BEND_LAGS)
    gaps = np.diff(peaks.times, prepend=peaks.times[:1] - design.LONGEST_RR_SAMPLES)
    gaps = np.clip(gaps, 0, design.LONGEST_RR_SAMPLES)
    pairs = {
        "fine_vs_broad": (fine, broad),
        "broad_vs_height": (broad, 8 * peaks.heights),
        "broad_vs_earlier": (broad, delayed(broad)),
        "height_vs_earlier": (peaks.heights, delayed(peaks.heights)),
    }
    steps = (ECG_STEP_UV,) * 3 + (ENVELOPE_STEP_UV,)
    return {
        **{name: share(*pair, step) for (name, pair), step in zip(pairs.items(), steps, strict=True)},
        "gap": share(gaps, design.T_WAVE_SAMPLES, RR_STEP_SAMPLES),
        "earlier_gap": share(gaps, design.T_WAVE_SAMPLES, RR_STEP_SAMPLES).delayed(),
    }
