"""What each head learnt from, and how well."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax

from cardiolet.model.model import Network
from cardiolet.model.recipe import Head
from cardiolet.reference.network import score
from cardiolet.training.tables import ExampleTable


@dataclass(frozen=True)
class ClassSummary:
    name: str
    examples: int
    patients: int
    # In percent, of the records as they are, by networks that never saw the patient. None if not asked for.
    held_out_se: float | None = None
    held_out_ppv: float | None = None


@dataclass(frozen=True)
class HeadSummary:
    head: str
    loss: float  # the weighted mean cross-entropy of the training examples, before `favour`
    classes: list[ClassSummary]


def summarise_head(
    name: str, head: Head, table: ExampleTable, network: Network, held_out: Mapping[frozenset[str], Network]
) -> HeadSummary:
    """`held_out` has, for each fold of patients, a network that was fitted without them; or is empty."""
    numbers = table.class_numbers
    scores = score(network, table.features) - [head.favour.get(each, 0.0) for each in head.classes]
    loss = -np.average(log_softmax(scores, axis=1)[np.arange(len(numbers)), numbers], weights=table.weights)
    answers = np.full(len(numbers), -1)
    for patients, other in held_out.items():
        rows = np.isin(table.groups, list(patients)) & ~table.disturbed
        answers[rows] = score(other, table.features[rows]).argmax(axis=1)

    def share(hits: np.ndarray) -> float | None:
        return round(100 * float(hits.mean()), 2) if len(hits) else None

    classes = [
        ClassSummary(
            class_name,
            int((numbers == number).sum()),
            len(np.unique(table.groups[numbers == number])),
            share(answers[(numbers == number) & (answers >= 0)] == number),
            share(numbers[answers == number] == number),
        )
        for number, class_name in enumerate(head.classes)
    ]
    return HeadSummary(name, round(float(loss), 5), classes)
