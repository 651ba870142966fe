"""A recording to learn from or to score: how to read it, and where its labels are."""

import re
from dataclasses import dataclass
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.records.labels.checking import Vocabulary, annotations_of, known_as
from cardiolet.records.labels.rows import Row, read_rows
from cardiolet.records.physionet.locating import locate, with_extension
from cardiolet.records.signals.annotations import BEAT_SYMBOLS, Annotations, annotation_path, read_annotations
from cardiolet.records.signals.reading import is_edf, read
from cardiolet.records.signals.recording import Recording
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_BESIDE = ("-labels.csv", "_labels.csv", ".labels.csv")


@dataclass(frozen=True)
class Labelled:
    name: str
    lead: str | None = None
    fs: float | None = None
    unit: str | None = None
    span_s: tuple[float, float] | None = None
    labels: str | None = None  # a file; by default the one beside it, or else its own annotations
    annotator: str = "atr"
    ignore: tuple[str, ...] = ()  # labels
    patient: str | None = None
    from_keys: bool = False  # whether a TOML file said all this, and not flags

    def read(self, data: Path | None, input_hz: int = SAMPLE_RATE_HZ) -> Recording:
        try:
            return read(
                self.name,
                data,
                lead=self.lead,
                fs=self.fs,
                unit=self.unit,
                span_s=self.span_s,
                input_hz=input_hz,
            )
        except CardioletError as error:
            if not self.from_keys:
                raise
            raise CardioletError(re.sub(r"--(fs|unit|lead)\b", r"the key `\1`", str(error))) from error

    def label_path(self, data: Path | None) -> Path:
        """A CardioletError says that it has no labels."""
        if self.labels:
            return Path(self.labels)
        path = locate(self.name, data)
        if path.suffix == ".hea" and with_extension(path.with_suffix(""), self.annotator).is_file():
            return path
        stem = Path(path.name.removesuffix(".gz")).stem
        for ending in _BESIDE:
            if (beside := path.with_name(stem + ending)).is_file():
                return beside
        if path.suffix == ".hea":
            annotation_path(self.name, data, self.annotator)
        elif not (path.is_file() and is_edf(path)):
            how = "the key `labels`" if self.from_keys else "--labels"
            raise CardioletError(f"{self.name} has no labels; put them in {stem}{_BESIDE[0]}, or give {how}")
        return path

    def annotations(self, recording: Recording, vocabulary: Vocabulary, data: Path | None) -> Annotations:
        path = self.label_path(data)
        if path.suffix == ".hea":
            return read_annotations(self.name, data, self.annotator)
        rows = (
            _edf_rows(path, vocabulary)
            if path.is_file() and is_edf(path)
            else read_rows(path, recording.fs_hz)
        )
        own = [row for row in rows if not row.record or Path(row.record).stem == Path(self.name).stem]
        if rows and not own:
            raise CardioletError(f"{path}: no row is for the record {Path(self.name).name}")
        kept = (row for row in own if not known_as(row.label, self.ignore))
        return annotations_of(kept, vocabulary, recording.file_s)


def _edf_rows(path: Path, vocabulary: Vocabulary) -> list[Row]:
    """Recorders add notes of their own, such as "Recording starts", which last no time and are no beats."""
    from cardiolet.records.signals.edf_files import edf_annotations

    names = (*vocabulary.rhythms, *vocabulary.beats, *BEAT_SYMBOLS)
    rows = [
        Row(f"{path}, annotation {number}", onset_s, onset_s + duration_s, text)
        for number, (onset_s, duration_s, text) in enumerate(edf_annotations(path), 1)
        if duration_s or known_as(text, names)
    ]
    if not rows:
        raise CardioletError(
            f"{path} has no annotation with a duration or a beat's label; give it a label file"
        )
    return rows
