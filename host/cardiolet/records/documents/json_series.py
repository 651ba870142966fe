"""Finding the series of values in a JSON document, whatever its layout."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from cardiolet.records.documents.settings import Settings, number_list, plain
from cardiolet.records.signals.leads import is_ecg, is_other
from cardiolet.records.tables import cells
from cardiolet.records.tables.packets import MOST_ROWS

FEWEST_VALUES = 20
MOST_SIGNALS = 32  # more lists than this, side by side, are pieces of one
_LABEL_KEY = re.compile(
    r"(lead|channel|signal|sensor|data)?(name|label|id|type)?|kind|code|display|title|stream"
)
_LABELS_KEY = re.compile(r"(lead|channel|ch|sig|signal|column|col|field|header)?(name|label|order)?s?")
_CHANNEL = re.compile(r"(ch|chan|channel|lead|a)?[ _]?\d{1,2}|[xyz]", re.I)
_ASIDE = re.compile(r"filter|notch|mains|power|heart|patient|subject|user|display|audio|video", re.I)


@dataclass(frozen=True)
class Series:
    keys: tuple[
        str, ...
    ]  # from the top down; [2] is an object's place in a list, and #2 a list's in a matrix
    values: Any  # a list or an array
    scopes: tuple[Settings, ...]  # the settings around it, the nearest first
    table: int  # the same for the columns of one list of rows, else 0
    rows: np.ndarray | None = None  # there, the row that each value comes from


def _is_scalar(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _is_long(node: Any) -> bool:
    """Whether it holds samples."""
    if isinstance(node, str):
        return len(number_list(node[:1000])) >= FEWEST_VALUES
    if _is_scalar(node):
        return False
    if isinstance(node, list):
        return len(node) >= FEWEST_VALUES or any(map(_is_long, node))
    return _is_keyed_list(node) or any(map(_is_long, node.values()))


def _is_keyed_list(node: dict[str, Any]) -> bool:
    """As pandas and some databases write a list: under row numbers, stamps or serial numbers."""
    return len(node) > MOST_SIGNALS and sum(bool(re.match(r"[-\d]", key)) for key in node) == len(node)


def _settings(node: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Its own, and those of the objects in it that hold no samples, such as a header."""
    for key, value in node.items():
        if _is_scalar(value) or (isinstance(value, list) and len(value) <= MOST_SIGNALS):
            if not _is_long(value) or all(isinstance(each, str) and each[1:2].isalnum() for each in value):
                yield key if plain(key) != "value" else prefix, value
        elif isinstance(value, dict) and not (_is_long(value) or _ASIDE.search(key) or is_other(key + " ")):
            yield from _settings(value, key)
        elif isinstance(value, dict) and "value" in value and "sampl" in key.lower():
            yield key, value["value"]


def _label(node: dict[str, Any]) -> str:
    """What an object calls its signal. Any other name may be the patient's."""
    labels = [
        value.strip()
        for key, value in node.items()
        if isinstance(value, str) and len(value) < 30 and _LABEL_KEY.fullmatch(plain(key))
    ]
    known = (
        each for each in labels if is_ecg(each) or _CHANNEL.fullmatch(each) or is_other(each.split(" ")[0])
    )
    return next(known, "")


