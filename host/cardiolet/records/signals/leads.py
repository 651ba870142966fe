"""Finding the ECG among a file's signals."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from cardiolet.errors import CardioletError
from cardiolet.records.signals.looks import is_clock, is_rival, looks_like_ecg
from cardiolet.records.signals.recording import Signal
from cardiolet.records.signals.units import microvolts_per

_ECG = re.compile(
    r"e[ck]g|^(lead|ml)?[ _-]?(i{1,3}|av[rlf]|v[1-9]?r?|mcl\d?|c[mcs]\d)\+?$|^lead[ _]?\d$"
    r"|^noise\d$",  # nstdb's, which was recorded with ECG electrodes
    re.I,
)
_OTHER = re.compile(
    r"e[emo]g|eda|gsr|resp|pleth|ppg|pulse|bp|press|spo2|sao2|temp(?!o|s\b)|acc|gyro|marker|event|status|quality"
    r"|batt|(?<![a-z])(art|pap|cvp|hr|rr|bpm|rate|off|peaks?|time|timestamp|chin|[lr]oc)(?![a-z])"
    r"|^(fp|af|ft|fc|tp|cp|po|[ftcpo])([1-9]|10|z)\W*([a-z]{1,3}\d*)?$",  # the scalp's electrodes
    re.I,
)

# These say nothing against a record's only signal.
_UNTOLD = re.compile(r"(record \S+, )?signal \d+|", re.I)
_MOST_LISTED = 16


def is_ecg(name: str) -> bool:
    return bool(_ECG.search(name.strip())) and not is_other(name)


def is_other(name: str) -> bool:
    return bool(_OTHER.search(name))


def listing(names: Sequence[str]) -> str:
    return ", ".join(f"{number} ({name})" for number, name in enumerate(names))


def told_apart(names: Sequence[str]) -> list[str]:
    """A name that comes again is numbered: II, II #2."""
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return unique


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


def rhythm_lead(names: Sequence[str]) -> str | None:
    """II, as on a printed page, where the names are those of the six limb leads or of all twelve."""
    bare = [re.sub(r"^lead[ _]?", "", name.lower()) for name in names]
    standard = {"i", "ii"} <= set(bare) and ({"avr", "avl", "avf"} <= set(bare) or {"v1", "v6"} <= set(bare))
    return names[bare.index("ii")] if standard else None


def some_of(names: Sequence[str], numbers: Sequence[int]) -> str:
    listed = [f"{number} ({names[number]})" for number in numbers[:_MOST_LISTED]]
    return ", ".join(listed) + (f" and {len(numbers) - len(listed)} more" if numbers[_MOST_LISTED:] else "")


def _by_looks(
    names: Sequence[str], candidates: list[int], opened: Callable[[int], Signal], fs: float | None
) -> Signal:
    chosen = next((number for number in candidates if looks_like_ecg(opened(number), fs)), None)
    if chosen is None:
        raise CardioletError(f"no signal looks like an ECG; give --lead one of {listing(names)}")
    signal = opened(chosen)
    rivals = []
    for number in candidates:
        with suppress(CardioletError):  # one that cannot be read is no rival
            rivals += [number] * (number != chosen and is_rival(opened(number), signal, fs))
    if rivals:
        choice = some_of(names, sorted([chosen, *rivals]))
        raise CardioletError(f"several signals could be the ECG; give --lead one of {choice}")
    if others := [number for number in range(len(names)) if number != chosen]:
        choice = some_of(names, others)
        note = f"{signal.lead} was taken for the ECG by its looks; --lead picks another: {choice}"
        return replace(signal, notes=(note, *signal.notes))
    return signal


def choose_lead(
    names: Sequence[str],
    units: Sequence[str | None],
    lead: str | None,
    opened: Callable[[int], Signal],
    fs: float | None = None,
) -> Signal:
    """The signal that --lead names, else the first that is named like an ECG, or that looks like one."""
    if lead is not None:
        return opened(find_lead(names, lead))
    voltages_first = sorted(range(len(names)), key=lambda number: not microvolts_per(units[number]))
    untold = [number for number in voltages_first if _UNTOLD.fullmatch(names[number].strip())]
    for number in [number for number in voltages_first if is_ecg(names[number])] + untold * (len(names) == 1):
        if not is_clock(signal := opened(number)):
            return signal
    possible = [number for number in voltages_first if microvolts_per(units[number]) or not units[number]]
    return _by_looks(names, [number for number in possible if not is_other(names[number])], opened, fs)


def choose_among(
    signals: Sequence[Signal], lead: str | None, fs: float | None, preferred: str | None = None
) -> Signal:
    """As `choose_lead`, but as in a table, the only one that is no clock needs no name."""
    names = [signal.lead for signal in signals]
    if lead is not None:
        return signals[find_lead(names, lead)]
    others = [signal for signal in signals if not is_clock(signal)]
    if len(others) == 1 and not is_other(others[0].lead):
        return others[0]
    signal = choose_lead(names, [signal.unit for signal in signals], preferred, signals.__getitem__, fs)
    if again := [number for number, name in enumerate(names) if name.startswith(f"{signal.lead} #")]:
        note = f"the file holds {signal.lead} more than once; --lead picks another: {some_of(names, again)}"
        return replace(signal, notes=(note, *signal.notes))
    return signal
