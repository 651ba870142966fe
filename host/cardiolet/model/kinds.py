"""The kinds of episode that every model names. docs/alarms.md says what raises and ends each."""

from typing import Literal, NamedTuple

# High sounds three times a second, and medium and low chirp. High and medium also get a strip.
Priority = Literal["high", "medium", "low", "silent"]


class Kind(NamedTuple):
    name: str
    priority: Priority
    silences: tuple[str, ...] = ()


_MINOR = ("BRADY", "TACHY", "AF")
STANDARD_KINDS = (
    Kind("VT", "high", _MINOR),
    Kind("VFL", "high", ("VT", "ASYSTOLE", "NOISE", *_MINOR)),
    Kind("VF", "high", ("VT", "ASYSTOLE", "NOISE", *_MINOR)),
    Kind("SHOCK_ADVISED", "high", ("ASYSTOLE", "NOISE", *_MINOR)),
    Kind("ASYSTOLE", "high", ("NOISE", *_MINOR)),
    Kind("BRADY", "medium"),
    Kind("TACHY", "medium"),
    Kind("AF", "silent"),
    Kind("NOISE", "silent", _MINOR),
    Kind("LEAD_OFF", "low", ("VT", "VFL", "VF", "SHOCK_ADVISED", "ASYSTOLE", "NOISE", *_MINOR)),
)
STANDARD_NAMES = tuple(kind.name for kind in STANDARD_KINDS)
LETHAL = tuple(kind.name for kind in STANDARD_KINDS if kind.priority == "high")
FROM_BEATS = ("VT", "ASYSTOLE", "BRADY", "TACHY", "NOISE", "LEAD_OFF")  # any model raises these
MOST_OWN_KINDS = 12  # a board keeps a set of kinds in one small integer


def rank(name: str) -> tuple[int, str]:
    """For sorting: the standard kinds in their order, and then any others by name."""
    return (STANDARD_NAMES.index(name) if name in STANDARD_NAMES else len(STANDARD_NAMES)), name
