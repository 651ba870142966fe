"""WFDB records, read by the wfdb package."""

from pathlib import Path
from typing import Any

import numpy as np
import wfdb

from cardiolet.errors import CardioletError
from cardiolet.records.damage import blaming
from cardiolet.records.leads import choose_lead
from cardiolet.records.recording import Signal, runs

BYTES_PER_SAMPLE = {
    "8": 1, "16": 2, "24": 3, "32": 4, "61": 2, "80": 1, "160": 2, "212": 3 / 2, "310": 4 / 3, "311": 4 / 3,
}  # fmt: skip


def record_name(header: Path) -> str:
    # Absolute, so that wfdb cannot take it for the address of a cloud store.
    return str(header.absolute().with_suffix(""))


def read_header(path: Path) -> Any:
    with blaming("the WFDB header"):
        return wfdb.rdheader(record_name(path), rd_segments=True)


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


def _restore_clipping(values: np.ndarray, header: Any, index: int) -> np.ndarray:
    """A converter's lowest code is also WFDB's mark for a gap. Beside a wide swing, it is a rail."""
    if header.fmt[index] != "212":
        return values
    gain, baseline = header.adc_gain[index], header.baseline[index]
    for start, stop in runs(np.isnan(values)):
        beside = values[[max(start - 1, 0), min(stop, len(values) - 1)]] * gain + baseline
        outermost = max(np.nan_to_num(beside), key=abs)
        if abs(outermost) > 1024:
            values[start:stop] = (np.sign(outermost) * 2047 - baseline) / gain
    return values


def open_wfdb(path: Path, lead: str | None) -> Signal:
    header = read_header(path)
    with blaming("the WFDB record"):
        names, layout = signal_names(header), _segments(header)[0]
        if not names:
            raise CardioletError("the record has no signals")
        index = choose_lead(names, layout.units, lead)
        per_frame, frames, notes = layout.samps_per_frame[index], header.sig_len, []
        if layout is header and (present := _frames_on_disk(header, path.parent, index)) is not None:
            if frames and present < frames:
                notes.append(
                    f"{header.file_name[index]} is cut short: it holds {present / header.fs:.1f} s "
                    f"of the {frames / header.fs:.1f} s in its header"
                )
            frames = min(frames or present, present)

    def fetch(start: int, stop: int) -> np.ndarray:
        first, last = start // per_frame, -(-stop // per_frame)
        with blaming("the WFDB record"):
            # wfdb refuses an end for a record whose header gives no length.
            end = last if header.sig_len else None
            record = wfdb.rdrecord(record_name(path), first, end, channels=[index], smooth_frames=False)
            values = record.e_p_signal[0][start - first * per_frame :][: stop - start]
            return _restore_clipping(values, layout, index)

    count = (frames or 0) * per_frame
    return Signal(names[index], header.fs * per_frame, layout.units[index], count, fetch, tuple(notes))
