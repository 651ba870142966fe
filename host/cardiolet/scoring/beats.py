"""Beat-by-beat comparison by ANSI/AAMI EC57, with the same counts as WFDB's `bxb`."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from cardiolet.records import Annotations
from cardiolet.records.signals.annotations import beat_label
from cardiolet.scoring.counts import Counts

LEARNING_S = 300.0
MATCH_WINDOW_S = 0.15
NO_BEAT = "-"


class Pair(NamedTuple):
    time_s: float
    reference: str  # one of the model's labels, F, Q or NO_BEAT
    detected: str


@dataclass(frozen=True)
class BeatScore:
    confusion: Counter[tuple[str, str]] = field(default_factory=Counter)  # by (reference, detected) class

    def __add__(self, other: "BeatScore") -> "BeatScore":
        return BeatScore(self.confusion + other.confusion)

    def _count(self, chosen: Callable[[str, str], bool]) -> int:
        return sum(count for pair, count in self.confusion.items() if chosen(*pair))

    @property
    def qrs(self) -> Counts:
        hits = self._count(lambda *pair: NO_BEAT not in pair)
        annotated = self._count(lambda reference, _: reference != NO_BEAT)
        return Counts(annotated, hits, self._count(lambda _, detected: detected != NO_BEAT), hits)

    @property
    def veb(self) -> Counts:
        return self.of("V")

    def of(self, label: str) -> Counts:
        """A paced or unknown beat with this label counts neither way, nor does a fusion beat called V."""
        hits, unscored = self.confusion[label, label], {"Q", "F" if label == "V" else "Q"} - {label}
        called = self._count(lambda reference, detected: detected == label and reference not in unscored)
        return Counts(self._count(lambda reference, _: reference == label), hits, called, hits)


def label_name(label: str) -> str:
    """As EC57 calls its figures."""
    return {"V": "VEB", "S": "SVEB"}.get(label, label)


def _matches(early: float, after_early: float, late: float, after_late: float, window: int) -> bool:
    """Whether two beats pair up, or the later is better left for the successor of the earlier."""
    rival = abs(late - after_early)
    return late - early <= window and (late - early < rival or abs(after_late - after_early) < rival)


def _align(
    reference: list[float], detected: list[float], start: int, window: int
) -> Iterator[tuple[int | None, int | None]]:
    """Indices of the beats that pair up, with None opposite a beat that has no partner."""
    i, j = bisect_left(reference, start), bisect_left(detected, start)
    reference, detected = [*reference, math.inf, math.inf], [*detected, math.inf, math.inf]
    # A pair may straddle the start, in either order.
    first = reference[i]
    if j and first - detected[j - 1] <= window and first - detected[j - 1] < abs(first - detected[j]):
        yield i, j - 1
        i += 1
    elif detected[j] - start <= window and abs(first - detected[j + 1]) < abs(first - detected[j]):
        j += 1
    while min(reference[i], detected[j]) < math.inf:
        ours, theirs = (detected[j], detected[j + 1]), (reference[i], reference[i + 1])
        if _matches(*ours, *theirs, window) if ours[0] < theirs[0] else _matches(*theirs, *ours, window):
            yield i, j
            i, j = i + 1, j + 1
        elif ours[0] < theirs[0]:
            yield None, j
            j += 1
        else:
            yield i, None
            i += 1


def pair_beats(
    annotations: Annotations,
    beats: Iterable[tuple[float, str]],
    start_s: float = LEARNING_S,
    end_s: float = math.inf,
    labels: Collection[str] = ("N", "V"),
) -> list[Pair]:
    """Match (time_s, label) detections with the reference, on the annotations' own grid of samples."""

    def ticks(time_s: float) -> int:
        return math.floor(time_s * annotations.fs_hz + 0.5)

    def in_fibrillation(time_s: float) -> bool:
        return any(first_s <= time_s <= last_s for first_s, last_s in annotations.bracketed)

    labelled = zip(annotations.beat_times_s.tolist(), annotations.beat_symbols.tolist(), strict=True)
    reference = [(time_s, symbol) for time_s, symbol in labelled if not in_fibrillation(time_s)]
    detected = sorted(beats)
    reference_ticks: list[float] = [ticks(time_s) for time_s, _ in reference]
    detected_ticks: list[float] = [ticks(time_s) for time_s, _ in detected]

    def kind(among: list[tuple[float, str]], index: int | None) -> str:
        return NO_BEAT if index is None else beat_label(among[index][1], labels)

    pairs = []
    for i, j in _align(reference_ticks, detected_ticks, ticks(start_s), ticks(MATCH_WINDOW_S)):
        time_s = (detected_ticks[j or 0] if i is None else reference_ticks[i]) / annotations.fs_hz
        if time_s <= end_s and not (i is None and in_fibrillation(time_s)):
            pairs.append(Pair(time_s, kind(reference, i), kind(detected, j)))
    return pairs


def score_beats(
    annotations: Annotations,
    beats: Iterable[tuple[float, str]],
    start_s: float = LEARNING_S,
    end_s: float = math.inf,
    labels: Collection[str] = ("N", "V"),
) -> BeatScore:
    return BeatScore(Counter(pair[1:] for pair in pair_beats(annotations, beats, start_s, end_s, labels)))
