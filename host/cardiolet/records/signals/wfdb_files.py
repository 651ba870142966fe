"""WFDB records, read by the wfdb package."""

import codecs
import math
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from cardiolet.errors import CardioletError
from cardiolet.records.signals.damage import blaming
from cardiolet.records.signals.leads import choose_lead
from cardiolet.records.signals.moments import UNDATED, moment_in
from cardiolet.records.signals.recording import Signal, runs
from cardiolet.records.signals.units import microvolts_per

BYTES_PER_SAMPLE = {
    "8": 1, "16": 2, "24": 3, "32": 4, "61": 2, "80": 1, "160": 2, "212": 3 / 2, "310": 4 / 3, "311": 4 / 3,
}  # fmt: skip
# No start time, or one with perhaps a date, that wfdb surely takes.
_WHEN = re.compile(rb"|([01]?\d|2[0-3]):[0-5]?\d:[0-5]?\d( (0?[1-9]|1\d|2[0-8])/(0?[1-9]|1[0-2])/[12]\d{3})?")


def record_name(header: Path) -> str:
    # Absolute, so that wfdb cannot take it for the address of a cloud store.
    return str(header.absolute().with_suffix(""))


@contextmanager
def _readable(path: Path) -> Iterator[str]:
    """The record's name for wfdb, which takes a length of 0 for none at all, and refuses an odd name or date.

    It reads only from files, so such a header is mended in a copy, beside links to the signals.
    """
    record, *signals = _header_fields(path) or [[b""]]
    mended = [record[0].partition(b".")[0], *record[1 : 3 if record[3:4] == [b"0"] else 4]]
    if b"/" in record[0] or (mended == record[:4] and _WHEN.fullmatch(b" ".join(record[4:]))):
        yield record_name(path)
        return
    with tempfile.TemporaryDirectory(prefix="cardiolet-") as folder:
        Path(folder, path.name).write_bytes(b"".join(b" ".join(line) + b"\n" for line in (mended, *signals)))
        for name in {Path(os.fsdecode(line[0])).name for line in signals} - {path.name}:
            source = path.absolute().parent / name
            if source.is_file():
                try:
                    Path(folder, name).symlink_to(source)
                except OSError:  # Windows may allow no links
                    shutil.copy(source, folder)
        yield record_name(Path(folder, path.name))


def read_header(path: Path) -> Any:
    with blaming("the WFDB header"), _readable(path) as name:
        return wfdb.rdheader(name, rd_segments=True)


def _segments(header: Any) -> list[Any]:
    return [part for part in header.segments if part] if isinstance(header, wfdb.MultiRecord) else [header]


def signal_names(header: Any) -> list[str]:
    return [name or f"signal {number}" for number, name in enumerate(_segments(header)[0].sig_name or ())]


