"""Finding the ECG among a file's signals."""

import re
from collections.abc import Sequence

from cardiolet.errors import CardioletError
from cardiolet.records.units import microvolts_per

_ECG = re.compile(
    r"e[ck]g|^(lead|ml)?[ _-]?(i{1,3}|av[rlf]|v[1-9]?r?|mcl\d?|c[mcs]\d)\+?$|^lead[ _]?\d$", re.I
)
_OTHER = re.compile(
    r"e[emo]g|eda|gsr|resp|pleth|ppg|pulse|bp|press|spo2|sao2|temp|acc|gyro|marker|event|status|quality"
    r"|batt|(?<![a-z])(art|pap|cvp|hr|rr|bpm|rate|off|peaks?|time|timestamp)(?![a-z])",
    re.I,
)


def is_ecg(name: str) -> bool:
    return bool(_ECG.search(name.strip())) and not is_other(name)


def is_other(name: str) -> bool:
    return bool(_OTHER.search(name))


def listing(names: Sequence[str]) -> str:
    return ", ".join(f"{number} ({name})" for number, name in enumerate(names))


def find_lead(names: Sequence[str], lead: str) -> int:
    """The signal that --lead names."""
    wanted = lead.strip().casefold()
    matches = [number for number, name in enumerate(names) if name.strip().casefold() == wanted]
    if len(matches) == 1:
        return matches[0]
    if wanted.isdecimal() and int(wanted) < len(names):
        return int(wanted)
    problem = f"{len(matches)} signals are named" if matches else "no signal is named"
    raise CardioletError(f"{problem} {lead!r}; give --lead one of {listing(names)}")


def choose_lead(names: Sequence[str], units: Sequence[str | None], lead: str | None) -> int:
    """The signal that --lead names, else the first that is named like an ECG, else the first voltage."""
    if lead is not None:
        return find_lead(names, lead)
    named = [number for number, name in enumerate(names) if is_ecg(name)]
    voltages = [
        number for number, name in enumerate(names) if microvolts_per(units[number]) and not is_other(name)
    ]
    if not named and not voltages:
        raise CardioletError(f"no signal looks like an ECG; give --lead one of {listing(names)}")
    return ([number for number in named if number in voltages] or named or voltages)[0]
