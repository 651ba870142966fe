"""Running the integer code over a recording, on the host."""

import math
from dataclasses import dataclass, field, replace
from datetime import MAXYEAR, timedelta
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.jobs.summary import Summary, summarise
from cardiolet.jobs.summary.unread import unread_spans
from cardiolet.model import Model, load_model
from cardiolet.model.kinds import STANDARD_NAMES
from cardiolet.model.recipe import VENTRICULAR
from cardiolet.model.settings import Settings
from cardiolet.progress import progress_bar
from cardiolet.records.signals.spans import Span
from cardiolet.reference.findings import Beat, Episode, findings, with_tail
from cardiolet.reference.output import Output, decode
from cardiolet.targets import engines
from cardiolet_firmware.layout import SAMPLE_RATE_HZ, TICK_SAMPLES

LEAD_IN_S, _LEAD_OUT_S = 120, 15  # AF takes up to 100 s to be raised, and flutter 15


@dataclass(frozen=True, slots=True)
class Decision:
    time_s: float
    label: str


_Timed = TypeVar("_Timed", Beat, Decision)


@dataclass(frozen=True)
class Analysis:
    recording: records.Recording
    model: str  # its recipe's name
    engine: str
    settings: Settings
    beats: list[Beat]
    episodes: list[Episode]
    decisions: dict[str, list[Decision]]  # by head, for the heads with classes of their own
    rates_bpm: list[int] = field(default_factory=list)  # as shown, every 128 samples; 0 where none is
    labels: tuple[str, ...] = ("N", "V")  # that the model can give a beat
    finds_af: bool = True
    start_s: float = 0.0  # of the first sample, on the clock that the other times are on

    @cached_property
    def summary(self) -> Summary:
        recording, span_s = self.recording, (self.start_s, self.start_s + self.recording.duration_s)
        # A date at the very end of the calendar is a placeholder, and leaves no room to count on.
        began = recording.began if recording.began and recording.began.year < MAXYEAR else None
        return summarise(
            self.beats,
            self.episodes,
            unread_spans(recording, [beat.time_s for beat in self.beats], self.episodes, self.start_s),
            span_s,
            labels=self.labels,
            finds_af=self.finds_af,
            began=began and began + timedelta(seconds=recording.start_s - self.start_s),
        )

    @property
    def labelled_times(self) -> list[tuple[float, str]]:
        return [(beat.time_s, beat.label) for beat in self.beats]


def _decisions(model: Model, output: Output, sample_count: int) -> dict[str, list[Decision]]:
    return {
        name: [
            Decision(time / SAMPLE_RATE_HZ, head.classes[round(number)])
            for time, number in zip(
                output[name].times.tolist(), output[name].values[:, 0].tolist(), strict=True
            )
            if 0 <= time <= sample_count
        ]
        for name, head in model.recipe.heads.items()
        if head.judges_rhythm and not set(head.classes) <= {"none", VENTRICULAR, *STANDARD_NAMES}
    }


def span_to_read(start_s: float | None, seconds: float | None) -> Span:
    """More than was asked for, so that the monitor knows the patient by then and can judge the last beats."""
    start_s = start_s or 0
    if not (0 <= start_s < math.inf and (seconds is None or seconds > 0)):
        raise CardioletError("a part starts at 0 s or later, and lasts for more than 0 s")
    return max(0, start_s - LEAD_IN_S), start_s + (seconds or math.inf) + _LEAD_OUT_S


def analyze(
    recording: records.Recording | str | Path,
    model: Model | None = None,
    settings: Settings | None = None,
    *,
    start_s: float | None = None,
    seconds: float | None = None,
) -> Analysis:
    """The beats and episodes that a board would report. For a file that needs flags, call `records.read`.

    `start_s` and `seconds` choose a part. They, and the times in its result, are on the file's clock.
    """
    model, settings, engine = model or load_model(), settings or Settings(), engines.fastest()
    span_s = span_to_read(start_s, seconds)
    if not isinstance(recording, records.Recording):
        recording = records.read(str(recording), span_s=span_s, input_hz=settings.input_hz)
    model, count = model.at(settings.input_hz), len(recording.samples)
    samples = with_tail(recording.samples_at(settings.input_hz), settings.input_hz)
    with progress_bar(f"analysing {recording.name}", count) as bar:
        words = engines.run(
            engine,
            model.program,
            samples,
            settings=settings,
            progress=lambda done: bar.update(round(done * SAMPLE_RATE_HZ / settings.input_hz)),
        )
        del samples  # a day of them is worth freeing
        output = decode(model.program, words)
        found = findings(model, output, count)
    whole = Analysis(
        recording,
        model.recipe.name,
        engine,
        settings,
        found.beats,
        found.episodes,
        _decisions(model, output, count),
        found.rates_bpm,
        model.labels,
        finds_af=any("AF" in head.classes for head in model.recipe.heads.values()),
    )
    if start_s is None and seconds is None:
        return whole
    return _part(whole, max(start_s or 0, recording.start_s), seconds or math.inf)


def _part(whole: Analysis, start_s: float, seconds: float) -> Analysis:
    """An episode is cut to the part, but keeps the times when it was raised and withdrawn."""
    read, shift_s = whole.recording, whole.recording.start_s
    first = round((start_s - shift_s) * SAMPLE_RATE_HZ)
    start_s, read_end_s = shift_s + first / SAMPLE_RATE_HZ, shift_s + read.duration_s
    samples = read.between(start_s, min(start_s + max(seconds, 1 / SAMPLE_RATE_HZ), read_end_s))
    if not len(samples):
        raise CardioletError(f"{read.name}: no samples there; it ends at {read_end_s:g} s")
    note = f"the notes are about all that was read, from {shift_s:g} s to {read_end_s:g} s"
    notes = (*read.notes, note) if read.notes else ()
    part = replace(read, samples=samples, start_s=start_s, inputs={}, notes=notes)
    end_s = start_s + part.duration_s

    def moved(items: list[_Timed]) -> list[_Timed]:
        later = (replace(each, time_s=each.time_s + shift_s) for each in items)
        return [each for each in later if start_s <= each.time_s < end_s]

    episodes = [
        Episode(
            each.kind,
            max(each.start_s + shift_s, start_s),
            each.raised_s + shift_s,
            min(each.end_s + shift_s, end_s),
            each.cleared_s and each.cleared_s + shift_s,
        )
        for each in whole.episodes
        if each.start_s + shift_s < end_s and each.end_s + shift_s > start_s
    ]
    return replace(
        whole,
        recording=part,
        beats=moved(whole.beats),
        episodes=episodes,
        decisions={head: moved(own) for head, own in whole.decisions.items()},
        rates_bpm=whole.rates_bpm[first // TICK_SAMPLES : (first + len(samples)) // TICK_SAMPLES],
        start_s=start_s,
    )
