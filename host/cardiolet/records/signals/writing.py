"""Beats and episodes as a WFDB annotation file and as CSV."""

import csv
import io
import os
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.physionet.locating import WFDB_SUFFIXES, locate
from cardiolet.records.signals.annotations import BEAT_SYMBOLS, EpisodeLike
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

ANNOTATOR = "cardiolet"
# The kinds that WFDB has a rhythm note for. Where two overlap, the first here is the rhythm.
_RHYTHM_NOTES = {"VF": "(VF", "VFL": "(VFL", "VT": "(VT", "ASYSTOLE": "(ASYS", "AF": "(AFIB"}


def _rhythm_changes(episodes: Sequence[EpisodeLike]) -> Iterable[tuple[float, str]]:
    edges: dict[float, list[tuple[str, int]]] = {0.0: []}
    for episode in episodes:
        if episode.kind in _RHYTHM_NOTES:
            edges.setdefault(episode.start_s, []).append((episode.kind, 1))
            edges.setdefault(episode.end_s, []).append((episode.kind, -1))
    depth, current = dict.fromkeys(_RHYTHM_NOTES, 0), ""
    for time_s in sorted(edges):
        for kind, change in edges[time_s]:
            depth[kind] += change
        note = next((note for kind, note in _RHYTHM_NOTES.items() if depth[kind]), "(N")
        if note != current:
            yield time_s, note
        current = note


def annotation_file(
    beats: Iterable[tuple[float, str]], episodes: Sequence[EpisodeLike], fs_hz: float
) -> bytes:
    """Beats, rhythm changes, and a comment at each end of any other episode, in samples at `fs_hz`."""
    import wfdb

    marks = [(time_s, "+", note) for time_s, note in _rhythm_changes(episodes)]
    for episode in episodes:
        if episode.kind not in _RHYTHM_NOTES:
            # Readers take a comment at sample 0 for part of the file's own header.
            start_s, end_s = (max(time_s, 1 / fs_hz) for time_s in (episode.start_s, episode.end_s))
            marks += [(start_s, '"', f"{episode.kind} on"), (end_s, '"', f"{episode.kind} off")]
    # WFDB has a fixed set of symbols. Any other label is a note on an unclassified beat.
    marks += [(time_s, *((label, "") if label in BEAT_SYMBOLS else ("Q", label))) for time_s, label in beats]
    times_s, symbols, notes = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
    samples = np.rint(np.array(times_s) * fs_hz).astype(np.int64)
    # wfdb writes only to a file, in place, and only under a plain name.
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "record", ANNOTATOR, samples, list(symbols), aux_note=list(notes), fs=fs_hz, write_dir=folder
        )
        return (Path(folder) / f"record.{ANNOTATOR}").read_bytes()


def header_text(name: str, length: str, first: int, total: int, origin: str) -> str:
    """For the monitor's own samples in format 16. By hand, because wfdb writes no header without a length."""
    return (
        f"{name} 1 {SAMPLE_RATE_HZ}{length}\n"
        f"{name}.dat 16 1000/mV 16 0 {first} {(total + 0x8000) % 0x10000 - 0x8000} 0 ECG\n"
        f"# {origin}\n# The .{ANNOTATOR} annotations are model-labelled\n"
    )


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula is marked as text."""

    def inert(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([inert(cell) for cell in row] for row in rows)
    return text.getvalue()


def annotation_paths(folder: Path, names: Sequence[str]) -> dict[str, Path]:
    """Where each record's annotations go. WFDB's tools find them by the record's name."""
    owners: dict[Path, str] = {}
    for name in names:
        path = folder / f"{Path(name).stem}.{ANNOTATOR}"
        if owners.setdefault(path, name) != name:
            raise CardioletError(f"{owners[path]} and {name} would both be written to {path}")
    return {name: path for path, name in owners.items()}


def spare_inputs(outputs: Iterable[Path | None], names: Sequence[str], data: Path | None) -> None:
    """Refuse to write over a recording that is being read."""
    existing = [path for path in outputs if path and os.path.exists(path)]  # noqa: PTH110 (never raises)
    for name in names if existing else ():
        try:
            source = locate(name, data)
        except CardioletError:
            continue
        parts = (
            [source.with_suffix(suffix) for suffix in WFDB_SUFFIXES] if source.suffix == ".hea" else [source]
        )
        for path in existing:
            if any(part.exists() and part.samefile(path) for part in parts):
                raise CardioletError(
                    f"writing {path} would destroy the recording {name}; choose another name"
                )
