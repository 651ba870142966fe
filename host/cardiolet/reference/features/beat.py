"""What tells a ventricular beat from a usual one, and both from an artifact."""

import numpy as np

from cardiolet.reference.arrays import Floats, delayed, running_mean, share
from cardiolet.reference.beats import P_PART, QRS_PART, T_PART, Beats
from cardiolet.reference.features.registry import feature
from cardiolet.reference.templates import AMPLITUDE, MARGIN, TIMELINESS, WAVE, WIDTH, match_templates
from cardiolet_codegen.design import LONGEST_RR_SAMPLES, TYPICAL_RR_SAMPLES


@feature("beat")
def timing(beats: Beats) -> Floats:
    """The intervals on either side, against each other and the recent ones."""
    before, after, mean = beats.rr_before, beats.rr_after, beats.rr_mean
    unrest = running_mean(np.abs(before - mean), 16)
    pairs = [
        (before, mean),
        (after, mean),
        (before, after),
        (before + after, 2 * mean),
        (before, delayed(before)),
        (before, TYPICAL_RR_SAMPLES),
        (after, TYPICAL_RR_SAMPLES),
        (8 * unrest, mean),
        (np.abs(before - mean), unrest + 4),
    ]
    return np.column_stack([share(*pair) for pair in pairs])


@feature("beat")
def certainty(beats: Beats) -> Floats:
    """How sure the QRS head was of this beat and those around it, and its height against theirs."""
    followed = beats.rr_after < LONGEST_RR_SAMPLES
    next_margins, next_heights = (
        np.append(values, 0)[1:] * followed for values in (beats.margins, beats.heights)
    )
    return np.column_stack(
        [
            beats.margins,
            delayed(beats.margins),
            next_margins,
            running_mean(beats.margins, 8),
            share(beats.heights, delayed(beats.heights)),
            share(beats.heights, next_heights),
        ]
    )


def _distance(first: Floats, second: Floats) -> Floats:
    return np.asarray(np.abs(first - second).mean(axis=1))


def _unlikeness(first: Floats, second: Floats) -> Floats:
    """0 for equal slopes, 1 for opposite ones."""
    first, second = np.diff(first), np.diff(second)
    return share(np.abs(first - second).sum(axis=1), np.abs(first + second).sum(axis=1))


@feature("beat")
def likeness(beats: Beats) -> Floats:
    """The beat, and the template that it joins, against the patient's usual beat."""
    matches = match_templates(beats)
    waves, own, usual = beats.waves, matches.own[:, WAVE], matches.usual[:, WAVE]
    distance = _distance(waves[:, QRS_PART], usual[:, QRS_PART])
    return np.column_stack(
        [
            distance,
            delayed(distance),
            running_mean(distance, 16),
            *(_unlikeness(waves[:, part], usual[:, part]) for part in (P_PART, QRS_PART, T_PART)),
            *(_unlikeness(own[:, part], usual[:, part]) for part in (P_PART, QRS_PART, T_PART)),
            _distance(own[:, QRS_PART], usual[:, QRS_PART]),
            share(beats.amplitudes, matches.usual[:, AMPLITUDE]),
            share(beats.widths, matches.usual[:, WIDTH]),
            share(matches.own[:, WIDTH], matches.usual[:, WIDTH]),
            matches.usual[:, WIDTH],
            matches.own[:, TIMELINESS],
            matches.usual[:, TIMELINESS],
            matches.own[:, MARGIN],
            share(matches.own_weight, 1 / 16),
            matches.usual_weight,
            matches.is_usual,
            matches.novelty,
            running_mean(matches.novelty, 8),
        ]
    )


@feature("beat")
def morphology(beats: Beats) -> Floats:
    """The beat on its own: its width, and how much it moves in each part, whatever its polarity."""
    moves = np.abs(np.diff(beats.waves))
    parts = ((0, 5), (6, 10), (10, 13), (13, 15), (15, 16), (16, 18), (18, 21), (21, 25), (26, 31))
    return np.column_stack([beats.widths, *(moves[:, start:stop].mean(axis=1) for start, stop in parts)])
