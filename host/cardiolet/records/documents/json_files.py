"""JSON, and JSON lines: which series is the ECG, and what gives its rate, unit and start."""

import json
import re
from dataclasses import replace
from itertools import chain, takewhile
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.documents.json_series import FEWEST_VALUES, Series, as_numbers, find_series
from cardiolet.records.documents.settings import ecg_rate_hz, is_scaled, plain, stated_rate_hz, stated_unit
from cardiolet.records.signals.leads import choose_among, is_ecg, is_other, rhythm_lead, told_apart
from cardiolet.records.signals.moments import stated_start
from cardiolet.records.signals.recording import Signal, in_memory
from cardiolet.records.signals.segments import with_other_rows
from cardiolet.records.signals.units import microvolts_per, unit_in
from cardiolet.records.tables.columns import SAMPLED_ROWS, Column, best_clock, first_moment
from cardiolet.records.tables.timing import Rows, timed

_NEXT = re.compile(r"\S")
_SIGNALS_KEY = re.compile(
    r"(n|nb|num|number)(of)?(ch|chan|channel|lead|sig|signal)s?|(channel|lead|signal)(s|s?count)"
    r"|(ch|channel|lead|sig|signal)(name|label)s?"
)
_UNTELLING = re.compile(
    r"|(raw|wave|waveform|sampled)?(data|sample|value|signal|lead|channel|point|reading|y|v)s?"
)


def _one_after_another(text: str) -> list[Any]:
    documents, place, decoder = [], 0, json.JSONDecoder()
    while start := _NEXT.search(text, place):
        document, place = decoder.raw_decode(text, start.start())
        documents.append(document)
    return documents


def _parsed(text: str) -> tuple[Any, tuple[str, ...]]:
    """The document, and notes. JSON lines become a list; a log of them may have a few torn ones."""
    try:
        documents = _one_after_another(text)
        return documents[0] if len(documents) == 1 else documents, ()
    except ValueError as error:
        cause = str(error).partition(";")[0]
    lines, documents = [line for line in text.splitlines() if line.strip()], []
    for line in lines:
        if line.lstrip().startswith(("{", "[")):
            try:
                documents.append(json.loads(line.rstrip(", \t")))
            except ValueError:
                continue
    skipped = len(lines) - len(documents)
    # A document that was cut short may have a row to a line too, but its settings are lost.
    if skipped > len(documents) / 10 or re.fullmatch(r".*[\[{]\s*", lines[0]):
        raise CardioletError(f"the JSON is damaged or cut short ({cause})")
    return documents, (f"skipped {skipped} of the lines as unreadable",) * bool(skipped)


def _name(series: Series) -> str:
    """Its last telling key, after one above that says what was measured, as in "acc.x"."""
    numbers = [key[1:] for key in series.keys if re.fullmatch(r"#\d+", key)]
    keys = [key for key in series.keys if not re.fullmatch(r"|#\d+|\[\d+\]", key)]
    telling = [key for key in keys if not _UNTELLING.fullmatch(plain(key))] or keys[-1:] or ["signal"]
    *above, own = telling
    measured = [key for key in above if is_other(key) or (is_ecg(key) and not is_ecg(own))]
    name = " ".join([".".join([*measured[-1:], own]), *numbers])
    return "".join(filter(str.isprintable, name[:60]))


def _texts(values: Any) -> list[str]:
    return ["" if value is None else str(value) for value in values]


def _as_column(series: Series) -> Column:
    name = "".join(filter(str.isprintable, (series.keys or ("",))[-1][:60]))
    name = "" if re.fullmatch(r"#\d+", name) else name
    return Column(0, name or "the first column", unit_in(name), "", _texts(series.values[:SAMPLED_ROWS]))


def _signal(name: str, series: Series) -> Signal:
    named = (unit for key in series.keys[::-1] if microvolts_per(unit := unit_in(key)) and len(key) > 1)
    unit = next(filter(None, chain(named, map(stated_unit, series.scopes))), None)
    rates_hz = ((is_ecg(name) and ecg_rate_hz(scope)) or stated_rate_hz(scope) for scope in series.scopes)
    return in_memory(
        name,
        as_numbers(series.values),
        next(filter(None, rates_hz), None),
        None if any(map(is_scaled, series.scopes)) else unit,
        next(filter(None, map(stated_start, series.scopes)), None),
    )


