"""What a document's keys and values say about its samples. None of their text is passed on."""

import re
from collections.abc import Sequence

import numpy as np

from cardiolet.records.signals.units import microvolts_per, seconds_per
from cardiolet.records.tables import cells

Settings = Sequence[tuple[str, object]]

_OF_ECG = r"(?:e[ck]g|signal|data)?"
_RATE = re.compile(
    rf"{_OF_ECG}(?:fs|sf|sr|srate|sfreq|sps|abtastrate|samp\w*?(?:rate|freq|frequency|hz|persec|persecond))"
    r"(?:in)?(k?hz|hertz|value)?"
)
_BARE_RATE = re.compile(rf"{_OF_ECG}(?:rate|freq|frequency|hz)(?:in)?(k?hz|hertz|value)?")
_PERIOD = re.compile(r"(?:sampl(?:e|ing)(?:period|interval)|period|interval|dt|timestep)(?:in)?([a-z]*)")
_PERIODS_S = (1 / 48_000, 1 / 90)  # under a thousandfold, so that only one unit of time fits
_UNIT = re.compile(r"\w*(?:units?|uom|unitofmeasure(?:ment)?|dimension)")
_SCALE = re.compile(
    r"\w*(?:gain|scale|factor|lsb|multiplier|sensitivity|amplituderesolution|perbit|percount)\w*"
)
_LIST = re.compile(r"\s*\[?\s*[-+.\d][^\s,;]*[\s,;]+[-+.\d]")


def plain(key: str) -> str:
    return re.sub(r"[\W_]", "", key.lower())


def number_list(text: str) -> np.ndarray:
    """The values of text such as "[1 2 3]" or "1,2,3". None at all for any other text."""
    if _LIST.match(text):
        values = cells.numbers(re.split(r"\s*[,;]\s*|\s+", text.strip("[] \t\r\n,;")))
        if np.isnan(values).mean() < 1 / 2:
            return values
    return np.empty(0)


def _quantity(value: object) -> tuple[float, str]:
    """Of 250 or "0.25 kHz". The number is 0 for anything else."""
    found = re.fullmatch(r"(\d+(?:[.,]\d+)?(?:e[-+]?\d+)?) ?([^\W\d]*)", str(value).strip().lower())
    return (float(found[1].replace(",", ".")), found[2]) if found else (0.0, "")


def stated_rate_hz(settings: Settings) -> float | None:
    """None where they disagree. A bare `rate` may be the heart's, so it counts only if nothing else does."""
    named, periodic, bare = set[float](), set[float](), set[float]()
    for key, value in settings:
        name = plain(key)
        if found := _RATE.fullmatch(name) or _BARE_RATE.fullmatch(name):
            number, unit = _quantity(value)
            if number and unit in ("", "hz", "hertz", "khz", "sps"):
                rate_hz = number * (1000 if "khz" in (unit, found[1]) else 1)
                (named if found.re is _RATE else bare).add(rate_hz)
        elif found := _PERIOD.fullmatch(name):
            number, unit = _quantity(value)
            sizes_s = [seconds_per(unit or found[1]) or 0] if unit or found[1] else [1, 1e-3, 1e-6]
            fitting = [
                number * size_s for size_s in sizes_s if _PERIODS_S[0] <= number * size_s <= _PERIODS_S[1]
            ]
            periodic |= {round(1 / period_s, 9) for period_s in fitting}
    rates = named or periodic or bare
    return rates.pop() if len(rates) == 1 else None


def ecg_rate_hz(settings: Settings) -> float | None:
    """Under a key such as `fs_ecg`, which comes before a plain `fs`."""
    bare = [(re.subn("e[ck]g", "", plain(key)), value) for key, value in settings]
    return stated_rate_hz([(key, value) for (key, named), value in bare if named and _RATE.fullmatch(key)])


def stated_unit(settings: Settings) -> str | None:
    units = {
        str(value) for key, value in settings if _UNIT.fullmatch(plain(key)) and microvolts_per(str(value))
    }
    return units.pop() if len(units) == 1 else None


def is_scaled(settings: Settings) -> bool:
    """Whether a gain stands between the values and their unit. Some multiply by theirs, and some divide."""
    return any(_SCALE.fullmatch(plain(key)) and _quantity(value)[0] not in (0, 1) for key, value in settings)
