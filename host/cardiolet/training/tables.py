"""A head's examples as arrays, for its own classifier or a user's."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.model.recipe import Head
from cardiolet.records.signals.annotations import SYNONYMS
from cardiolet.reference.arrays import Floats, Integers
from cardiolet.training.lead_copies import LeadCopy
from cardiolet.training.sampling import Examples


@dataclass(frozen=True, eq=False)
class ExampleTable:
    """A row for each peak, beat, window or run of intervals."""

    features: np.ndarray
    class_numbers: Integers
    weights: Floats  # the recipe's
    classes: tuple[str, ...]
    copies: list[LeadCopy]
    counts: list[int]  # the rows of each copy
    columns: tuple[str, ...] = ()

    @cached_property
    def labels(self) -> np.ndarray:
        return np.array(self.classes)[self.class_numbers]

    @cached_property
    def groups(self) -> np.ndarray:
        """The patient of each row."""
        return np.repeat([copy.patient for copy in self.copies], self.counts)

    @cached_property
    def disturbed(self) -> np.ndarray:
        """Whether each row is from an augmented copy."""
        return np.repeat([copy.number > 0 for copy in self.copies], self.counts)


def require_every_class(
    name: str, head: Head, examples: Mapping[LeadCopy, Examples], data: Path | None
) -> None:
    """Say what the label files have of a class that has no example."""
    found = {head.classes[number] for rows in examples.values() for number in np.unique(rows.classes)}
    for class_name in (each for each in head.classes if each not in found):
        files, stretches = [], []
        for copy in (
            copy for copy in examples if not (copy.number or copy.source.label or copy.source.database)
        ):
            labelled = copy.source.labelled(copy.name, copy.lead)
            annotations = copy.annotations(labelled.read(data), None, data)
            if annotations.places is not None:
                files.append(str(labelled.label_path(data)))
                spans = annotations.spans(SYNONYMS.get(class_name, class_name))
                places = annotations.places
                stretches += [
                    (end_s - start_s, places[start_s]) for start_s, end_s in spans if start_s in places
                ]
        cause = f": no row of {', '.join(dict.fromkeys(files))} gives one" * bool(files)
        if stretches:
            length_s, place = max(stretches)
            needs = (
                f"a window of {head.window_s:g} s" if head.on == "window" else f"{head.intervals} intervals"
            )
            cause = (
                f": its longest stretch ({place}) lasts {length_s:g} s, and must hold {needs} of usable ECG"
            )
        raise CardioletError(f"heads.{name}.data holds no example of class {class_name!r}{cause}")


def tabled(name: str, head: Head, examples: Mapping[LeadCopy, Examples], seed: int) -> ExampleTable:
    found = {int(number) for rows in examples.values() for number in np.unique(rows.classes)}
    for number, class_name in enumerate(head.classes):
        if number not in found:
            raise CardioletError(
                f"heads.{name}: only the patients that a fold leaves out have {class_name!r}"
            )
    features = np.vstack([rows.features for rows in examples.values()])
    classes = np.concatenate([rows.classes for rows in examples.values()])
    counts = [len(rows.classes) for rows in examples.values()]
    weights, emphases = np.repeat(
        [(copy.source.weight, copy.source.event_weight) for copy in examples], counts, axis=0
    ).T
    weights = weights * np.where(classes > 0, emphases, 1)
    return ExampleTable(
        _filled(features, classes, name, seed), classes, weights, head.classes, list(examples), counts
    )


def _filled(features: np.ndarray, classes: np.ndarray, name: str, seed: int) -> np.ndarray:
    """Columns that a record without a signal lacks are those of a random example of the same class."""
    lacking, random = np.isnan(features), np.random.default_rng(seed)
    whole = ~lacking.any(axis=1)
    for number in np.unique(classes[~whole]):
        rows, donors = (np.flatnonzero(chosen & (classes == number)) for chosen in (~whole, whole))
        if not len(donors):
            raise CardioletError(
                f"heads.{name}: a feature needs signals; give each class a source with detect = true"
            )
        features[rows] = np.where(lacking[rows], features[random.choice(donors, len(rows))], features[rows])
    return features
