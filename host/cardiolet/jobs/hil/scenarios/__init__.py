"""The scenarios of `hil --suite`. Those of a rule lie on both sides of its limit."""

from cardiolet.jobs.simulator import Simulator

FAST, SHOCK, UNREAD = ("VT", "VFL", "VF"), ("SHOCK_ADVISED",), ("LEAD_OFF", "NOISE")
MEMORY = ("qrs_similarity",)  # the feature with which a model remembers the patient's QRS
ONSET_S = 20  # the clock's wrap, where there is one, comes about three seconds later


def sinus(until_s: float = ONSET_S, bpm: float = 75) -> Simulator:
    return Simulator().rhythm(until_s, bpm)
