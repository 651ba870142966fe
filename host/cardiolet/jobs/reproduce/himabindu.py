"""Himabindu, Jyothirmai and Sulochana: premature ventricular beats."""

from pathlib import Path

import numpy as np

from cardiolet import records
from cardiolet.jobs.reproduce.ordinary import monitored
from cardiolet.jobs.reproduce.results import ARITHMETICS, Detail, Measures, Reproduction, figures, percent
from cardiolet.jobs.reproduce.trials import in_parallel
from cardiolet.model import Model
from cardiolet.records.physionet import splits
from cardiolet.reference.arrays import Integers
from cardiolet.scoring.beats import NO_BEAT, score_beats
from cardiolet.training.trainer import detector_of, gather

# TN, TP, FN and FP
PUBLISHED = {
    "mitdb/106": (1507, 486, 34, 0),
    "mitdb/116": (2244, 107, 2, 58),
    "mitdb/119": (1543, 441, 3, 0),
    "mitdb/205": (2570, 69, 2, 1),
    "mitdb/221": (1958, 394, 2, 73),
}
UNSEEN = tuple(name for name in splits.DS2 if name not in PUBLISHED)


def count_beats(model: Model, name: str, data: Path | None, arithmetic: str) -> Integers:
    """TN, TP, FN and FP over a whole record. A missed PVC is an FN, and a false beat called V an FP."""
    beats = [(beat.time_s, beat.label) for beat in monitored(model, name, data, arithmetic).beats]
    pairs = score_beats(records.read_annotations(name, data), beats, start_s=0).confusion
    missed, false = pairs["V", "N"] + pairs["V", NO_BEAT], pairs["N", "V"] + pairs[NO_BEAT, "V"]
    return np.array([pairs["N", "N"], pairs["V", "V"], missed, false])


def reproduce(model: Model, data: Path | None, seeds: int) -> Reproduction:
    model.program  # noqa: B018  # generated once, not in every worker
    runs = [(arithmetic, name) for arithmetic in ARITHMETICS for name in (*PUBLISHED, *UNSEEN)]
    results = in_parallel(count_beats, [(model, name, data, key) for key, name in runs], "beats")
    counts = {("published", name): np.array(row) for name, row in PUBLISHED.items()}
    counts |= dict(zip(runs, results, strict=True))

    def total(source: str, names: tuple[str, ...]) -> Integers:
        return np.asarray(np.sum([counts[source, name] for name in names], axis=0))

    groups = {name: (name,) for name in PUBLISHED} | {"all": tuple(PUBLISHED)}
    return Reproduction(
        recipe=model.recipe.name,
        title="premature ventricular beats from the product of two Haar details",
        protocol="the paper's five records and its threshold; nothing is random, so there is one run",
        unseen=f"the other {len(UNSEEN)} records of mitdb's DS2",
        figures=figures(
            _measures(total("published", groups["all"])),
            [{key: _measures(total(key, groups["all"])) for key in ARITHMETICS}],
            {key: _measures(total(key, UNSEEN)) for key in ARITHMETICS},
        ),
        details=[
            Detail(
                "Beats by record",
                ["record", "", "TN", "TP", "FN", "FP", "accuracy"],
                [
                    [
                        title if source == "published" else "",
                        source,
                        *total(source, names).tolist(),
                        _measures(total(source, names))["accuracy"],
                    ]
                    for title, names in groups.items()
                    for source in ("published", *ARITHMETICS)
                ],
                decimals=2,
            ),
            _products(model, data),
        ],
        notes=["The monitor finds the beats itself, so its missed PVCs and false beats count against it."],
    )


def _products(model: Model, data: Path | None) -> Detail:
    """Where the two classes lie shows whether the feature or the threshold is at fault."""
    detector = detector_of(model.recipe.heads, model.networks)
    examples = gather({"beat": model.recipe.heads["beat"]}, [detector], data, model.recipe)[0]["beat"]
    rows: list[list[str | int | float]] = []
    for copy, beats in examples.items():
        normal, ventricular = (beats.features[beats.classes == number] for number in range(2))
        quantiles = [*np.quantile(normal, [0.05, 0.5]), *np.quantile(ventricular, [0.5, 0.95])]
        rows.append([copy.name, *map(float, quantiles)])
    headers = ["record", "N, 5th percentile", "N, median", "V, median", "V, 95th percentile"]
    return Detail("The product h, float; below 0.45 is V", headers, rows, decimals=2)


def _measures(counts: Integers) -> Measures:
    true_normal, true_pvc, missed, false = counts
    return {
        "accuracy": percent(true_normal + true_pvc, counts.sum()),
        "sensitivity": percent(true_pvc, true_pvc + missed),
        "specificity": percent(true_normal, true_normal + false),
    }
