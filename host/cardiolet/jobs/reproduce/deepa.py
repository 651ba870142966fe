"""Deepa and Subramoniam: tachycardia."""

from pathlib import Path

import numpy as np

from cardiolet.jobs.reproduce.results import Detail, Measures, Reproduction, figures, percent, sensitivities
from cardiolet.jobs.reproduce.trials import Bench, Windows
from cardiolet.model import Model
from cardiolet.reference.arrays import Integers

# The paper's table: each subject's standard deviation and median absolute deviation.
NORMAL = (
    *((4.925, 0.6), (7.715, 0.5), (8.825, 0.6), (6.789, 0.7), (7.986, 0.5)),
    *((6.125, 0.7), (4.825, 0.6), (3.939, 0.5), (6.65, 0.7), (9.54, 0.7)),
)
TACHYCARDIA = ((11.38, 1.1), (12.2, 1.1), (10.14, 0.8), (8.93, 0.9), (13.56, 1.0), (13.98, 1.0), (13.56, 0.7))
PUBLISHED = {"accuracy": 88.2, "sensitivity": 100.0, "specificity": 75.0, "precision": 81.8}
NAMES = ("normal", "tachycardia")


def subjects() -> Windows:
    table = np.array(NORMAL + TACHYCARDIA)
    classes = np.repeat([0, 1], [len(NORMAL), len(TACHYCARDIA)])
    return Windows(table, table, classes, np.arange(1, len(table) + 1).astype(str), np.zeros(len(table)))


def reproduce(model: Model, data: Path | None, seeds: int) -> Reproduction:
    bench, table = Bench(model, "tachycardia", model.recipe.heads["tachycardia"]), subjects()
    (windows,) = bench.collect(data)
    paper = bench.refitted(penalty=0)
    protocol = [answers for (answers,) in paper.trials([(table, [table], seed) for seed in range(seeds)])]
    (left_out,) = paper.by_patient([table], one_by_one=True)
    on_ecg = windows.confusions(bench.by_patient([windows])[0], 2)

    def measures(answers: dict[str, Integers]) -> dict[str, Measures]:
        return {key: _measures(confusion) for key, confusion in table.confusions(answers, 2).items()}

    return Reproduction(
        recipe=model.recipe.name,
        title="tachycardia from two statistics of Haar details",
        protocol="the paper's table of 17 subjects, to train and to test",
        unseen="the same table, leaving out one subject at a time",
        figures=figures(PUBLISHED, [measures(answers) for answers in protocol], measures(left_out)),
        details=[
            Detail(
                "The 17 subjects, each called by a network that was fitted to the other 16",
                ["subject", "truth", "deviation", "median deviation", *left_out],
                [
                    [number + 1, NAMES[truth], *row, *(NAMES[given[number]] for given in left_out.values())]
                    for number, (truth, row) in enumerate(
                        zip(table.classes, table.floats.tolist(), strict=True)
                    )
                ],
                decimals=3,
            ),
            Detail(
                f"From ECG: the recipe's {len(windows.classes):,} windows, in five folds by patient",
                ["", *PUBLISHED],
                [[key, *_measures(confusion).values()] for key, confusion in on_ecg.items()],
            ),
        ],
        notes=["As in the paper, normal counts as positive: specificity is the share of tachycardia found."],
        seeds=seeds,
    )


def _measures(confusion: Integers) -> Measures:
    accuracy = percent(np.trace(confusion), confusion.sum())
    return dict(
        zip(PUBLISHED, [accuracy, *sensitivities(confusion), sensitivities(confusion.T)[0]], strict=True)
    )
