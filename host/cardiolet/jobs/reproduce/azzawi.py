"""Al Azzawi (2013): sinus rhythm, AF and heart failure."""

import zlib
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cardiolet import records
from cardiolet.jobs.reproduce.delineation import delineation_errors
from cardiolet.jobs.reproduce.results import (
    ARITHMETICS,
    Detail,
    Measures,
    Reproduction,
    confusion_detail,
    figures,
    sensitivities,
)
from cardiolet.jobs.reproduce.trials import Answers, Bench, Windows, draw
from cardiolet.model import Model
from cardiolet.reference.arrays import Floats
from cardiolet_codegen.design.methods import DWT_NODES, PACKET_NODES
from cardiolet_firmware.layout import INVALID

SEGMENTS, TRAINING = 80, 6
NOISES, NOISE_RATIOS_DB = ("nstdb/bw", "nstdb/em", "nstdb/ma"), (5, 0)
PUBLISHED = {
    "sinus Se": 74.02,
    "AF Se": 83.78,
    "heart failure Se": 82.43,
    "overall": 79.52,
    "overall at 5 dB": 68.67,
    "overall at 0 dB": 57.47,
}
PACKET_COLUMNS, DWT_COLUMNS = 3 * len(PACKET_NODES), 3 * len(DWT_NODES)


def add_noise(noise: Floats, ratio_db: float, samples: NDArray[np.int16], name: str) -> NDArray[np.int16]:
    """Add a stretch of noise, at a ratio of the two variances."""
    first = zlib.crc32(name.encode()) % (len(noise) - len(samples))
    part, measured = noise[first : first + len(samples)], samples != INVALID
    part = (part - part.mean()) / part.std() * samples[measured].std() / 10 ** (ratio_db / 20)
    return np.where(measured, np.clip(np.round(samples + part), INVALID + 1, -INVALID - 1), INVALID).astype(
        np.int16
    )


def reproduce(model: Model, data: Path | None, seeds: int) -> Reproduction:
    bench = Bench(model, "rhythm", model.recipe.heads["rhythm"])
    noises = [records.read(name, data).samples for name in NOISES]
    noise = np.sum([samples / samples.std() for samples in noises], axis=0)
    with_dwt = bench.altered(features=(*bench.head.features, "dwt_entropies")).collect(
        data, [partial(add_noise, noise, ratio_db) for ratio_db in NOISE_RATIOS_DB]
    )
    versions = [windows.columns(slice(-DWT_COLUMNS)) for windows in with_dwt]
    clean, classes = versions[0], bench.head.classes

    plans = [_split(versions, seed) for seed in range(seeds)]
    protocol = [
        _measures(plan[1][0], answers) for plan, answers in zip(plans, bench.trials(plans), strict=True)
    ]
    unseen = bench.by_patient(versions)
    from_mitdb = np.char.startswith(clean.records, "mitdb/")
    confusions = {f"all, {key}": matrix for key, matrix in clean.confusions(unseen[0], len(classes)).items()}
    confusions["mitdb alone, fixed"] = clean[from_mitdb].confusions(
        {"fixed": unseen[0]["fixed"][from_mitdb]}, len(classes)
    )["fixed"]
    sizes = np.bincount(clean.classes)
    return Reproduction(
        recipe=model.recipe.name,
        title="sinus rhythm, AF and heart failure from intervals, spectrum peaks and packet entropies",
        protocol=f"{SEGMENTS} segments a class ({sizes[-1]} of heart failure), of which {TRAINING} train",
        unseen=f"all {sizes.sum()} segments, in five folds by patient",
        figures=figures(PUBLISHED, protocol, _measures(clean, unseen)),
        details=[
            confusion_detail("Segments of unseen patients", classes, confusions),
            _correlations(with_dwt[0], classes),
            delineation_errors(model, data),
        ],
        notes=[
            "Overall is the mean of the three sensitivities. Networks train on clean segments of 10 s.",
            "All heart failure comes from one database, so its figure may measure the recorder and the lead.",
            "It cannot show that the method detects heart failure.",
        ],
        seeds=seeds,
    )


def _split(versions: list[Windows], seed: int) -> tuple[Windows, list[Windows], int]:
    generator = np.random.default_rng(seed)
    drawn = [draw(versions[0], number, SEGMENTS, generator) for number in range(3)]
    test = np.concatenate([part[TRAINING:] for part in drawn])
    training = np.concatenate([part[:TRAINING] for part in drawn])
    return versions[0][training], [windows[test] for windows in versions], seed


def _measures(windows: Windows, by_version: list[Answers]) -> dict[str, Measures]:
    measures: dict[str, Measures] = {}
    for arithmetic in ARITHMETICS:
        found = [sensitivities(windows.confusions(answers, 3)[arithmetic]) for answers in by_version]
        measures[arithmetic] = dict(
            zip(PUBLISHED, [*found[0], *np.mean(found, axis=1).tolist()], strict=True)
        )
    return measures


def _correlations(windows: Windows, classes: tuple[str, ...]) -> Detail:
    """Pairs come from different records, or one long record would decide its class's figure."""
    packets = windows.columns(slice(-DWT_COLUMNS - PACKET_COLUMNS, -DWT_COLUMNS))
    bands = windows.columns(slice(-DWT_COLUMNS, None))
    matrices = [
        np.asarray(np.corrcoef(values)) for part in (packets, bands) for values in (part.floats, part.fixed)
    ]
    apart = windows.records[:, None] != windows.records
    pairs = {
        f"within {name}": np.outer(windows.classes == number, windows.classes == number) & apart
        for number, name in enumerate(classes)
    }
    pairs["between classes"] = (windows.classes[:, None] != windows.classes) & apart
    return Detail(
        "Mean correlation of two segments' entropies; the paper says that packets do better within a class",
        ["", *(f"{kind}, {arithmetic}" for kind in ("packets", "DWT") for arithmetic in ARITHMETICS)],
        [[name, *(float(matrix[chosen].mean()) for matrix in matrices)] for name, chosen in pairs.items()],
        decimals=3,
    )
