"""Units of voltage and time, as files and users spell them."""

import math
import re

MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SECONDS = {
    r"s|secs?|seconds?": 1.0,
    r"min|mins|minutes?": 60.0,
    r"ms|msecs?|millis|milliseconds?": 1e-3,
    r"us|usecs?|micros|microseconds?": 1e-6,
    r"ns|nsecs?|nanos|nanoseconds?": 1e-9,
}
_SPELLINGS = {
    "\u00b5": "u",
    "\u03bc": "u",
    "micro": "u",
    "mc": "u",
    "milli": "m",
    "nano": "n",
    "volts": "v",
    "volt": "v",
}


def microvolts_per(unit: str | None) -> float | None:
    """The size of a unit such as "mV" or "0.8uV". None if it is no voltage."""
    text = (unit or "").strip().lower()
    for spelling, short in _SPELLINGS.items():
        text = text.replace(spelling, short)
    match = re.fullmatch(r"((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)?\s*([mun]?v)", text)
    size = float(match[1] or 1) * MICROVOLTS[match[2]] if match else 0.0
    return size if 0 < size < math.inf else None


def seconds_per(unit: str | None) -> float | None:
    text = (unit or "").strip().lower().replace("\u00b5", "u").replace("\u03bc", "u")
    return next((size for pattern, size in _SECONDS.items() if re.fullmatch(pattern, text)), None)


def unit_in(name: str) -> str | None:
    """The unit of voltage or time that ends a column's name, as in "ecg [uV]", "time_ms" or "millis"."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name))
    # Alone, V is a chest lead.
    if words and words != ["V"] and words[0].lower() != "lead":
        return (
            words[-1]
            if words[-1].isalpha() and (microvolts_per(words[-1]) or seconds_per(words[-1]))
            else None
        )
    return None
