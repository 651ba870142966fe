"""Running templates of the patient's beats, and which is the usual one. Twin: `templates.py.j2`."""

from dataclasses import dataclass

import numpy as np

from cardiolet.reference.arrays import Floats, share
from cardiolet.reference.beats import QRS_PART, Beats
from cardiolet_codegen.design import TEMPLATE_RADIUS, TEMPLATES, WAVE_OFFSETS

# A template is a mean wave, followed by the means of these.
WAVE = slice(len(WAVE_OFFSETS))
AMPLITUDE, WIDTH, TIMELINESS, MARGIN = range(WAVE.stop, WAVE.stop + 4)


@dataclass
class Matches:
    """For each beat, its own template and the usual one, both just after it was added."""

    own: Floats
    usual: Floats
    own_weight: Floats  # the recent share of beats
    usual_weight: Floats
    novelty: Floats  # the distance to the nearest template, before it was added
    is_usual: Floats


def match_templates(beats: Beats) -> Matches:
    timeliness = share(beats.rr_before, beats.rr_mean)
    rows = np.column_stack([beats.waves, beats.amplitudes, beats.widths, timeliness, beats.margins])
    templates = np.zeros((TEMPLATES, rows.shape[1]))
    weights, votes, counts = np.zeros((3, TEMPLATES))
    own, usual = np.empty((2, *rows.shape))
    facts = np.empty((len(rows), 4))
    for number, row in enumerate(rows):
        sizes = templates[:, AMPLITUDE]
        distances = np.abs(templates[:, QRS_PART] - row[QRS_PART]).sum(axis=1) / 20
        distances += np.abs(sizes - row[AMPLITUDE]) / (sizes + row[AMPLITUDE]) / 2
        chosen = distances.argmin()
        novelty = distances[chosen]
        if novelty > TEMPLATE_RADIUS:
            chosen = weights.argmin()
            weights[chosen] = votes[chosen] = counts[chosen] = 0
        counts[chosen] = min(counts[chosen] + 1, 16)
        templates[chosen] += (row - templates[chosen]) / counts[chosen]
        weights *= 127 / 128
        votes *= 511 / 512
        weights[chosen] += 1 / 128
        # In bigeminy the ectopic beats are as many as the usual ones, but early and wide.
        votes[chosen] += min(max(16 * row[TIMELINESS] - 6.75, 0.125), 1) / 512
        leader = (votes / (templates[:, WIDTH] + 1 / 16) ** 2).argmax()
        own[number], usual[number] = templates[chosen], templates[leader]
        facts[number] = weights[chosen], weights[leader], novelty, chosen == leader
    return Matches(own, usual, *facts.T)
