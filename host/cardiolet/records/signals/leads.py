"""Finding the ECG among a file's signals."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from cardiolet.errors import CardioletError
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
_FEWEST_STEPS = 20  # in less, an ECG can rise all the way
_LOOK_S, _LOOKS, _USUAL_HZ = 10, 6, 360
_SPIKY = 5  # the kurtosis of an ECG's slopes is over this, and that of noise or an EEG near 3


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


def counts_up(values: np.ndarray) -> bool:
    """As a counter or a clock does, and no ECG."""
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) < _FEWEST_STEPS:
        return False
    rising = np.mean(steps >= 0) > 0.97 and np.sum(steps > 0) > max(3 * np.sum(steps < 0), _FEWEST_STEPS)
    return bool(rising or np.mean(steps == 1) > 0.7)


def looks_like_ecg(signal: Signal) -> bool:
    """Whether some stretch of it has sharp waves all along, with rests between them."""
    fs_hz = signal.fs_hz or _USUAL_HZ
    length, lag = round(_LOOK_S * fs_hz), max(round(fs_hz / 50), 1)
    for start in range(0, signal.count, max(length, signal.count // _LOOKS)):
        values = signal.fetch(start, min(start + length, signal.count))
        slopes = np.nan_to_num(values[lag:] - values[:-lag])
        if len(slopes) > fs_hz and slopes.any() and not counts_up(values):
            sizes = np.abs(slopes) / np.abs(slopes).max()
            throughout = min(part.max() for part in np.array_split(sizes, 4)) > 1 / 4
            if throughout and np.mean(sizes**4) > _SPIKY * np.mean(sizes**2) ** 2:
                return True
    return False


def choose_lead(
    names: Sequence[str], units: Sequence[str | None], lead: str | None, opened: Callable[[int], Signal]
) -> Signal:
    """The signal that --lead names, else the first that is named like an ECG, or that looks like one."""
    if lead is not None:
        return opened(find_lead(names, lead))
    voltages_first = sorted(range(len(names)), key=lambda number: not microvolts_per(units[number]))
    untold = [number for number in voltages_first if _UNTOLD.fullmatch(names[number].strip())]
    for number in [number for number in voltages_first if is_ecg(names[number])] + untold * (len(names) == 1):
        signal = opened(number)
        if not counts_up(signal.fetch(0, min(signal.count, _LOOK_S * _USUAL_HZ))):
            return signal
    for number in voltages_first:
        possible = microvolts_per(units[number]) or not units[number]
        if possible and not is_other(names[number]) and looks_like_ecg(signal := opened(number)):
            return signal
    raise CardioletError(f"no signal looks like an ECG; give --lead one of {listing(names)}")
