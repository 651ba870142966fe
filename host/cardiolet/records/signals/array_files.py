"""WAV, MATLAB and NumPy files: arrays of numbers with no unit, and at most a name and a rate."""

import re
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
from cardiolet.records.signals.leads import choose_among
from cardiolet.records.signals.moments import stated_start
from cardiolet.records.signals.recording import Signal, in_memory
from cardiolet.records.signals.units import microvolts_per, unit_in
from cardiolet.records.signals.unpacking import PIECE_BYTES, unpacked_bytes

_RATE_NAME = re.compile(r"(.*\.)?(fs|sf|sr|srate|sfreq|sampl\w*_?(rate|freq\w*))", re.I)
_FEWEST_SAMPLES, _MOST_SIGNALS = 20, 256
_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15


def open_wav(path: Path, lead: str | None, fs: float | None) -> Signal:
    from scipy.io import wavfile

    with blaming("the WAV file"), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        fs_hz, values = wavfile.read(path)
    cut_short = any("prematurely" in str(complaint.message) for complaint in complaints)
    signal = _chosen(dict(_signals("", values)), fs_hz, lead, fs)
    return replace(signal, notes=signal.notes + ("the file is cut short",) * cut_short)


def open_npy(path: Path, lead: str | None, fs: float | None) -> Signal:
    with blaming("the NumPy file"):
        try:
            values = np.load(path, mmap_mode="r")
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise CardioletError("the array holds Python objects, and not numbers") from error
    return _chosen(dict(_signals("", values)), None, lead, fs)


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
    scalars = {
        name: value for name, value in variables.items() if value.size == 1 and value.dtype.kind in "iuf"
    }
    rates = {float(value.item()) for name, value in scalars.items() if _RATE_NAME.fullmatch(name)}
    signals = dict(signal for name, value in variables.items() for signal in _signals(name, value))
    began = stated_start((name, value.item()) for name, value in variables.items() if value.size == 1)
    return replace(_chosen(signals, rates.pop() if len(rates) == 1 else None, lead, fs), began=began)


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


def _chosen(arrays: dict[str, np.ndarray], fs_hz: float | None, lead: str | None, fs: float | None) -> Signal:
    if not arrays:
        raise CardioletError("the file holds no row or column of samples")
    names = ["".join(filter(str.isprintable, name)) for name in arrays]
    signals = [
        in_memory(name, values, fs_hz, unit if microvolts_per(unit := unit_in(name)) else None)
        for name, values in zip(names, arrays.values(), strict=True)
    ]
    return choose_among(signals, lead, fs)
