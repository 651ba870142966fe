"""The kinds that this board reports, and what their priorities ask of it. A set of kinds is a mask."""

import cardiolet_model as model

from cardiolet_firmware.layout import FIXED_KINDS

KINDS = FIXED_KINDS + tuple(name for name in model.KINDS if name not in FIXED_KINDS)
ADVISES = model.STREAMS[2] >= 0  # whether the model has the analysis on demand


def _with_priority(priority: str) -> int:
    return sum(1 << KINDS.index(name) for name, its in zip(model.KINDS, model.PRIORITIES) if its == priority)


LETHAL = _with_priority("high")
SERIOUS = LETHAL | _with_priority("medium")  # these get a strip
AUDIBLE = SERIOUS | _with_priority("low")
