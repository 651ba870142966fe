"""What the lines above a table say about it. They may name a patient, so none of their text is passed on."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from cardiolet.records.signals.moments import stated_start
from cardiolet.records.signals.units import microvolts_per
from cardiolet.records.tables.cells import QUOTED_COMMA

_RATE_KEY = r"sampl\w*[ _-]*(?:rate|freq\w*)|\bfs\b|\bsrate\b|^\W*(?:rate|frequency)\b"
_VALUE = r"(\d+(?:[.,]\d+)*)"
_RATE = re.compile(rf"(?:{_RATE_KEY})(?:[\W_]|k?hz)*{_VALUE}|{_VALUE}\s*hertz", re.I)
_UNIT = re.compile(r"\W*(?:units?|unit[eéà]|unidade?|einheit|eenheid|enhed|enhet)\W+?(\w+)\W*", re.I)
_SETTING = re.compile(r"([^\d,;\t:=]*[^\W\d][^\d,;\t:=]*?)(?:[,;\t:=]+\s*|\s(?=\d))(\w.*?)[,;\s]*")
_PERSONAL = re.compile(
    r"\W*(name|nom|nombre|nome|naam|patient\w*|date of birth|birth\w*|dob|geburts\w*)\b", re.I
)


@dataclass(frozen=True)
class Preamble:
    fs_hz: float | None = None
    unit: str | None = None
    names: tuple[str, ...] = ()  # of the columns
    sensors: tuple[str, ...] = ()  # what is plugged into each of the last ones
    units: tuple[str, ...] = ()  # of the same
    began: datetime | None = None


def is_metadata(line: str) -> bool:
    line = line.replace(QUOTED_COMMA, ".")
    personal = _PERSONAL.match(line) and len(re.findall(r"[^,;\t]+", line)) < 3
    return bool(personal or _RATE.search(line) or _UNIT.fullmatch(line))


def _rate_hz(line: str) -> float | None:
    match = _RATE.search(line.replace(QUOTED_COMMA, ","))
    if not match or re.search(r"filter|notch|heart|baud", line, re.I):
        return None
    text = match[1] or match[2]
    if re.search(r"khz", line, re.I):
        return 1000 * float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", text) else None
    # No ECG is sampled at 1.000 Hz, so that is a thousand.
    text = re.sub(r"^(\d\d?)[.,](\d{3})\b", r"\1\2", text).replace(",", ".")
    return float(text) if text.count(".") <= 1 else None


def _open_signals(line: str) -> Preamble | None:
    """OpenSignals describes each device in one line of JSON, and puts their columns side by side."""
    line = line[line.find("{") : line.rfind("}") + 1]
    # A spreadsheet doubles the quotes.
    for text in (line, line.replace('""', '"')):
        try:
            devices = sorted(json.loads(text).values(), key=lambda device: device.get("position", 0))
            names, sensors = [], []
            for device in devices:
                plugged = dict(zip(device.get("label", ()), device.get("sensor", ()), strict=False))
                names += [str(name) for name in device["column"]]
                sensors += [str(plugged.get(name, "")) for name in device["column"]]
            fs_hz, began = float(devices[0]["sampling rate"]), stated_start(devices[0].items())
            return Preamble(fs_hz, None, tuple(names), tuple(sensors), began=began)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            continue
    return None


def _acqknowledge(lines: Sequence[str]) -> Preamble | None:
    """Biopac's software gives the period, the number of channels, and then a name and a unit for each."""
    bare = [line.strip(" \t,;") for line in lines]
    for number, line in enumerate(bare[:-1]):
        period, count = (
            re.fullmatch(rf"{_VALUE} msec/sample", line),
            re.fullmatch(r"(\d+) channels?", bare[number + 1]),
        )
        if (
            period
            and count
            and re.fullmatch(r"\d*[.,]?\d+", period[1])
            and (period_ms := float(period[1].replace(",", ".")))
        ):
            channels = bare[number + 2 :][: 2 * int(count[1])]
            return Preamble(1000 / period_ms, sensors=tuple(channels[::2]), units=tuple(channels[1::2]))
    return None


def read_preamble(raw_lines: Sequence[str], lines: Sequence[str]) -> Preamble:
    """`lines` are `raw_lines` without their quotes."""
    for line in raw_lines:
        if "column" in line and (described := _open_signals(line)):
            return described
    if described := _acqknowledge(lines):
        return described
    rates = {rate for line in lines if (rate := _rate_hz(line))}
    units = {match[1] for line in lines if (match := _UNIT.fullmatch(line)) and microvolts_per(match[1])}
    settings = (_SETTING.fullmatch(line.replace(QUOTED_COMMA, ",")) for line in lines if len(line) < 200)
    return Preamble(
        rates.pop() if len(rates) == 1 else None,
        units.pop() if len(units) == 1 else None,
        began=stated_start((setting[1], setting[2]) for setting in settings if setting),
    )
