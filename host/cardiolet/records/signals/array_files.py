"""WAV, MATLAB and NumPy files: arrays of numbers with no unit, and at most a name and a rate."""

import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.signals.damage import blaming
from cardiolet.records.signals.leads import choose_lead, counts_up, is_other
from cardiolet.records.signals.recording import Signal
from cardiolet.records.signals.units import microvolts_per, unit_in

_RATE_NAME = re.compile(r"(.*\.)?(fs|sf|sr|srate|sfreq|sampl\w*_?(rate|freq\w*))", re.I)
_FEWEST_SAMPLES, _MOST_SIGNALS = 20, 256


def open_wav(path: Path, lead: str | None) -> Signal:
    from scipy.io import wavfile

    with blaming("the WAV file"), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        fs_hz, values = wavfile.read(path)
    cut_short = any("prematurely" in str(complaint.message) for complaint in complaints)
    return _chosen(dict(_signals("", values)), fs_hz, lead, ("the file is cut short",) * cut_short)


def open_npy(path: Path, lead: str | None) -> Signal:
    with blaming("the NumPy file"):
        try:
            values = np.load(path, mmap_mode="r")
        except ValueError as error:
            if "object" not in str(error).lower():
                raise
            raise CardioletError("the array holds Python objects, and not numbers") from error
    return _chosen(dict(_signals("", values)), None, lead)


def open_mat(path: Path, lead: str | None) -> Signal:
    from scipy.io import loadmat

    with blaming("the MATLAB file"), warnings.catch_warnings(action="ignore"):
        try:
            variables = dict(_flattened("", loadmat(path, simplify_cells=True)))
        except NotImplementedError as error:
            raise CardioletError("the file is MATLAB's version 7.3; save it with -v7") from error
    scalars = {
        name: value for name, value in variables.items() if value.size == 1 and value.dtype.kind in "iuf"
    }
    rates = {float(value.item()) for name, value in scalars.items() if _RATE_NAME.fullmatch(name)}
    signals = dict(signal for name, value in variables.items() for signal in _signals(name, value))
    return _chosen(signals, rates.pop() if len(rates) == 1 else None, lead)


def _flattened(prefix: str, variables: dict[str, Any]) -> Iterator[tuple[str, np.ndarray]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _flattened(f"{prefix}{name}.", value)
        elif isinstance(value, np.ndarray | int | float):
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


def _chosen(
    signals: dict[str, np.ndarray], fs_hz: float | None, lead: str | None, notes: tuple[str, ...] = ()
) -> Signal:
    if not signals:
        raise CardioletError("the file holds no row or column of samples")
    names = ["".join(filter(str.isprintable, name)) for name in signals]
    arrays = list(signals.values())
    units = [unit if microvolts_per(unit := unit_in(name)) else None for name in names]

    def opened(index: int) -> Signal:
        def fetch(start: int, stop: int) -> np.ndarray:
            values = np.array(arrays[index][start:stop], dtype=float)
            return np.where(np.isfinite(values), values, np.nan)

        return Signal(names[index], fs_hz, units[index], len(arrays[index]), fetch, notes)

    # As in a table, the only one that is no clock needs no name.
    others = [index for index, each in enumerate(arrays) if not counts_up(np.array(each[:2000], dtype=float))]
    if lead is None and len(others) == 1 and not is_other(names[others[0]]):
        return opened(others[0])
    return choose_lead(names, units, lead, opened)
