"""Reference annotations: beats, rhythms and unreadable stretches."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.physionet.databases import DATABASES
from cardiolet.records.physionet.locating import get_command, locate, with_extension
from cardiolet.records.signals.damage import blaming
from cardiolet.records.signals.spans import Span

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")
VENTRICULAR_SYMBOLS = ("V", "E", "r")
SUPRAVENTRICULAR_SYMBOLS = ("A", "a", "J", "S")
UNSCORED_SYMBOLS = ("F", "Q", "/", "f", "?")  # fusion, unknown and paced beats are neither N nor V
UNLABELLED = "?"
SYNONYMS = {"NSR": "N", "VFIB": "VF", "AF": "AFIB"}


class EpisodeLike(Protocol):
    """What the monitor reports, as the writers and scorers need it."""

    @property
    def kind(self) -> str: ...
    @property
    def start_s(self) -> float: ...
    @property
    def raised_s(self) -> float: ...
    @property
    def end_s(self) -> float: ...


@dataclass(frozen=True, eq=False)
class Annotations:
    beat_times_s: np.ndarray
    beat_symbols: np.ndarray
    rhythms: list[tuple[float, float, str]] = field(default_factory=list)  # start, end and name; no holes
    unreadable: list[Span] = field(default_factory=list)
    bracketed: list[Span] = field(default_factory=list)  # from [ to ]: flutter or fibrillation
    fs_hz: float = 360.0  # the resolution of the times
    places: dict[float, str] | None = None  # from a label file: where it gives the stretch from each time

    def spans(self, *names: str) -> list[Span]:
        return [(start_s, end_s) for start_s, end_s, name in self.rhythms if name in names]

    def rhythm_between(self, start_s: float, end_s: float) -> str | None:
        """The rhythm of a window that lies within one and is readable."""
        if any(first_s < end_s and start_s < last_s for first_s, last_s in self.unreadable):
            return None
        return next(
            (name for first_s, last_s, name in self.rhythms if first_s <= start_s and end_s <= last_s), None
        )


def beat_label(symbol: str, labels: Collection[str]) -> str:
    """What a model with these labels should call an annotated beat; or F or Q, if it has no word for it."""
    if symbol in labels:
        return symbol
    if symbol in UNSCORED_SYMBOLS:
        return "F" if symbol == "F" else "Q"
    if symbol in SUPRAVENTRICULAR_SYMBOLS and "S" in labels:
        return "S"
    return "V" if symbol in VENTRICULAR_SYMBOLS else "N"


def _spans(switches: list[tuple[float, bool]], end_s: float) -> list[Span]:
    """The stretches from each switch on to the next switch off, or to the end."""
    spans, since_s = [], None
    for time_s, on in [*switches, (end_s, False)]:
        if on and since_s is None:
            since_s = time_s
        elif not on and since_s is not None:
            spans.append((since_s, time_s))
            since_s = None
    return spans


def _rhythms(
    notes: list[tuple[float, str]], bracketed: list[Span], end_s: float
) -> list[tuple[float, float, str]]:
    """Brackets hold fibrillation, unless a note in them says flutter. What follows them is unlabelled."""
    changes = [(0.0, UNLABELLED)]
    changes += [note for note in notes if not any(first <= note[0] < last for first, last in bracketed)]
    for first_s, last_s in bracketed:
        flutter = any(first_s <= time_s < last_s and name == "VFL" for time_s, name in notes)
        changes.append((first_s, "VFL" if flutter else "VF"))
        changes.insert(0, (last_s, UNLABELLED))
    changes.sort(key=lambda change: change[0])
    rhythms: list[tuple[float, float, str]] = []
    for (start_s, name), (next_s, _) in zip(changes, [*changes[1:], (end_s, "")], strict=True):
        if next_s > start_s:
            continues = rhythms and rhythms[-1][2] == name
            rhythms.append((rhythms.pop()[0] if continues else start_s, next_s, name))
    return rhythms


def annotation_path(name: str, data: Path | None, extension: str) -> Path:
    header_path = locate(name, data)
    if header_path.suffix != ".hea":
        raise CardioletError(f"{name} is not a WFDB record, so it has no annotations")
    path = with_extension(header_path.with_suffix(""), extension)
    if not (extension.isalnum() or extension.isidentifier()) or not path.is_file():
        database = DATABASES.get(name.partition("/")[0])
        advice = (
            f"; run `{get_command([name], data)}`" if database and extension in database.extensions else ""
        )
        raise CardioletError(f"{name} has no annotation file {path}{advice}")
    return path


def read_annotations(name: str, data: Path | None = None, extension: str = "atr") -> Annotations:
    """A WFDB record's annotations. Where its header gives no length, the last rhythm ends at infinity."""
    import wfdb

    from cardiolet.records.signals.wfdb_files import read_header, record_name

    path = annotation_path(name, data, extension)
    header_path = path.with_suffix(".hea")
    try:
        header = read_header(header_path)
        with blaming(path.name):
            # wfdb reads a file that was cut short without complaint, and the lost beats would count as false.
            if not path.read_bytes().endswith(b"\0\0"):
                raise CardioletError(f"{path.name} is cut short, or is no annotation file")
            found = wfdb.rdann(record_name(header_path), extension)
            fs_hz = float(found.fs or header.fs)
            times_s = found.sample / fs_hz
    except CardioletError as error:
        raise CardioletError(f"{name}: {error}") from error

    symbols = np.array(found.symbol, dtype=str)
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    others = np.flatnonzero(~is_beat)
    texts = [(float(times_s[i]), found.aux_note[i].strip("\0 ")) for i in others if symbols[i] == "+"]
    notes = [(time_s, SYNONYMS.get(text[1:], text[1:])) for time_s, text in texts if text.startswith("(")]
    quality = [(float(times_s[i]), found.subtype[i] == -1) for i in others if symbols[i] == "~"]
    brackets = [(float(times_s[i]), symbols[i] == "[") for i in others if symbols[i] in ("[", "]")]
    end_s = header.sig_len / header.fs if header.sig_len else math.inf
    bracketed = _spans(brackets, end_s)
    rhythms = _rhythms(notes, bracketed, end_s)
    return Annotations(times_s[is_beat], symbols[is_beat], rhythms, _spans(quality, end_s), bracketed, fs_hz)
