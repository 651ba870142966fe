"""One lead of one record as a head learns from it: as recorded, or disturbed."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiolet import records
from cardiolet.model.recipe import Head
from cardiolet.model.source import ANY_LEAD, Source
from cardiolet.records.labels.checking import Vocabulary
from cardiolet.records.physionet.labels import record_label
from cardiolet.records.physionet.locating import locate
from cardiolet.records.physionet.splits import patient
from cardiolet.training.artefacts import noises
from cardiolet.training.clips import clips
from cardiolet.training.disturbances import Played, disturb


@dataclass(frozen=True)
class LeadCopy:
    name: str
    lead: str
    number: int  # 0 is the record as it is
    source: Source
    vocabulary: Vocabulary = Vocabulary()  # noqa: RUF009  # of the whole recipe, which its labels may use

    @property
    def patient(self) -> str:
        return self.source.patient or patient(self.name)

    def annotations(
        self, recording: records.Recording, annotator: str | None, data: Path | None
    ) -> records.Annotations:
        return self.source.labelled(self.name, self.lead, annotator).annotations(
            recording, self.vocabulary, data
        )


def copies_of(source: Source, vocabulary: Vocabulary, data: Path | None = None) -> list[LeadCopy]:
    names = source.names
    if source.only:
        names = [
            name for name in names if str(record_label(name, locate(name, data))).startswith(source.only)
        ]
    return [
        LeadCopy(
            name,
            "0" if lead == ANY_LEAD and locate(name, data).suffix == ".hea" else lead,
            number,
            source,
            vocabulary,
        )
        for name in names
        for lead in source.leads
        for number in range(source.augment + 1)
    ]


def play(copy: LeadCopy, head: Head, data: Path | None, seed: int) -> Played:
    source = copy.source
    recording = source.labelled(copy.name, copy.lead).read(data)
    if source.label:
        annotations = records.Annotations(np.zeros(0), np.zeros(0, dtype=str))
    else:
        annotations = copy.annotations(
            recording, None if head.on in ("window", "intervals") else source.beats, data
        )
    identity = zlib.crc32(f"{Path(copy.name).name} {copy.lead}".encode())
    generator = np.random.default_rng([seed, copy.number, identity])
    if head.advises:
        return clips(recording, annotations, source.label, noises(data) if copy.number else None, generator)
    if not copy.number:
        return Played.plain(recording, annotations)
    others = [lead for lead in source.leads if lead not in (copy.lead, ANY_LEAD)]
    other = source.labelled(copy.name, others[copy.number % len(others)]).read(data) if others else None
    return disturb(recording, other, annotations, noises(data), generator, with_pauses=not source.label)
