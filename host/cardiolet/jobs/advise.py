"""An AED's analysis of a recording: the integer code, from a cold start each time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.model import Model, load_model
from cardiolet.model.settings import Settings
from cardiolet.records.signals.resampling import at_rate
from cardiolet.reference.announcements import announced
from cardiolet.reference.findings import ANALYSIS_SAMPLES, Advice, advice_of
from cardiolet.reference.output import decode
from cardiolet.targets import engines
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_firmware.layout import BLOCK_SAMPLES, SAMPLE_RATE_HZ


def require_adviser(model: Model) -> None:
    if not model.recipe.adviser:
        raise CardioletError(
            f"model {model.recipe.name} has no head for the analysis on demand; the default has"
        )


def reasons_for(clips: Sequence[np.ndarray], model: Model, settings: Settings | None = None) -> list[str]:
    """The reason that an analysis gives from the start of each clip."""
    model = model.at(input_hz := (settings or Settings()).input_hz)
    count = -(-ratio_of(input_hz).inputs_for(ANALYSIS_SAMPLES) // BLOCK_SAMPLES) * BLOCK_SAMPLES
    rows = np.empty((len(clips), count), np.int16)
    for row, clip in zip(rows, clips, strict=True):  # a resampler reads a little past the clip's end
        row[:] = at_rate(clip[:ANALYSIS_SAMPLES], input_hz).take(np.arange(count), mode="clip")
    words = engines.run_each(engines.fastest(), model.program, rows, settings=settings, analyses=1)
    return [reason for _, reason in announced(model, decode(model.program, words)).advice]


def advise(
    recording: records.Recording | str | Path,
    at_s: float | Sequence[float] = 0,
    model: Model | None = None,
    settings: Settings | None = None,
) -> list[Advice]:
    """One analysis from each time on the recording's own clock. None uses anything before its time."""
    if not isinstance(recording, records.Recording):
        recording = records.read(str(recording))
    model, length_s = model or load_model(), ANALYSIS_SAMPLES / SAMPLE_RATE_HZ
    require_adviser(model)
    starts_s: list[float] = np.atleast_1d(at_s).astype(float).tolist()
    first_s, last_s = recording.start_s, recording.start_s + recording.duration_s
    clips = [
        recording.between(each, each + length_s + 1) if first_s <= each < last_s else () for each in starts_s
    ]
    for start_s, clip in zip(starts_s, clips, strict=True):
        if len(clip) < ANALYSIS_SAMPLES:
            raise CardioletError(
                f"{recording.name}: an analysis needs {length_s:.1f} s of ECG from {start_s:g} s on, "
                f"and the recording runs from {first_s:g} to {last_s:.1f} s"
            )
    reasons = reasons_for([np.asarray(clip) for clip in clips], model, settings)
    return [advice_of(reason, each + length_s) for each, reason in zip(starts_s, reasons, strict=True)]
