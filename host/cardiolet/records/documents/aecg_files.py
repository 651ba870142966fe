"""HL7's annotated ECG. Only the waveforms and their times are touched, and never the subject."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from cardiolet.errors import CardioletError
from cardiolet.records.signals.damage import blaming
from cardiolet.records.signals.leads import choose_among, rhythm_lead, told_apart
from cardiolet.records.signals.moments import moment_in, shifted
from cardiolet.records.signals.recording import Signal, in_memory
from cardiolet.records.signals.units import microvolts_per, seconds_per
from cardiolet.records.tables import cells

_STAMP = re.compile(r"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)?([-+]\d{4})?")


def _attribute(element: Element, path: str, name: str = "value") -> str:
    """Of the first element on a path, in whatever namespace."""
    found = element.find("/".join(f"{{*}}{step}" for step in path.split("/")))
    return "" if found is None else found.get(name, "").strip()


def _moment(text: str) -> datetime | None:
    found = _STAMP.fullmatch(text)
    return moment_in("{}-{}-{} {}:{}:{}{}".format(*found.groups("00")[:6], found[7] or "")) if found else None


def _effective_time(element: Element) -> datetime | None:
    paths = ("effectiveTime/low", "effectiveTime/center", "effectiveTime")
    return next(filter(None, (_moment(_attribute(element, path)) for path in paths)), None)


def _seconds(sequence: Element, path: str) -> float:
    size_s = seconds_per(_attribute(sequence, path, "unit") or "s")
    return float(_attribute(sequence, path) or 0) * (size_s or 0)


def _leads(sequence_set: Element, began: datetime | None) -> Iterator[Signal]:
    """The sequences of a set share one that gives their times."""
    sequences = sequence_set.findall("{*}component/{*}sequence")
    codes, fs_hz = [_attribute(sequence, "code", "code") for sequence in sequences], None
    for code, sequence in zip(codes, sequences, strict=True):
        if code.startswith("TIME"):
            period_s = _seconds(sequence, "value/increment")
            fs_hz = round(1 / period_s, 9) if period_s > 0 else None
            if code == "TIME_RELATIVE":
                began = began and shifted(began, _seconds(sequence, "value/head"))
            else:
                began = _moment(_attribute(sequence, "value/head")) or began
    for code, sequence in zip(codes, sequences, strict=True):
        digits = (sequence.findtext("{*}value/{*}digits") or "").replace(",", " ").split()
        if digits and not code.startswith("TIME"):
            # The origin only moves the baseline, which is removed.
            scale = _attribute(sequence, "value/scale")
            unit = _attribute(sequence, "value/scale", "unit") or _attribute(sequence, "value/origin", "unit")
            name = re.sub(r"^MDC_ECG_(LEAD|ELEC_POTL)_|[^\w .:-]", "", code)[:60] or "signal"
            values = cells.numbers(digits) * float(scale or 1)
            yield in_memory(name, values, fs_hz, unit if scale and microvolts_per(unit) else None, began)


def open_aecg(text: str, lead: str | None, fs: float | None) -> Signal:
    with blaming("the HL7 aECG file"):
        try:
            # Bytes that are no UTF-8 lie in names and comments.
            root = ElementTree.fromstring(text.encode(errors="replace").decode().lstrip())
        except DefusedXmlException as error:
            raise CardioletError("the XML declares entities, which are never expanded") from error
        signals = [
            signal
            for series in root.iterfind(".//{*}series")
            if _attribute(series, "code", "code") != "REPRESENTATIVE_BEAT"
            for sequence_set in series.iterfind("{*}component/{*}sequenceSet")
            for signal in _leads(sequence_set, _effective_time(series) or _effective_time(root))
        ]
    if not signals:
        raise CardioletError("the HL7 aECG file holds no rhythm strip")
    signals.sort(key=lambda signal: -signal.count)  # a page's long strip comes before its short ones
    names = told_apart([signal.lead for signal in signals])
    signals = [replace(signal, lead=name) for signal, name in zip(signals, names, strict=True)]
    return choose_among(signals, lead, fs, rhythm_lead(names))