def _stamped(stamps: Series, series: Series) -> tuple[np.ndarray, np.ndarray]:
    """The values that have one of these stamps, and which. A packet's stamp is that of its first value."""
    if stamps.rows is None or series.rows is None or len(stamps.values) == len(series.values):
        alike = len(stamps.values) == len(series.values) and (
            stamps.table == series.table or not stamps.table
        )
        return np.arange(len(series.values) * alike), np.arange(len(series.values) * alike)
    if stamps.table != series.table:
        return np.empty(0, int), np.empty(0, int)
    _, places, which = np.intersect1d(series.rows, stamps.rows, return_indices=True)
    return places, which


def _shared_keys(one: Series, other: Series) -> int:
    return len(list(takewhile(bool, map(str.__eq__, one.keys, other.keys))))


def _with_clock(
    signal: Signal, series: Series, clocks: list[tuple[Series, Column]], fs: float | None
) -> Signal:
    """By the stamps that stand nearest to it in the document."""
    fitting = [(stamps, column) for stamps, column in clocks if len(_stamped(stamps, series)[0])]
    fitting = [pair for pair in fitting if pair[1].role == "clock"] or fitting  # or else counters
    depths = [_shared_keys(stamps, series) for stamps, _ in fitting]
    nearest = [pair for pair, depth in zip(fitting, depths, strict=True) if depth == max(depths)]
    columns = [column for _, column in nearest]
    timing = best_clock(columns)
    if not timing or (timing.role == "counter" and not (fs or signal.fs_hz)):
        return signal
    stamps = next(stamps for stamps, column in nearest if column is timing)
    places, which = _stamped(stamps, series)
    times = (timing.parse(_texts(stamps.values)) if timing.holds_times else as_numbers(stamps.values))[which]
    namesakes = sum(other.keys[-1:] == stamps.keys[-1:] for other, _ in clocks)
    table, known = Rows(mixed=namesakes > 1 or len(which) < len(stamps.values)), ~np.isnan(times)
    table.see(times)
    table.add(signal.fetch(0, signal.count), places[known], times[known])
    return timed(replace(signal, began=first_moment(columns, signal.began)), table, timing, fs)


def _stated_signals(series: Series) -> int:
    """How many the settings around it count or name."""
    counts = [
        len(value) if isinstance(value, list) else value
        for key, value in chain(*series.scopes)
        if _SIGNALS_KEY.fullmatch(plain(key))
    ]
    return next((count for count in counts if isinstance(count, int) and 1 < count < 99), 1)


def _take_turns(signal: Signal, count: int) -> bool:
    """Whether values that lie `count` apart are more alike than neighbours."""
    values = signal.fetch(0, min(signal.count, 100_000))
    return bool(np.nansum(np.abs(values[count:] - values[:-count])) < np.nansum(np.abs(np.diff(values))))


def open_json(text: str, lead: str | None, fs: float | None) -> Signal:
    try:
        document, notes = _parsed(text)
        found = find_series(document)
    except RecursionError as error:
        raise CardioletError("the JSON is nested too deeply") from error
    clocks, others = [], []
    for series in found:
        column = _as_column(series)
        if column.role in ("clock", "counter"):
            clocks.append((series, column))
        elif len(series.values) >= FEWEST_VALUES and len(column.values) + column.sample.count("") > 0:
            others.append(series)
    others.sort(key=lambda series: -len(series.values))  # a strip comes before a median beat
    names = told_apart([_name(series) for series in others])
    signals = [_signal(name, series) for name, series in zip(names, others, strict=True)]
    if not signals:
        raise CardioletError("the file is JSON, and holds no list of samples")
    signal = choose_among(signals, lead, fs, rhythm_lead(names))
    series = others[names.index(signal.lead)]
    dimensions = any(
        key == "dimensions" and value in range(2, 99) for key, value in chain(*series.scopes[:1])
    )
    stated = _stated_signals(series)
    if dimensions or (stated > len(signals) and _take_turns(signal, stated)):
        raise CardioletError("the samples of several signals take turns in one list; export them as CSV")
    if stated > len(signals) == 1:
        notes += (f"the file speaks of {stated} signals but has one list, which is read as one signal",)
    signal = _with_clock(replace(signal, notes=(*notes, *signal.notes)), series, clocks, fs)
    return with_other_rows(signal, signals, fs) if lead is None else signal
