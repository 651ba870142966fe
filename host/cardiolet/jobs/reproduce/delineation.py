"""The P and T bounds behind `wave_durations`, against those that ludb's cardiologists marked."""

from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import numpy as np
import wfdb

from cardiolet import records
from cardiolet.jobs.reproduce.results import Detail
from cardiolet.model import Model
from cardiolet.records.physionet.databases import DATABASES
from cardiolet.records.physionet.locating import locate
from cardiolet.records.signals.wfdb_files import record_name
from cardiolet.reference.arrays import Floats
from cardiolet.reference.findings import with_tail
from cardiolet.reference.monitor import detect_beats
from cardiolet.reference.rounding import Rounded
from cardiolet.reference.signal import Signal
from cardiolet.reference.waves import delineate
from cardiolet_codegen.design import FRONT_END_DELAY_SAMPLES, STEP_SAMPLES
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

LEADS = ("i", "ii")


def _marked_s(name: str, data: Path | None, lead: str, symbol: str) -> Floats:
    """Onset and offset of each wave: ludb puts a bracket on either side of its peak."""
    records.read_annotations(name, data, lead)  # refuses a missing or damaged file
    marks = wfdb.rdann(record_name(locate(name, data)), lead)
    peaks = [i for i in range(1, len(marks.symbol) - 1) if marks.symbol[i - 1 : i + 2] == ["(", symbol, ")"]]
    return np.asarray(marks.sample[np.array(peaks, dtype=int)[:, None] + [-1, 1]] / marks.fs)


def _seconds(steps: object) -> Floats:
    return (
        np.asarray(steps) * STEP_SAMPLES + (STEP_SAMPLES - 1) / 2 - FRONT_END_DELAY_SAMPLES
    ) / SAMPLE_RATE_HZ


def delineation_errors(model: Model, data: Path | None) -> Detail:
    """Every marked wave that lies between two detected beats counts, however far off ours is."""
    errors_ms, marked_ms = defaultdict(list), defaultdict(list)
    for name in (f"ludb/{record}" for record in DATABASES["ludb"].records):
        for lead in LEADS:
            signal = Signal(with_tail(records.read(name, data, lead=lead).samples))
            beats = detect_beats(signal, model.recipe.heads["qrs"], model.networks["qrs"])
            marked_s = {wave: _marked_s(name, data, lead, wave.lower()) for wave in "PT"}
            for steps in pairwise((beats.positions // STEP_SAMPLES).astype(int).tolist()):
                first_s, last_s = _seconds(steps)
                for wave, bounds in zip("PT", delineate(Rounded(signal.coarse), *steps), strict=True):
                    middles_s = marked_s[wave].mean(axis=1)
                    for theirs_s in marked_s[wave][(first_s < middles_s) & (middles_s < last_s)]:
                        onset_ms, offset_ms = 1000 * (
                            _seconds([float(bound.values) for bound in bounds]) - theirs_s
                        )
                        errors_ms[wave].append((onset_ms, offset_ms, offset_ms - onset_ms))
                        marked_ms[wave].append(1000 * (theirs_s[1] - theirs_s[0]))
    rows: list[list[str | int | float]] = []
    for wave in "PT":
        for part, errors in zip(("onset", "offset", "duration"), np.transpose(errors_ms[wave]), strict=True):
            rows.append(
                [f"{wave} {part}", len(errors), errors.mean(), errors.std(), np.median(np.abs(errors))]
            )
        rows.append(
            [f"{wave} duration, as marked", len(errors), np.mean(marked_ms[wave]), np.std(marked_ms[wave])]
        )
    return Detail(
        "Delineation less ludb's marks in ms, leads I and II, float",
        ["", "waves", "mean", "deviation", "median size"],
        rows,
    )
