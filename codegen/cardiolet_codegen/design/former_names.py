"""Names that earlier releases used, which users' recipes, models, estimators and features may still hold."""

import re
from typing import Any

FEATURES = {
    "company": "recent_beats",
    "familiarity": "qrs_similarity",
    "stature": "relative_height",
    "succession": "bend_and_gap",
}
COLUMNS = {  # or words in them
    "familiar": "similar",
    "prematurity.stray": "prematurity.sinus_deviation",
    "steadiness.p_wave_stray": "steadiness.p_wave_deviation",
    "strangeness": "dissimilarity",
    "timing.surprise": "timing.deviation",
    "timing.unrest": "timing.mean_deviation",
}
CONSTANTS = {
    "COMPANY": "BEAT_MEASURES",
    "COMPANY_PAIRS": "BEAT_MEASURE_PAIRS",
    "FAMILIAR_BEATS": "MEAN_QRS_BEATS",
    "FAMILIAR_STRANGENESS": "SIMILAR_LIMIT",
    "FOREIGN_BEATS": "UNUSUAL_BEATS",
    "FOREIGN_DISTANCE": "UNUSUAL_DISTANCE",
    "FOREIGN_RR_SAMPLES": "UNUSUAL_RR_SAMPLES",
    "LEAST_UNREST_SAMPLES": "LEAST_DEVIATION_SAMPLES",
    "STROKE_REACH_SAMPLES": "PRODUCT_REACH_SAMPLES",
    "UNHEARD_TICKS": "UNDECIDED_TICKS",
}
SLOTS = {
    "_FOREIGN_BEATS": "_UNUSUAL_RUN_BEATS",
    "_LISTENING": "_HAS_TICKED",
    "_RR_STRAY": "_RR_SINUS_DEVIATION",
    "_RR_UNREST": "_RR_MEAN_DEVIATION",
}

OWN = "own:"  # before the name of a user's feature, where one of `FEATURES` has since taken that name
_HOMES = ("features.context", "features.patient", "features.peak")  # of those
_FORMER = {new: former for former, new in (FEATURES | COLUMNS).items()}
_WORDS = re.compile(f"(?<![a-z])({'|'.join(map(re.escape, _FORMER))})(?![a-z])")


def listed_as(name: str, module: str) -> str:
    """What a model calls the feature that a function or macro of this module gives."""
    return OWN + name if name in FEATURES.values() and module not in _HOMES else name


def formerly(value: Any) -> Any:
    """A column's name as earlier releases gave it; or any value, with the names in it so."""
    if type(value) is tuple:
        return tuple(map(formerly, value))
    if not isinstance(value, str):
        return value
    return (
        value.removeprefix(OWN) if value.startswith(OWN) else _WORDS.sub(lambda new: _FORMER[new[0]], value)
    )


def add_to(namespace: dict[str, Any]) -> None:
    """Let a module's or a template's constants and features be imported by their former names too."""
    for former, new in (FEATURES | CONSTANTS).items():
        if new in namespace:
            namespace.setdefault(former, formerly(namespace[new]))
