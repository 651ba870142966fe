"""The time in which the ECG could not be read, so that beats may have been missed."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiolet.jobs.summary.intervals import PAUSE_S, Intervals, covered_s, spans_of
from cardiolet.records import Recording
from cardiolet.records.signals.recording import runs
from cardiolet.records.signals.spans import Span, merged
from cardiolet.reference.findings import Episode
from cardiolet_codegen.design.alarms import HIDING_GAP
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

QRS_SAMPLES = SAMPLE_RATE_HZ // 10
AFTER_BEAT_S, BEFORE_BEAT_S = 0.6, 0.2  # which a T wave and a P wave may fill
BUSY_SHARE = 0.65  # of the beats' own swing


def unread_spans(
    recording: Recording, beats_s: Sequence[float], episodes: Sequence[Episode], start_s: float
) -> list[Span]:
    """Gaps that can hide a QRS, noise, a lead off, and what would be a pause but for the waves in it.

    `start_s` is the first sample's time on the clock of the beats and episodes.
    """
    gaps = runs(recording.samples == INVALID)
    gaps_s = start_s + gaps[gaps[:, 1] - gaps[:, 0] >= HIDING_GAP] / SAMPLE_RATE_HZ
    spans = merged([*map(tuple, gaps_s.tolist()), *spans_of(episodes, "NOISE", "LEAD_OFF")])
    intervals = Intervals.of(beats_s, episodes, spans)
    alarmed = covered_s(intervals.times_s, spans_of(episodes, "ASYSTOLE")) > PAUSE_S  # and never taken back
    for number in np.flatnonzero((intervals.lengths_s > PAUSE_S) & ~alarmed).tolist():
        before_s, after_s = beats_s[number : number + 2]
        inside_s = before_s + AFTER_BEAT_S, after_s - BEFORE_BEAT_S
        before, inside, after = (
            _swing_uv(recording.between(*(recording.start_s - start_s + np.array(span_s))))
            for span_s in ((before_s - 0.1, before_s + 0.1), inside_s, (after_s - 0.1, after_s + 0.1))
        )
        if inside > BUSY_SHARE * (before + after) / 2:
            spans.append(inside_s)
    return merged(spans)


def _swing_uv(samples: np.ndarray) -> int:
    """The most that they move in the time of a QRS, which a wandering baseline does not reach."""
    valid = samples[samples != INVALID].astype(int)
    return (
        int(np.ptp(sliding_window_view(valid, min(QRS_SAMPLES, len(valid))), axis=1).max())
        if len(valid)
        else 0
    )
