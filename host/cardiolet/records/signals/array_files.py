"""WAV, MATLAB and NumPy files: arrays of numbers with no unit, and at most a name and a rate."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.signals.damage import blaming
from cardiolet.records.signals.leads import choose_among, told_apart
from cardiolet.records.signals.mat_settings import own_rate_hz, row_labels, stated_rates_hz
from cardiolet.records.signals.moments import stated_start
from cardiolet.records.signals.recording import Signal, in_memory
from cardiolet.records.signals.segments import with_other_rows
from cardiolet.records.signals.units import microvolts_per, unit_in
from cardiolet.records.signals.unpacking import PIECE_BYTES, unpacked_bytes

_FEWEST_SAMPLES, _MOST_SIGNALS = 20, 256
_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15


def open_wav(path: Path, lead: str | None, fs: float | None) -> Signal:
    from scipy.io import wavfile

    with blaming("the WAV file"), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        fs_hz, values = wavfile.read(path)
    cut_short = any("prematurely" in str(complaint.message) for complaint in complaints)
    signal = _chosen([_signal(*row, fs_hz) for row in _signals("", values)], lead, fs)
    return replace(signal, notes=signal.notes + ("the file is cut short",) * cut_short)


def open_npy(path: Path, lead: str | None, fs: float | None) -> Signal:
    with blaming("the NumPy file"):
        try:
            values = np.load(path, mmap_mode="r")
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise CardioletError("the array holds Python objects, and not numbers") from error
    return _chosen([_signal(*row, None) for row in _signals("", values)], lead, fs)


def _compressed_sizes(path: Path) -> Iterator[int]:
    """Of the pieces that a MATLAB file's variables unpack to."""
    with path.open("rb") as file:
        order = {b"IM": "<", b"MI": ">"}.get(file.read(_MAT_HEADER_BYTES)[-2:])
        while order and len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            end, stream = file.tell() + size, zlib.decompressobj()
            while kind == _MAT_COMPRESSED and not stream.eof:
                if not (packed := stream.unconsumed_tail or file.read(min(PIECE_BYTES, end - file.tell()))):
                    break
                yield len(stream.decompress(packed, PIECE_BYTES))
            file.seek(end)


def open_mat(path: Path, lead: str | None, fs: float | None) -> Signal:
    from scipy.io import loadmat

    with blaming("the MATLAB file"), warnings.catch_warnings(action="ignore"):
        unpacked_bytes(path, _compressed_sizes(path))
        try:
            variables = dict(_flattened("", loadmat(path, simplify_cells=True)))
        except NotImplementedError as error:
            raise CardioletError("the file is MATLAB's version 7.3; save it with -v7") from error
    arrays = {name: rows for name, value in variables.items() if (rows := dict(_signals(name, value)))}
    counts = {name: max(map(len, rows.values())) for name, rows in arrays.items()}
    rates_hz, signals = stated_rates_hz(variables), []
    for variable, rows in arrays.items():
        fs_hz, notes = own_rate_hz(variable, counts, rates_hz)
        # --lead may still name a row by its matrix and number.
        labels = row_labels(variables, len(rows)) if len(rows) > 1 and lead not in rows else []
        for number, (name, row) in enumerate(rows.items()):
            label, unit = labels[number] if labels else ("", None)
            signals.append(replace(_signal(label or name, row, fs_hz, unit), notes=() if fs else notes))
    signal = _chosen(signals, lead, fs)
    if rates_hz and not (fs or signal.fs_hz):
        raise CardioletError(f"no rate in the file is clearly that of {signal.lead}; give --fs")
    began = stated_start((name, value.item()) for name, value in variables.items() if value.size == 1)
    return replace(signal, began=began)


def _flattened(prefix: str, variables: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(f"{prefix}{name}.", value)
        elif isinstance(value, np.ndarray | int | float | str):
            yield prefix + name, np.asarray(value)


def _signals(name: str, values: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Each runs along the array's longer side."""
    values = np.squeeze(values)
    for field in values.dtype.names or ():
        yield from _signals(field, values[field])
    if values.dtype.kind not in "iuf" or values.ndim not in (1, 2) or max(values.shape) < _FEWEST_SAMPLES:
        return
    rows = np.atleast_2d(values if len(values) < values.shape[-1] else values.T)
    for number, row in enumerate(rows if len(rows) <= _MOST_SIGNALS else ()):
        yield name if name and len(rows) == 1 else f"{name or 'signal'} {number}", row


def _signal(name: str, values: np.ndarray, fs_hz: float | None, unit: str | None = None) -> Signal:
    name = "".join(filter(str.isprintable, name))
    return in_memory(name, values, fs_hz, next(filter(microvolts_per, (unit, unit_in(name))), None))


def _chosen(signals: list[Signal], lead: str | None, fs: float | None) -> Signal:
    if not signals:
        raise CardioletError("the file holds no row or column of samples")
    names = told_apart([signal.lead for signal in signals])
    signals = [replace(signal, lead=name) for signal, name in zip(signals, names, strict=True)]
    signal = choose_among(signals, lead, fs)
    return with_other_rows(signal, signals, fs) if lead is None else signal
