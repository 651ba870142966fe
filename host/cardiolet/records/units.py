"""Units of voltage, as files and users spell them."""

import math
import re

MICROVOLTS = {"v": 1e6, "mv": 1e3, "uv": 1.0, "nv": 1e-3}
_SPELLINGS = {
    "\u00b5": "u",
    "\u03bc": "u",
    "micro": "u",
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
