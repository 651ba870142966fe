"""EDF, EDF+ and BDF, read by edfio. The header's patient fields are never touched."""

import warnings
from datetime import date, datetime
from pathlib import Path

import edfio
import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.signals.damage import blaming
from cardiolet.records.signals.leads import choose_lead
from cardiolet.records.signals.moments import UNDATED
from cardiolet.records.signals.recording import Signal

_ANONYMISED = date(1985, 1, 1)


def _opened(path: Path) -> edfio.Edf | edfio.Bdf:
    with path.open("rb") as file:
        is_bdf = file.read(1) == b"\xff"
    # Latin-1 is outside the standard, but it is how recorders write the micro sign.
    if is_bdf:
        return edfio.read_bdf(path, header_encoding="latin-1")
    return edfio.read_edf(path, lazy_load_data=True, header_encoding="latin-1")


def edf_annotations(path: Path) -> list[tuple[float, float, str]]:
    """The onset, duration and text of each."""
    with blaming("the EDF file"), warnings.catch_warnings(action="ignore"):
        return [(each.onset, each.duration or 0, each.text) for each in _opened(path).annotations]


def _began(recording: edfio.Edf | edfio.Bdf) -> datetime | None:
    try:
        day = recording.startdate
    except ValueError:  # anonymised as EDF+ does it, or damaged
        day = _ANONYMISED
    try:
        began = datetime.combine(UNDATED if day == _ANONYMISED else day, recording.starttime)
    except (ValueError, LookupError):
        return None
    return None if began == UNDATED else began


def open_edf(path: Path, lead: str | None) -> Signal:
    with blaming("the EDF file"), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        recording = _opened(path)
        if recording.reserved.endswith("+D") and not recording.is_continuous:
            raise CardioletError("the file is discontinuous (EDF+D); export each part by itself")
        signals = recording.signals
        if not signals:
            raise CardioletError("the file has no signals")
        units = [signal.physical_dimension.replace("\u00c2", "") for signal in signals]
    cut_short = any(issubclass(complaint.category, UserWarning) for complaint in complaints)

    with warnings.catch_warnings(action="ignore"):
        began = _began(recording)

    def opened(index: int) -> Signal:
        signal = signals[index]
        if signal.physical_min == signal.physical_max or signal.digital_min == signal.digital_max:
            raise CardioletError(f"the header gives {signal.label} an empty range")
        fs_hz, count = signal.sampling_frequency, signal.samples_per_data_record * recording.num_data_records
        note = f"the file's length differs from its header's: it holds {count / fs_hz:.1f} s"

        def fetch(start: int, stop: int) -> np.ndarray:
            with blaming("the EDF file"):
                return np.array(signal.get_data_slice(start / fs_hz, min(stop / fs_hz, recording.duration)))

        return Signal(signal.label, fs_hz, units[index] or None, count, fetch, (note,) * cut_short, began)

    with blaming("the EDF file"):
        return choose_lead([signal.label for signal in signals], units, lead, opened)
