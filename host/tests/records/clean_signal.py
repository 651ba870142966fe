"""The packaged excerpt, and the checks that a file made from it reads as it does."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.signal import resample

from cardiolet.jobs.analyze import analyze
from cardiolet.model import load_model
from cardiolet.records import excerpt
from cardiolet_firmware.layout import INVALID

MODEL = load_model()
SECONDS = 40
CLEAN = excerpt().between(0.7, 0.7 + SECONDS).astype(float)  # both ends lie between two beats


def at(fs_hz):
    """Times and microvolts."""
    count = round(SECONDS * fs_hz)
    # An FFT wraps around, and would ring at the step from the end to the start.
    padded = np.concatenate([CLEAN, np.linspace(CLEAN[-1], CLEAN[0], len(CLEAN))])
    return np.arange(count) / fs_hz, resample(padded, 2 * count)[:count]


def lines(*parts):
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part))


@cache
def clean_beats():
    return beat_times(replace(excerpt(), samples=CLEAN.astype(np.int16)))


def beat_times(recording):
    return np.array([beat.time_s for beat in analyze(recording, MODEL).beats])


def assert_same_beats(recording):
    assert len(clean_beats()) > 60
    assert beat_times(recording) == pytest.approx(clean_beats(), abs=0.05)


def assert_clean(recording, gaps=()):
    """The clean signal, on the same clock and at the same size, with gaps where they belong and no others."""
    assert recording.duration_s == pytest.approx(SECONDS, abs=0.02)
    count = min(len(CLEAN), len(recording.samples))
    samples, times = recording.samples[:count], np.arange(count) / 360
    judged = np.ones(count, bool)
    for start_s, end_s in gaps:
        assert (samples[(times > start_s + 0.02) & (times < end_s - 0.02)] == INVALID).all()
        judged &= (times < start_s - 0.02) | (times > end_s + 0.02)
    assert (samples[judged] != INVALID).all()
    assert np.corrcoef(samples[judged], CLEAN[:count][judged])[0, 1] > 0.99
    size = np.std(samples[judged]) / np.std(CLEAN[:count][judged])
    assert size == pytest.approx(1, abs=0.02) if recording.gain_known else 0.3 < size < 2
    assert recording.gain_known or any("gain is a guess" in note for note in recording.notes)