def _flattened(node: dict[str, Any], keys: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in node.items():
        if isinstance(value, dict):
            yield from _flattened(value, (*keys, key))
        else:
            yield (*keys, key), value


def as_numbers(values: Any) -> np.ndarray:
    """NaN for whatever is no finite number."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        return cells.numbers([str(value).replace("\n", " ") for value in values])
    return cells.finite(numbers) if numbers.ndim == 1 else np.full(len(values), np.nan)


def _are_packets(lists: list[list[Any]]) -> bool:
    """Whether each list goes on where the last left off, rather than holding one value of each signal."""
    lists = [each for each in lists[:5000] if each]
    first, last = (as_numbers([each[end] for each in lists]) for end in (0, -1))
    seams, strides = np.nansum(np.abs(first[1:] - last[:-1])), np.nansum(np.abs(np.diff(first)))
    return bool(seams < 0.8 * strides) or np.median([len(each) for each in lists] or [0]) > MOST_SIGNALS


def _side_by_side(lists: list[Any], place: Series) -> Iterator[Series]:
    """Signals with no names of their own. A list among the settings may have one for each, or a unit."""
    each_has = [
        (key, value)
        for key, value in chain(*place.scopes)
        if isinstance(value, list) and len(value) == len(lists) and value
    ]
    for number, values in enumerate(lists):
        own: list[tuple[str, Any]] = []
        for key, value in each_has:
            own += value[number].items() if isinstance(value[number], dict) else [(key, value[number])]
        names = [value for key, value in own if isinstance(value, str) and _LABELS_KEY.fullmatch(plain(key))]
        keys = (*place.keys, *(names[:1] or [f"#{number}"] * (len(lists) > 1)))
        yield from _found(values, replace(place, keys=keys, scopes=(own, *place.scopes)))


def _in_lists(lists: list[list[Any]], place: Series, *, are_rows: bool) -> Iterator[Series]:
    if any(isinstance(value, dict) for each in lists[:10] for value in each[:1]):
        yield from _found(list(chain(*lists)), replace(place, rows=None))
    elif not are_rows:
        yield from _side_by_side(lists, place)
    elif _are_packets(lists):
        rows = np.arange(len(lists)) if place.rows is None else place.rows
        yield from _found(list(chain(*lists)), replace(place, rows=np.repeat(rows, list(map(len, lists)))))
    else:
        yield from _side_by_side(list(map(list, zip_longest(*lists))), place)


def _in_rows(rows: list[dict[str, Any]], place: Series) -> Iterator[Series]:
    """Each object is a sample or a packet. What is the same in all that have it is a setting."""
    columns: dict[tuple[str, ...], tuple[list[int], list[Any]]] = defaultdict(lambda: ([], []))
    for number, row in enumerate(rows):
        for keys, value in _flattened(row):
            columns[keys][0].append(number)
            columns[keys][1].append(value)
    settings = [
        (keys[-1], values[0])
        for keys, (_, values) in columns.items()
        if values.count(values[0]) == len(values) and not any(map(is_other, keys[:-1]))
    ]
    for keys, (numbers, values) in columns.items():
        column = Series((*place.keys, *keys), None, (settings, *place.scopes), id(rows), np.array(numbers))
        if any(isinstance(value, list) for value in values[:100]):
            lists = [value if isinstance(value, list) else [] for value in values]
            yield from _in_lists(lists, column, are_rows=True)
        elif len(values) > 1:
            yield replace(column, values=values)


def _are_rows(objects: list[dict[str, Any]]) -> bool:
    """Or else each is a signal, or a recording, of its own."""
    values = [value for each in objects[:MOST_SIGNALS] for _, value in _flattened(each)]
    longest = max(
        (len(value) for value in values if isinstance(value, list | str) and _is_long(value)), default=0
    )
    if not longest:
        return len(objects) > 1
    # A few packets differ in a stamp, and are short.
    stamps = {
        str(value) for each in objects for key, value in each.items() if re.search("time|^ts?$", key, re.I)
    }
    return longest <= MOST_ROWS and (len(objects) > MOST_SIGNALS or len(stamps) >= len(objects) >= 4)


def _in_objects(objects: list[dict[str, Any]], place: Series) -> Iterator[Series]:
    by_label = defaultdict(list)
    for each in objects:
        by_label[_label(each)].append(each)
    # JSON lines may start with a header.
    headers = [each for each in objects[:1] if each.keys() != objects[-1].keys() and not _is_long(each)]
    place = replace(place, scopes=(*(list(_settings(each)) for each in headers), *place.scopes))
    for label, group in by_label.items():
        if _are_rows(group):
            yield from _in_rows(group, replace(place, keys=(*place.keys, *filter(None, [label]))))
        else:
            for number, each in enumerate(group):
                yield from _found(each, replace(place, keys=(*place.keys, f"[{number}]")))


def _found(node: Any, place: Series) -> Iterator[Series]:
    if isinstance(node, dict) and _is_keyed_list(node):
        if all(isinstance(each, dict) for each in node.values()):
            yield from _in_objects([{"#": key, **each} for key, each in node.items()], place)
        else:
            yield replace(place, keys=(*place.keys, "#"), values=list(node))
            yield from _found(list(node.values()), place)
    elif isinstance(node, dict):
        keys, scopes = (*place.keys, *filter(None, [_label(node)])), (list(_settings(node)), *place.scopes)
        for key, value in node.items():
            yield from _found(value, replace(place, keys=(*keys, key), scopes=scopes))
    elif isinstance(node, str) and _is_long(node):
        yield replace(place, values=number_list(node))
    elif isinstance(node, list) and node:
        if objects := [each for each in node if isinstance(each, dict)]:
            yield from _in_objects(objects, place)
        elif lists := [each for each in node if isinstance(each, list)]:
            widest = max(map(len, lists))
            yield from _in_lists(lists, place, are_rows=len(lists) > min(widest, MOST_SIGNALS))
        elif len(node) >= FEWEST_VALUES:
            yield replace(place, values=node)


def find_series(document: Any) -> list[Series]:
    return list(_found(document, Series((), None, (), 0)))
