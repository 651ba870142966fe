"""One lead of one record as a head learns from it: as recorded, or disturbed."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiolet import records
from cardiolet.model.recipe import Head, Source
from cardiolet.records.physionet.labels import record_label
from cardiolet.records.physionet.locating import locate
from cardiolet.training.artefacts import noises
from cardiolet.training.clips import clips
from cardiolet.training.disturbances import Played, disturb


@dataclass(frozen=True)
class Take:
    name: str
    lead: str
    copy: int  # 0 is the record as it is
    source: Source


def takes_of(source: Source, data: Path | None = None) -> list[Take]:
    names = source.names
    if source.only:
        names = [
            name for name in names if str(record_label(name, locate(name, data))).startswith(source.only)
        ]
    copies = range(source.augment + 1)
    return [Take(name, lead, copy, source) for name in names for lead in source.leads for copy in copies]


def play(take: Take, head: Head, data: Path | None, seed: int) -> Played:
    source = take.source
    recording = records.read(take.name, data, lead=take.lead, span_s=source.span_s)
    if source.label:
        annotations = records.Annotations(np.zeros(0), np.zeros(0, dtype=str))
    else:
        extension = (
            source.annotations if head.on in ("window", "intervals") else source.beats or source.annotations
        )
        annotations = records.read_annotations(take.name, data, extension)
    identity = zlib.crc32(f"{Path(take.name).name} {take.lead}".encode())
    generator = np.random.default_rng([seed, take.copy, identity])
    if head.advises:
        return clips(recording, annotations, source.label, noises(data) if take.copy else None, generator)
    if not take.copy:
        return Played.plain(recording, annotations)
    others = [lead for lead in source.leads if lead != take.lead]
    other = (
        records.read(take.name, data, lead=others[take.copy % len(others)], span_s=source.span_s)
        if others
        else None
    )
    return disturb(recording, other, annotations, noises(data), generator, with_pauses=not source.label)
