"""What a MATLAB file's other variables say about each signal: its rate, name and unit."""

import re
from collections.abc import Mapping

import numpy as np

from cardiolet.records.signals.leads import is_other
from cardiolet.records.signals.units import seconds_per

_RATE = re.compile(r"\b(fs|sf|sr|srate|sfreq|sampl[a-z]* ?(rate|freq[a-z]*))( hz)?\b")
_LABELS = re.compile(r"(.*\.)?((lead|ch|chan|channel|sig|signal)?_?(label|name)s?|leads|channels)", re.I)
_UNITS = re.compile(r"(.*\.)?units?", re.I)
_RATIOS = (1.01, 16)  # of two signals' lengths, if both were sampled all along at different rates


def _spaced(name: str) -> str:
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", " ", name).lower().replace("ekg", "ecg")


def _words(name: str) -> set[str]:
    """Other than those for a rate."""
    return set(_RATE.sub("", _spaced(name)).split())


def stated_rates_hz(variables: Mapping[str, np.ndarray]) -> dict[str, float]:
    scalars = {name: value.item() for name, value in variables.items() if value.size == 1}
    rates_hz = {
        name: float(value)
        for name, value in scalars.items()
        if isinstance(value, int | float) and _RATE.search(_spaced(name))
    }
    # Biopac's software gives the interval between samples.
    interval, unit_s = scalars.get("isi"), seconds_per(str(scalars.get("isi_units")))
    if not rates_hz and unit_s and isinstance(interval, int | float) and interval * unit_s > 0:
        return {"fs": round(1 / (interval * unit_s), 9)}
    return rates_hz


def own_rate_hz(
    name: str, counts: Mapping[str, int], rates_hz: Mapping[str, float]
) -> tuple[float | None, tuple[str, ...]]:
    """The rate whose name has most in common with a signal's, and notes. `counts` are their lengths."""
    words = _words(name)
    alike = {word for each, count in counts.items() if count == counts[name] for word in _words(each)}
    foreign = {word for each in counts for word in _words(each)} - alike
    allowed = words | (set() if is_other(name) else {"ecg"})
    fitting = {
        rate: len(_words(rate) & allowed)
        for rate in rates_hz
        if _words(rate.rpartition(".")[2]) <= allowed
        and not any(word in foreign or is_other(word) for word in _words(rate) - alike - allowed)
    }
    best = {rates_hz[rate] for rate, shared in fitting.items() if shared == max(fitting.values())}
    if len(best) != 1:
        return None, ()
    rivals = [
        each
        for each, count in counts.items()
        if is_other(each) and _RATIOS[0] < max(count / counts[name], counts[name] / count) <= _RATIOS[1]
    ]
    if rivals and len(rates_hz) == 1 and not any(fitting.values()):
        return best.pop(), (f"{rivals[0]} has another length; if the file's one rate is for that, give --fs",)
    return best.pop(), ()


def row_labels(variables: Mapping[str, np.ndarray], rows: int) -> list[tuple[str, str]]:
    """A name and a unit for each row of a matrix, if just one variable lists as many names."""

    def listed(pattern: re.Pattern[str]) -> list[str]:
        lists = [
            [each.strip() for each in value]
            for name, value in variables.items()
            if pattern.fullmatch(name)
            and value.shape == (rows,)
            and all(isinstance(each, str) for each in value)
        ]
        return lists[0] if len(lists) == 1 else []

    return list(zip(listed(_LABELS), listed(_UNITS) or [""] * rows, strict=False))
