"""Running shapes of the patient's beats, and which is the usual one. Twin: `shapes.py.j2`."""

from dataclasses import dataclass

import numpy as np

from cardiolet.reference.arrays import Floats
from cardiolet.reference.beats import QRS_PART, Beats
from cardiolet.reference.rounding import ECG_STEP_UV, FEATURE_STEP, RR_STEP_SAMPLES, Rounded, share
from cardiolet_codegen import design
from cardiolet_codegen.design import SHAPE_RADIUS, SHAPES, UNUSUAL_BEATS, WAVE_OFFSETS

# A shape is a mean wave, followed by the means of these.
WAVE = slice(len(WAVE_OFFSETS))
AMPLITUDE, WIDTH, TIMELINESS, MARGIN = range(WAVE.stop, WAVE.stop + 4)

_MEAN_ERRORS = np.where(np.arange(MARGIN + 1) == AMPLITUDE, ECG_STEP_UV, FEATURE_STEP) / 2
# Weights and votes have 27 fraction bits, and each rounding of their decay lasts as long as they remember.
_WEIGHT_ERROR, _VOTES_ERROR = design.WEIGHT_BEATS * 2.0**-27, design.VOTE_BEATS * 2.0**-27
_SQUARE_STEP, _MERIT_STEP = 2.0**-14, 2.0**-13


@dataclass
class Matches:
    """For each beat, its own shape and the usual one, both just after it was added."""

    own: Floats
    usual: Floats
    own_weight: Rounded  # the recent share of beats
    usual_weight: Rounded
    novelty: Floats  # the distance to the nearest shape, before it was added
    is_usual: Floats


@dataclass
class _UnusualRun:
    beats: int = 0  # unusual ones of late; any other takes two away
    usual_rr: int = 0

    @property
    def is_on(self) -> bool:
        return self.beats >= UNUSUAL_BEATS

    def takes(self, rr: int, wide: bool, from_usual: Floats, wider: bool) -> bool:
        """A patient who turns over in a tachycardia gets a new shape that is neither early nor wider."""
        unlike = (
            rr < design.UNUSUAL_RR_SAMPLES
            and from_usual > int(design.UNUSUAL_DISTANCE / FEATURE_STEP) * FEATURE_STEP
        )
        if (wide and rr < design.RAPID_RR_SAMPLES) or (unlike and (8 * rr < 7 * self.usual_rr or wider)):
            self.beats = min(self.beats + 1, 2 * UNUSUAL_BEATS)
            return self.is_on
        self.beats, self.usual_rr = max(self.beats - 2, 0), (3 * self.usual_rr + rr) // 4
        return False


def match_shapes(beats: Beats) -> Matches:
    trace = beats.trace("beat.shapes")
    timeliness = trace.settle("timeliness", share(beats.rr_before, beats.rr_mean, RR_STEP_SAMPLES))
    rows = np.column_stack([beats.waves, beats.amplitudes, beats.widths, timeliness, beats.margins])
    shapes = np.zeros((SHAPES, rows.shape[1]))
    weights, votes, counts = np.zeros((3, SHAPES))
    own, usual = np.empty((2, *rows.shape))
    facts = np.empty((len(rows), 4))
    leader, run = 0, _UnusualRun()
    for number, row in enumerate(rows):
        if frames_off := beats.frames_off[number]:
            beats.remembered[number] = frames_off < design.SHORT_LEAD_OFF_FRAMES and run.is_on
            if not beats.remembered[number]:
                weights[:] = votes[:] = counts[:] = 0
        sizes = shapes[:, AMPLITUDE]
        distances = np.abs(shapes[:, QRS_PART] - row[QRS_PART]).sum(axis=1) / len(design.QRS_OFFSETS)
        distances += np.abs(sizes - row[AMPLITUDE]) / (sizes + row[AMPLITUDE]) / 2
        error = 2 * FEATURE_STEP + ECG_STEP_UV / row[AMPLITUDE] / 2
        novelty = trace.step("novelty", distances.min(), error)
        if novelty > SHAPE_RADIUS:
            kept = (np.arange(SHAPES) == leader) * bool(run.beats)
            chosen = trace.choose("own", -weights - 2 * kept, _WEIGHT_ERROR * (counts > 0))
            weights[chosen] = votes[chosen] = counts[chosen] = 0
        else:
            chosen = trace.choose("own", -distances, error)
        apart = trace.step("from_usual", distances[leader], error) * (counts[leader] >= UNUSUAL_BEATS)
        if counts[leader] < UNUSUAL_BEATS and row[AMPLITUDE] > design.P_WAVE_RATIO * sizes[leader]:
            votes[leader] = 0
        wider = 4 * row[WIDTH] > 5 * shapes[leader, WIDTH]
        in_run = run.takes(int(beats.rr_before[number]), beats.wide[number], apart, wider)
        counts[chosen] = min(counts[chosen] + 1, design.SHAPE_BEATS)
        beats.recurring[number] = in_run and counts[chosen] >= UNUSUAL_BEATS
        mean = shapes[chosen] + (row - shapes[chosen]) / counts[chosen]
        shapes[chosen] = trace.step("mean", mean, _MEAN_ERRORS)
        weights *= 1 - 1 / design.WEIGHT_BEATS
        weights[chosen] += 1 / design.WEIGHT_BEATS
        if not in_run:
            vote = design.VOTE_SLOPE * row[TIMELINESS] - design.VOTE_OFFSET
            votes *= 1 - 1 / design.VOTE_BEATS
            votes[chosen] += min(max(vote, design.LEAST_VOTE), 1) / design.VOTE_BEATS
        trace.step("votes", votes[chosen], _VOTES_ERROR)
        squares = (shapes[:, WIDTH] + design.WIDTH_MARGIN) ** 2
        merits = votes / squares
        errors = (_VOTES_ERROR + merits * _SQUARE_STEP) / (squares - _SQUARE_STEP) + _MERIT_STEP
        leader = trace.choose("usual", merits, errors)
        own[number], usual[number] = shapes[chosen], shapes[leader]
        facts[number] = weights[chosen], weights[leader], novelty, chosen == leader
    own_weight, usual_weight, novelties, is_usual = facts.T
    return Matches(
        own,
        usual,
        Rounded(own_weight, _WEIGHT_ERROR),
        Rounded(usual_weight, _WEIGHT_ERROR),
        novelties,
        is_usual,
    )
