"""Arumugam, Gurusamy and Gopalasamy (2009): VT, flutter and fibrillation."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pywt
from scipy.signal import fftconvolve, hilbert

from cardiolet import records
from cardiolet.jobs.reproduce.results import (
    Detail,
    Measures,
    Reproduction,
    Scalogram,
    confusion_detail,
    figures,
    sensitivities,
)
from cardiolet.jobs.reproduce.trials import Bench, Windows, draw
from cardiolet.model import Model
from cardiolet.reference.arrays import Integers
from cardiolet.reference.signal import Signal
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

CLASSES = ("VFL", "VT", "VF")  # the recipe's, less its first
TRAINING, TEST = (10, 25, 5), (15, 30, 4)
PUBLISHED = np.array([[13, 1, 1], [0, 30, 0], [0, 0, 4]])
PLOTTED = (
    ("Sinus rhythm", "mitdb/205", 20),
    ("VT", "vfdb/420", 1440),
    ("Flutter", "mitdb/207", 1560),
    ("Fibrillation", "cudb/cu01", 260),
)
PLOTTED_S = 4


def reproduce(model: Model, data: Path | None, seeds: int) -> Reproduction:
    shipped = Bench(model, "ventricular", model.recipe.heads["ventricular"])
    (with_tv,) = shipped.altered(features=(*shipped.head.features, "tv")).collect(data)
    everything = with_tv.columns(slice(-1))
    windows = _papers_windows(everything, shipped.head.window_samples / SAMPLE_RATE_HZ)
    codes = {name: shipped.head.classifier.codes[name] for name in CLASSES}
    paper = shipped.altered(classes=CLASSES).refitted(codes=codes, balance=0)

    plans = [_split(windows, seed) for seed in range(seeds)]
    protocol = [
        test.confusions(answers, len(CLASSES))
        for (_, (test,), _), (answers,) in zip(plans, paper.trials(plans), strict=True)
    ]
    unseen = windows.confusions(paper.refitted(balance=1).by_patient([windows])[0], len(CLASSES))
    with_none = everything.confusions(shipped.by_patient([everything])[0], len(shipped.head.classes))

    confusions = {"published": PUBLISHED}
    confusions |= {f"protocol, {key}": np.mean([run[key] for run in protocol], axis=0) for key in unseen}
    confusions |= {f"unseen, {key}": confusion for key, confusion in unseen.items()}
    return Reproduction(
        recipe=model.recipe.name,
        title="VT, flutter and fibrillation from seven db4 band energies",
        protocol="25 VT, 10 flutter and 5 VF windows train; 30, 15 and 4 of the same patients test",
        unseen=f"all {len(windows.classes):,} windows in five folds by patient, classes weighted equally",
        figures=figures(
            _measures(PUBLISHED),
            [{key: _measures(confusion) for key, confusion in run.items()} for run in protocol],
            {key: _measures(confusion) for key, confusion in unseen.items()},
        ),
        details=[
            confusion_detail("Windows (the protocol's are means over seeds)", CLASSES, confusions),
            confusion_detail(
                "The shipped recipe, which adds the class none: all windows of unseen patients",
                shipped.head.classes,
                with_none,
            ),
            _tv(with_tv, shipped.head.classes),
        ],
        notes=["As in the paper, VT comes from mitdb and the rest from vfdb and cudb: other recorders."],
        scalograms=[_scalogram(*plotted, data) for plotted in PLOTTED],
        seeds=seeds,
    )


def _papers_windows(windows: Windows, window_s: float) -> Windows:
    """VT from mitdb and the rest from elsewhere, with no two windows overlapping."""
    windows = replace(windows, classes=windows.classes - 1)
    from_mitdb = np.char.startswith(windows.records, "mitdb/")
    windows = windows[(windows.classes >= 0) & (from_mitdb == (windows.classes == CLASSES.index("VT")))]
    kept, free_from_s = [], dict.fromkeys(windows.records, 0.0)
    for number, (record, end_s) in enumerate(zip(windows.records, windows.ends_s, strict=True)):
        if end_s - window_s > free_from_s[record] - 0.01:
            kept.append(number)
            free_from_s[record] = end_s
    return windows[np.array(kept)]


def _split(windows: Windows, seed: int) -> tuple[Windows, list[Windows], int]:
    generator = np.random.default_rng(seed)
    parts = [
        np.split(draw(windows, number, training + test, generator), [training])
        for number, (training, test) in enumerate(zip(TRAINING, TEST, strict=True))
    ]
    training, test = (windows[np.concatenate(part)] for part in zip(*parts, strict=True))
    return training, [test], seed


def _measures(confusion: Integers) -> Measures:
    found = sensitivities(confusion)
    # A class that is never named has no predictivity, and counts as none.
    predictivities = np.nan_to_num(sensitivities(confusion.T))
    return {
        **{f"{name} Se": value for name, value in zip(CLASSES, found, strict=True)},
        "mean Se": float(np.mean(found)),
        "mean +P": float(np.mean(predictivities)),
    }


def _tv(windows: Windows, classes: tuple[str, ...]) -> Detail:
    rows: list[list[str | int | float]] = []
    for number, name in enumerate(classes):
        own = windows[(windows.classes == number) & (windows.floats[:, -1] > 0)]
        lower, median, upper = np.quantile(own.floats[:, -1], [0.25, 0.5, 0.75]).tolist()
        rows.append([name, len(own.classes), lower, median, upper, float(np.median(own.fixed[:, -1]))])
    return Detail(
        "Tv in mV² s, of windows with a beat; the paper says that sinus rhythm's exceeds VT's and flutter's",
        ["rhythm", "windows", "lower quartile", "median", "upper quartile", "median, fixed"],
        rows,
        decimals=3,
    )


def _scalogram(rhythm: str, name: str, start_s: int, data: Path | None) -> Scalogram:
    """The continuous db4 transform's envelope, squared. The margins keep the edges out of the picture."""
    margin_s = 6
    recording = records.read(name, data, span_s=(start_s - margin_s, start_s + PLOTTED_S + margin_s))
    ecg_mv = Signal(recording.samples).ecg / 1000
    _, mother, places = pywt.Wavelet("db4").wavefun()
    frequencies_hz, rows = np.arange(1, 15.1, 0.25), []
    for scale in pywt.frequency2scale("db4", frequencies_hz / SAMPLE_RATE_HZ):
        wavelet = np.interp(np.arange(places[-1] * scale) / scale, places, mother) / scale
        rows.append(np.abs(hilbert(fftconvolve(ecg_mv, wavelet[::-1], "same"))) ** 2)
    shown = slice(margin_s * SAMPLE_RATE_HZ, (margin_s + PLOTTED_S) * SAMPLE_RATE_HZ, 2)
    energy = np.array(rows)[:, shown]
    times_s = np.arange(0, PLOTTED_S * SAMPLE_RATE_HZ, 2) / SAMPLE_RATE_HZ
    return Scalogram(
        f"{rhythm}: {name} at {start_s} s", times_s, ecg_mv[shown], frequencies_hz, energy / energy.max()
    )
