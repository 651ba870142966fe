"""Running the integer code over a recording, on the host."""

from dataclasses import dataclass, field
from pathlib import Path

from cardiolet import records
from cardiolet.model import Model, load_model
from cardiolet.model.kinds import STANDARD_NAMES
from cardiolet.model.recipe import VENTRICULAR
from cardiolet.model.settings import Settings
from cardiolet.progress import progress_bar
from cardiolet.reference.findings import Beat, Episode, findings, with_tail
from cardiolet.reference.output import Output, decode
from cardiolet.targets import engines
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


@dataclass(frozen=True, slots=True)
class Decision:
    time_s: float
    label: str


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


def analyze(
    recording: records.Recording | str | Path, model: Model | None = None, settings: Settings | None = None
) -> Analysis:
    """The beats and episodes that a board would report. For a file that needs flags, call `records.read`."""
    model, settings, engine = model or load_model(), settings or Settings(), engines.fastest()
    if not isinstance(recording, records.Recording):
        recording = records.read(str(recording), input_hz=settings.input_hz)
    model, count, samples = (
        model.at(settings.input_hz),
        len(recording.samples),
        recording.samples_at(settings.input_hz),
    )
    with progress_bar(f"analysing {recording.name}", count) as bar:
        words = engines.run(
            engine,
            model.program,
            with_tail(samples, settings.input_hz),
            settings=settings,
            progress=lambda done: bar.update(round(done * SAMPLE_RATE_HZ / settings.input_hz)),
        )
        output = decode(model.program, words)
        found = findings(model, output, count)
    decisions = _decisions(model, output, count)
    return Analysis(
        recording,
        model.recipe.name,
        engine,
        settings,
        found.beats,
        found.episodes,
        decisions,
        found.rates_bpm,
        model.labels,
    )
