"""What tells a ventricular beat from a usual one, and both from an artifact."""

from collections.abc import Iterator

import numpy as np

from cardiolet.reference.arrays import Floats, delayed, running_mean, share
from cardiolet.reference.beats import QRS_PART, Beats
from cardiolet.reference.features.registry import feature
from cardiolet.reference.templates import AMPLITUDE, MARGIN, TIMELINESS, WAVE, WIDTH, match_templates
from cardiolet_codegen.design import (
    LONGEST_RR_SAMPLES,
    MOVE_PARTS,
    TYPICAL_RR_SAMPLES,
    USUAL_DISTANCE,
    WAVE_PARTS,
)


@feature("beat")
def timing(beats: Beats) -> Floats:
    """The intervals on either side, against each other and the recent ones."""
    before, after, mean = beats.rr_before, beats.rr_after, beats.rr_mean
    unrest = running_mean(np.abs(before - mean), 16)
    pairs: list[tuple[Floats, Floats | int]] = [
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


def _comparison(waves: Floats, usual: Floats) -> Iterator[Floats]:
    """For each part: how unlike its slopes are to the usual ones, and how steep and bent against them."""
    both = np.array([waves, usual])
    slopes = np.diff(both, prepend=0)
    bends = np.diff(slopes, prepend=0)
    for start, stop in WAVE_PARTS:
        own, other = slopes[..., start:stop]
        yield share(np.abs(own - other).sum(axis=1), np.abs(own + other).sum(axis=1))
        yield share(*np.abs(slopes[..., start:stop]).sum(axis=2))
        yield share(*np.abs(bends[..., start:stop]).sum(axis=2))


def _usual_rhythm(beats: Beats, like_usual: np.ndarray) -> tuple[Floats, Floats]:
    """The interval between usual beats so far, and the time since the last of them."""
    intervals, waits = np.empty((2, len(like_usual)))
    interval, wait = float(TYPICAL_RR_SAMPLES), 0.0
    for number, (before, usual) in enumerate(zip(beats.rr_before.tolist(), like_usual.tolist(), strict=True)):
        intervals[number], waits[number] = interval, min(wait + before, LONGEST_RR_SAMPLES)
        if usual and not wait:
            interval += (before - interval) / 4
        wait = 0.0 if usual else waits[number]
    return intervals, waits


@feature("beat")
def likeness(beats: Beats) -> Floats:
    """The beat, and the template that it joins, against the patient's usual beat and its rhythm."""
    matches = match_templates(beats)
    usual = matches.usual[:, WAVE]
    distance = np.abs(beats.waves - usual)[:, QRS_PART].mean(axis=1)
    interval, wait = _usual_rhythm(beats, (distance < USUAL_DISTANCE) | (matches.is_usual > 0))
    before, after = beats.rr_before, beats.rr_after
    return np.column_stack(
        [
            *_comparison(beats.waves, usual),
            distance,
            delayed(distance),
            running_mean(distance, 16),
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
            *(
                share(span, interval)
                for span in (before, after, wait, (before + after) / 2, (wait + after) / 2)
            ),
        ]
    )


@feature("beat")
def morphology(beats: Beats) -> Floats:
    """The beat on its own: its width, and how much it moves in each part, whatever its polarity."""
    moves = np.abs(np.diff(beats.waves))
    return np.column_stack([beats.widths, *(moves[:, start:stop].mean(axis=1) for start, stop in MOVE_PARTS)])
