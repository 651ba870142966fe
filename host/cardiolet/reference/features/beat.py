"""What tells a ventricular beat from a usual one, and both from an artifact."""

from collections.abc import Mapping

import numpy as np

from cardiolet.reference.arrays import Floats, delayed
from cardiolet.reference.beats import QRS_PART, Beats
from cardiolet.reference.features.registry import Columns, feature
from cardiolet.reference.rounding import (
    ECG_STEP_UV,
    ENVELOPE_STEP_UV,
    FEATURE_STEP,
    RR_STEP_SAMPLES,
    Number,
    Rounded,
    running_mean,
    share,
)
from cardiolet.reference.shapes import AMPLITUDE, MARGIN, TIMELINESS, WAVE, WIDTH, match_shapes
from cardiolet_codegen import design
from cardiolet_codegen.design import (
    LONGEST_RR_SAMPLES,
    MOVE_PARTS,
    TYPICAL_RR_SAMPLES,
    USUAL_DISTANCE,
    WAVE_PART_NAMES,
    WAVE_PARTS,
)

_WEIGHT_STEP = 2.0**-17


def _rr_shares(pairs: Mapping[str, tuple[Number, Number]]) -> dict[str, Rounded]:
    return {name: share(*pair, RR_STEP_SAMPLES) for name, pair in pairs.items()}


@feature("beat")
def timing(beats: Beats) -> Columns:
    """The intervals on either side, against each other and the recent ones."""
    before, after, mean = beats.rr_before, beats.rr_after, beats.rr_mean
    deviation = abs(before - mean)
    mean_deviation = running_mean(deviation, design.MANY_BEATS, RR_STEP_SAMPLES)
    return _rr_shares(
        {
            "before_vs_mean": (before, mean),
            "after_vs_mean": (after, mean),
            "before_vs_after": (before, after),
            "both_vs_mean": (before + after, 2 * mean),
            "before_vs_earlier": (before, delayed(before)),
            "before_vs_typical": (before, TYPICAL_RR_SAMPLES),
            "after_vs_typical": (after, TYPICAL_RR_SAMPLES),
            "mean_deviation": (mean_deviation, Rounded(mean / 8).rounded_down(RR_STEP_SAMPLES)),
            "deviation": (deviation, mean_deviation + design.LEAST_DEVIATION_SAMPLES),
        }
    )


@feature("beat")
def certainty(beats: Beats) -> Columns:
    """How sure the QRS head was of this beat and those around it, and its height against theirs."""
    followed = beats.rr_after < LONGEST_RR_SAMPLES
    next_margins, next_heights = (
        np.append(values, 0)[1:] * followed for values in (beats.margins, beats.heights)
    )
    return {
        "margin": beats.margins,
        "earlier_margin": delayed(beats.margins),
        "next_margin": next_margins,
        "mean_margin": running_mean(beats.margins, design.FEW_BEATS, FEATURE_STEP),
        "height_vs_earlier": share(beats.heights, delayed(beats.heights), ENVELOPE_STEP_UV),
        "height_vs_next": share(beats.heights, next_heights, ENVELOPE_STEP_UV),
    }


def _comparison(waves: Floats, usual: Floats) -> dict[str, Rounded]:
    """For each part: how unlike its slopes are to the usual ones, and how steep and bent against them."""
    slopes = np.diff([waves, usual], prepend=0)
    bends = np.diff(slopes, prepend=0)
    columns = {}
    for part, (start, stop) in zip(WAVE_PART_NAMES, WAVE_PARTS, strict=True):
        own, other = slopes[..., start:stop]
        pairs = {
            "unlike": (own - other, own + other),
            "steepness": (own, other),
            "bend": tuple(bends[..., start:stop]),
        }
        for name, pair in pairs.items():
            first, second = np.abs(pair).sum(axis=2)
            columns[f"{part}_{name}"] = share(first, second, FEATURE_STEP)
    return columns


def _usual_rhythm(beats: Beats, like_usual: np.ndarray) -> Columns:
    """This beat's intervals, and the wait since the last usual beat, against the interval between those."""
    intervals, waits = np.empty((2, len(like_usual)))
    interval, wait = float(TYPICAL_RR_SAMPLES), 0.0
    for number, (before, usual) in enumerate(zip(beats.rr_before.tolist(), like_usual.tolist(), strict=True)):
        intervals[number], waits[number] = interval, min(wait + before, LONGEST_RR_SAMPLES)
        if usual and not wait:
            interval += (before - interval) / design.USUAL_INTERVALS
        wait = 0.0 if usual else waits[number]
    spans = {"before": beats.rr_before, "after": beats.rr_after, "wait": waits}
    one = Rounded(intervals).rounded_down((design.USUAL_INTERVALS - 1) * RR_STEP_SAMPLES)
    pairs = {f"{name}_vs_usual": (span, one) for name, span in spans.items()}
    for name in ("before", "wait"):
        pairs[f"{name}_and_after_vs_usual"] = (spans[name] + beats.rr_after, 2 * one)
    return _rr_shares(pairs)


@feature("beat")
def likeness(beats: Beats) -> Columns:
    """The beat, and the shape that it joins, against the patient's usual beat and its rhythm."""
    matches = match_shapes(beats)
    own, usual = matches.own, matches.usual
    distance = Rounded(np.abs(beats.waves - usual[:, WAVE]))[:, QRS_PART].mean().rounded_down(FEATURE_STEP)
    return {
        **_comparison(beats.waves, usual[:, WAVE]),
        "distance": distance,
        "earlier_distance": distance.delayed(),
        "mean_distance": running_mean(distance, design.MANY_BEATS, FEATURE_STEP),
        "amplitude_vs_usual": share(beats.amplitudes, usual[:, AMPLITUDE], ECG_STEP_UV),
        "width_vs_usual": share(beats.widths, usual[:, WIDTH], FEATURE_STEP),
        "own_width_vs_usual": share(own[:, WIDTH], usual[:, WIDTH], FEATURE_STEP),
        "usual_width": usual[:, WIDTH],
        "own_timeliness": own[:, TIMELINESS],
        "usual_timeliness": usual[:, TIMELINESS],
        "own_margin": own[:, MARGIN],
        "own_weight": share(matches.own_weight.rounded_down(_WEIGHT_STEP), design.RARE_SHARE, _WEIGHT_STEP),
        "usual_weight": matches.usual_weight.rounded_down(FEATURE_STEP),
        "is_usual": matches.is_usual,
        "novelty": matches.novelty,
        "mean_novelty": running_mean(matches.novelty, design.FEW_BEATS, FEATURE_STEP),
        **_usual_rhythm(beats, (distance.values < USUAL_DISTANCE) | (matches.is_usual > 0)),
    }


@feature("beat")
def morphology(beats: Beats) -> Columns:
    """The beat on its own: its width, and how much it moves in each part, whatever its polarity."""
    moves = Rounded(np.abs(np.diff(beats.waves)))
    return {
        "width": beats.widths,
        **{
            f"moves_{start}_to_{stop}": moves[:, start:stop].mean().rounded_down(FEATURE_STEP)
            for start, stop in MOVE_PARTS
        },
    }
