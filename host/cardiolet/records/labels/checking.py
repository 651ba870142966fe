"""From the rows of a label file to annotations, with a line for each kind of mistake."""

import re
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.labels.rows import Row
from cardiolet.records.signals.annotations import BEAT_SYMBOLS, SYNONYMS, Annotations
from cardiolet.records.signals.spans import without

_NONE = "none"  # the rhythm of time that has no label
_STANDARD_RHYTHMS = (_NONE, "N", "AFIB", "AFL", "VT", "VFL", "VF", "NOISE", *SYNONYMS)
_ROUNDING_S = 0.5  # that a label may reach past the end


class Vocabulary(NamedTuple):
    """The labels that a model gives a meaning to, besides the standard ones."""

    rhythms: tuple[str, ...] = ()
    beats: tuple[str, ...] = ()


def _plain(label: str) -> str:
    return re.sub(r"[\s_-]+", "_", label.strip("( ")).casefold()


def known_as(label: str, names: Collection[str]) -> str | None:
    """Case and spaces do not count, unless two names differ only so."""
    return label if label in names else next((name for name in names if _plain(name) == _plain(label)), None)


def annotations_of(rows: Iterable[Row], vocabulary: Vocabulary, length_s: float) -> Annotations:
    stretches, beats = list[Row](), list[Row]()
    for row in sorted(rows, key=lambda row: row.start_s):
        is_beat = row.end_s is None or row.end_s == row.start_s
        names = (*vocabulary.beats, *BEAT_SYMBOLS) if is_beat else (*vocabulary.rhythms, *_STANDARD_RHYTHMS)
        if not (name := known_as(row.label, names)):
            choices = ", ".join(dict.fromkeys(names))
            what = "beat" if is_beat else "stretch"
            raise CardioletError(
                f"{row.place}: unknown label {row.label!r} for a {what}; choose from {choices}"
            )
        last_s = row.start_s if row.end_s is None else row.end_s
        if last_s < row.start_s:
            raise CardioletError(
                f"{row.place}: it ends at {last_s:g} s, before its start at {row.start_s:g} s"
            )
        if last_s > length_s + _ROUNDING_S:
            raise CardioletError(
                f"{row.place}: {last_s:g} s is past the end of the recording, at {length_s:.6g} s; "
                "check the sampling rate, and that times are in seconds"
            )
        (beats if is_beat else stretches).append(row._replace(end_s=last_s, label=SYNONYMS.get(name, name)))
    for earlier, later in (*pairwise(stretches), *pairwise(beats)):
        if later.start_s < (earlier.end_s or 0) - 1e-6 or later.start_s == earlier.start_s:
            raise CardioletError(
                f"{later.place}: it overlaps {earlier.place.rpartition(', ')[2]}, at {later.start_s:g} s"
            )
    rhythms = _filled(stretches, length_s)
    return Annotations(
        np.array([row.start_s for row in beats]),
        np.array([row.label for row in beats], dtype=str),
        rhythms,
        bracketed=[(start_s, end_s) for start_s, end_s, name in rhythms if name in ("VF", "VFL")],
        places={row.start_s: row.place for row in stretches},
    )


def _filled(stretches: Sequence[Row], length_s: float) -> list[tuple[float, float, str]]:
    labelled = [(row.start_s, row.end_s or 0, row.label) for row in stretches]
    between = without((0, length_s), (stretch[:2] for stretch in labelled))
    return sorted([*labelled, *((*span, _NONE) for span in between)])