def _frames_on_disk(header: Any, folder: Path, index: int) -> int | None:
    file_name, width = header.file_name[index], BYTES_PER_SAMPLE.get(header.fmt[index])
    if width is None:
        return None
    per_frame = sum(
        n for n, name in zip(header.samps_per_frame, header.file_name, strict=True) if name == file_name
    )
    size = (folder / file_name).stat().st_size - (header.byte_offset[index] or 0)
    return max(0, int(size / width + 1e-6) // per_frame)


def _restore_clipping(values: np.ndarray, gain: float, baseline: int) -> None:
    """Format 212's lowest code also marks a gap. Beside a swing halfway to a rail, it is that rail."""
    missing = np.isnan(values)
    if missing.all() or not missing.any():
        return
    level = np.median(values[~missing])
    for start, stop in runs(missing):
        swings = np.nan_to_num(values[[max(start - 1, 0), min(stop, len(values) - 1)]] - level)
        swing = max(swings, key=abs)
        rail = (math.copysign(2047, swing * gain) - baseline) / gain
        if abs(swing) > abs(rail - level) / 2:
            values[start:stop] = rail


def _header_fields(path: Path) -> list[list[bytes]]:
    """wfdb assumes 250 Hz where a header gives no rate, and drops a unit's micro sign, leaving V."""
    lines = (line.split() for line in path.read_bytes().removeprefix(codecs.BOM_UTF8).splitlines())
    return [fields for fields in lines if fields and not fields[0].startswith(b"#")]


def _open_segment(path: Path, header: Any, index: int) -> Signal:
    per_frame, frames, notes = header.samps_per_frame[index], header.sig_len, []
    if (present := _frames_on_disk(header, path.parent, index)) is not None:
        if frames and present < frames:
            notes.append(
                f"{header.file_name[index]} is cut short: it holds {present / header.fs:.1f} s "
                f"of the {frames / header.fs:.1f} s in its header"
            )
        frames = min(frames or present, present)
    elif not frames:
        raise CardioletError(f"the header gives no length, which format {header.fmt[index]} needs")

    def fetch(start: int, stop: int) -> np.ndarray:
        # wfdb refuses an end for a record whose header gives no length.
        first, last = start // per_frame, -(-stop // per_frame) if header.sig_len else None
        with blaming("the WFDB record"), _readable(path) as name:
            record = wfdb.rdrecord(name, first, last, channels=[index], smooth_frames=False)
        values = record.e_p_signal[0][start - first * per_frame :][: stop - start]
        if header.fmt[index] == "212":
            _restore_clipping(values, header.adc_gain[index], header.baseline[index])
        return values

    fields = _header_fields(path)
    has_rate = re.match(rb"[\d.]+($|/)", b"".join(fields[0][2:3]))
    has_mu = re.search(rb"(\xb5|\xce\xbc)V$", b"".join(fields[1 + index][2:3]))
    fs_hz, unit = header.fs * per_frame if has_rate else None, "uV" if has_mu else header.units[index]
    return Signal(signal_names(header)[index], fs_hz, unit, frames * per_frame, fetch, tuple(notes))


def _join_segments(path: Path, header: Any, index: int) -> Signal:
    """Segments may differ in their signals, gains and units. Where one lacks the lead, there is a gap."""
    name, layout = signal_names(header)[index], _segments(header)[0]
    per_frame = layout.samps_per_frame[index]
    starts = [0, *accumulate(length * per_frame for length in header.seg_len)]
    parts = []
    for start, file, length, segment in zip(
        starts, header.seg_name, header.seg_len, header.segments, strict=False
    ):
        if segment and length and name in (names := signal_names(segment)):
            position = index if header.layout == "fixed" else names.index(name)
            parts.append((start, _open_segment(path.with_name(f"{file}.hea"), segment, position)))
    unit = parts[0][1].unit if parts else None

    def fetch(start: int, stop: int) -> np.ndarray:
        values = np.full(stop - start, np.nan)
        for offset, part in parts:
            first, last = max(start, offset), min(stop, offset + part.count)
            if first < last:
                scale = (microvolts_per(part.unit) or 1) / (microvolts_per(unit) or 1)
                values[first - start : last - start] = part.fetch(first - offset, last - offset) * scale
        return values

    notes = tuple(note for _, part in parts for note in part.notes)
    return Signal(name, header.fs * per_frame, unit, starts[-1], fetch, notes)


def _began(path: Path) -> datetime | None:
    """From the header itself, since wfdb is not shown a date that it might refuse."""
    fields = [field.decode("latin-1") for field in _header_fields(path)[0][4:6]]
    times = [field for field in fields if field.count(":") == 2]
    began = (moment_in(" ".join(fields), day_first=True) or moment_in(times[0])) if times else None
    return None if began == UNDATED else began


def open_wfdb(path: Path, lead: str | None) -> Signal:
    header = read_header(path)
    with blaming("the WFDB record"):
        names = signal_names(header)
        if not names:
            raise CardioletError("the record has no signals")
        opened = _join_segments if isinstance(header, wfdb.MultiRecord) else _open_segment
        signal = choose_lead(names, _segments(header)[0].units, lead, partial(opened, path, header))
        return replace(signal, began=_began(path))
