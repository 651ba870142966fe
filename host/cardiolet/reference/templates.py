"""Running templates of the patient's beats, and which is the usual one. Twin: `templates.py.j2`."""

from dataclasses import dataclass

import numpy as np

from cardiolet.reference.arrays import Floats
from cardiolet.reference.beats import QRS_PART, Beats
from cardiolet.reference.rounding import ECG_STEP_UV, FEATURE_STEP, RR_STEP_SAMPLES, Rounded, share
from cardiolet_codegen.design import TEMPLATE_RADIUS, TEMPLATES, WAVE_OFFSETS

# A template is a mean wave, followed by the means of these.
WAVE = slice(len(WAVE_OFFSETS))
AMPLITUDE, WIDTH, TIMELINESS, MARGIN = range(WAVE.stop, WAVE.stop + 4)

_MEAN_ERRORS = np.where(np.arange(MARGIN + 1) == AMPLITUDE, ECG_STEP_UV, FEATURE_STEP) / 2
# Weights and votes have 27 fraction bits, and each rounding of their decay lasts as long as they remember.
_WEIGHT_ERROR, _VOTES_ERROR = 128 * 2.0**-27, 512 * 2.0**-27
_SQUARE_STEP, _MERIT_STEP = 2.0**-14, 2.0**-13


@dataclass
class Matches:
    """For each beat, its own template and the usual one, both just after it was added."""

    own: Floats
    usual: Floats
    own_weight: Rounded  # the recent share of beats
    usual_weight: Rounded
    novelty: Floats  # the distance to the nearest template, before it was added
    is_usual: Floats


def match_templates(beats: Beats) -> Matches:
    trace = beats.trace("beat.shapes")
    timeliness = trace.settle("timeliness", share(beats.rr_before, beats.rr_mean, RR_STEP_SAMPLES))
    rows = np.column_stack([beats.waves, beats.amplitudes, beats.widths, timeliness, beats.margins])
    templates = np.zeros((TEMPLATES, rows.shape[1]))
    weights, votes, counts = np.zeros((3, TEMPLATES))
    own, usual = np.empty((2, *rows.shape))
    facts = np.empty((len(rows), 4))
    for number, row in enumerate(rows):
        sizes = templates[:, AMPLITUDE]
        distances = np.abs(templates[:, QRS_PART] - row[QRS_PART]).sum(axis=1) / 20
        distances += np.abs(sizes - row[AMPLITUDE]) / (sizes + row[AMPLITUDE]) / 2
        error = 2 * FEATURE_STEP + ECG_STEP_UV / row[AMPLITUDE] / 2
        novelty = trace.step("novelty", distances.min(), error)
        if novelty > TEMPLATE_RADIUS:
            chosen = trace.choose("own", -weights, _WEIGHT_ERROR * (counts > 0))
            weights[chosen] = votes[chosen] = counts[chosen] = 0
        else:
            chosen = trace.choose("own", -distances, error)
        counts[chosen] = min(counts[chosen] + 1, 16)
        mean = templates[chosen] + (row - templates[chosen]) / counts[chosen]
        templates[chosen] = trace.step("mean", mean, _MEAN_ERRORS)
        weights *= 127 / 128
        votes *= 511 / 512
        weights[chosen] += 1 / 128
        # In bigeminy the ectopic beats are as many as the usual ones, but early and wide.
        votes[chosen] += min(max(16 * row[TIMELINESS] - 6.75, 0.125), 1) / 512
        trace.step("votes", votes[chosen], _VOTES_ERROR)
        squares = (templates[:, WIDTH] + 1 / 16) ** 2
        merits = votes / squares
        errors = (_VOTES_ERROR + merits * _SQUARE_STEP) / (squares - _SQUARE_STEP) + _MERIT_STEP
        leader = trace.choose("usual", merits, errors)
        own[number], usual[number] = templates[chosen], templates[leader]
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
