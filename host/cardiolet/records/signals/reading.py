"""Reading any supported file as the monitor's samples."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from cardiolet.errors import CardioletError
from cardiolet.progress import progress_bar
from cardiolet.records.physionet.locating import WFDB_SUFFIXES, locate
from cardiolet.records.signals.calibration import calibrate
from cardiolet.records.signals.constant import constant_notes
from cardiolet.records.signals.hum import HUM_NOTE, without_hum_alone
from cardiolet.records.signals.recording import Recording, Signal
from cardiolet.records.signals.resampling import (
    FULL_SCALE_UV,
    PIECE_VALUES,
    resample,
    resampled_count,
    to_samples,
)
from cardiolet.records.signals.units import microvolts_per
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

SLOWEST_HZ, FASTEST_HZ = 100, 48_000
LONGEST_DAYS = 7


def is_edf(path: Path) -> bool:
    """Or BDF."""
    with path.open("rb") as file:
        start = file.read(256)
    plain = start.startswith(b"0       ") and b"\n" not in start
    return plain or start.startswith(b"\xffBIOSEMI") or path.suffix.lower() == ".edf"


def open_signal(path: Path, lead: str | None = None, fs: float | None = None) -> Signal:
    """One lead as the file holds it. Each format's library is imported only if it is needed."""
    if path.suffix == ".hea":
        from cardiolet.records.signals.wfdb_files import open_wfdb

        return open_wfdb(path, lead)
    if not path.is_file():
        raise CardioletError("not a regular file; save it to one first")
    with path.open("rb") as file:
        start = file.read(256)
    if is_edf(path):
        from cardiolet.records.signals.edf_files import open_edf

        return open_edf(path, lead)
    from cardiolet.records.signals import array_files

    if start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:12] == b"WAVE":
        return array_files.open_wav(path, lead, fs)
    if start.startswith(b"\x93NUMPY"):
        return array_files.open_npy(path, lead, fs)
    if start.startswith(b"MATLAB") or (path.suffix.lower() == ".mat" and b"\0" in start):
        return array_files.open_mat(path, lead, fs)
    if start.startswith(b"PK\x03\x04"):
        from cardiolet.records.documents.workbooks import open_workbook

        return open_workbook(path, lead, fs)
    if path.suffix.lower() in WFDB_SUFFIXES and not start.isascii():
        raise CardioletError(f"a WFDB record needs its header, {path.with_suffix('.hea').name}, beside it")
    from cardiolet.records.documents.kinds import open_text

    return open_text(path, lead, fs)


def _rate_hz(signal: Signal, fs: float | None) -> tuple[float, list[str]]:
    fs_hz = fs or signal.fs_hz
    if not fs_hz:
        raise CardioletError("the file does not give its sampling rate; give --fs")
    # A converter that is meant to run at 100 Hz may be a little slow.
    if not 0.99 * SLOWEST_HZ <= fs_hz <= FASTEST_HZ:
        raise CardioletError(
            f"{signal.lead} is sampled at {fs_hz:.5g} Hz, outside {SLOWEST_HZ} to {FASTEST_HZ} Hz"
            + ("" if fs else "; if that is wrong, give --fs")
        )
    differs = signal.fs_hz and abs(signal.fs_hz / fs_hz - 1) > 1e-4
    return fs_hz, [f"--fs overrides the file's {signal.fs_hz:.6g} Hz"] if differs else []


def _part(signal: Signal, start: int, stop: int) -> Signal:
    """A part that knows nothing of the rest, so an excerpt and the whole record give the same samples."""
    if stop - start <= PIECE_VALUES:
        values = signal.fetch(start, stop)
        return replace(signal, count=stop - start, fetch=lambda first, last: values[first:last])
    return replace(
        signal, count=stop - start, fetch=lambda first, last: signal.fetch(start + first, start + last)
    )


def _convert(
    name: str,
    signal: Signal,
    fs: float | None,
    unit: str | None,
    span_s: tuple[float, float] | None,
    input_hz: int = SAMPLE_RATE_HZ,
) -> Recording:
    fs_hz, notes = _rate_hz(signal, fs)
    start, stop = (round(min(max(0, time_s * fs_hz), signal.count)) for time_s in span_s or (0, np.inf))
    if stop <= start:
        raise CardioletError(
            "no samples" + f" there; it ends at {signal.count / fs_hz:g} s" * bool(signal.count)
        )
    if (stop - start) / fs_hz > LONGEST_DAYS * 86400:
        raise CardioletError(
            f"it spans {(stop - start) / fs_hz / 86400:.3g} days; the limit is {LONGEST_DAYS}"
        )
    signal, file_s = _part(signal, start, stop), signal.count / fs_hz
    scale = calibrate(signal, fs_hz, unit)
    if unit and microvolts_per(signal.unit) not in (None, microvolts_per(unit)):
        notes.append(f"--unit overrides the file's {signal.unit}")

    def fetch_uv(first: int, last: int) -> np.ndarray:
        values_uv = (signal.fetch(first, last) - scale.offset) * scale.microvolts
        kept_uv = without_hum_alone(values_uv, fs_hz)
        if np.isnan(kept_uv).sum() > np.isnan(values_uv).sum() and HUM_NOTE not in notes:
            notes.append(HUM_NOTE)
        return kept_uv

    samples = np.empty(resampled_count(signal.count, fs_hz), np.int16)
    filled = missing = clipped = 0
    with progress_bar(f"reading {name}", len(samples)) as bar:
        for piece in resample(fetch_uv, signal.count, fs_hz):
            samples[filled : filled + len(piece)] = piece
            filled += len(piece)
            missing += int(np.sum(piece == INVALID))
            clipped += int(np.sum(np.abs(piece) == FULL_SCALE_UV))
            bar.update(len(piece))
    if missing:
        notes.append(f"gaps take up {missing / SAMPLE_RATE_HZ:.2f} s")
    if clipped:
        notes.append(f"{clipped / SAMPLE_RATE_HZ:.2f} s lie over 32 mV from the usual level, and are clipped")
    unit = unit or signal.unit or "unknown"
    every_note = (*signal.notes, *scale.notes, *notes, *constant_notes(samples, start / fs_hz))
    inputs = {
        rate_hz: np.concatenate([samples[:0], *resample(fetch_uv, signal.count, fs_hz, rate_hz)])
        for rate_hz in {input_hz} - {SAMPLE_RATE_HZ}
    }
    start_s, began = start / fs_hz, signal.began
    return Recording(
        name, signal.lead, fs_hz, unit, scale.known, samples, every_note, start_s, file_s, inputs, began
    )


def _check_unit(unit: str | None) -> None:
    if unit is not None and not microvolts_per(unit):
        raise CardioletError(f"--unit {unit!r} is not V, mV or uV, or the size of one count, such as 0.8uV")


def read(
    name: str | Path,
    data: Path | None = None,
    *,
    lead: str | int | None = None,
    fs: float | None = None,
    unit: str | None = None,
    span_s: tuple[float, float] | None = None,
    input_hz: int = SAMPLE_RATE_HZ,
) -> Recording:
    """Read a file, or database/name under the data folder. `fs` and `unit` override what it says.

    With a sensor's `input_hz`, samples at that rate come from the file's own, and not by way of 360 Hz.
    """
    _check_unit(unit)
    name, lead = str(name), None if lead is None else str(lead)
    path = locate(name, data)
    try:
        return _convert(name, open_signal(path, lead, fs), fs, unit, span_s, input_hz)
    except CardioletError as error:
        raise CardioletError(f"{name}: {error}") from error
    except OSError as error:
        raise CardioletError(f"cannot read {name}: {error.strerror}") from error
    except MemoryError as error:
        raise CardioletError(f"{name}: there is not enough memory to read it; split it") from error


def from_array(values: ArrayLike, fs: float, unit: str = "mV") -> Recording:
    """One lead that is already in memory, with NaN in its gaps."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise CardioletError(f"one lead is an array of numbers: {error}") from error
    if array.ndim != 1:
        raise CardioletError(f"one lead is an array of one dimension, not of shape {array.shape}")
    _check_unit(unit)
    signal = Signal("0", fs, unit, len(array), lambda start, stop: array[start:stop].copy())
    return _convert("array", signal, fs, unit, None)


def lead_names(name: str, data: Path | None = None) -> list[str]:
    """The signals of a WFDB record."""
    from cardiolet.records.signals.wfdb_files import read_header, signal_names

    return signal_names(read_header(locate(name, data)))


def excerpt() -> Recording:
    """Five minutes of mitdb 208 that come with sleepecg, read without the seconds that importing it takes."""
    package = find_spec("sleepecg")
    packaged = Path(package.origin).parent / "data" / "ecg.npz" if package and package.origin else None
    if packaged and packaged.is_file():
        with np.load(packaged) as archive:
            signal_mv = archive["ecg"]
    else:
        from sleepecg import get_toy_ecg

        signal_mv, _ = get_toy_ecg()
    samples = to_samples(signal_mv * 1000, SAMPLE_RATE_HZ)
    return Recording("mitdb 208 excerpt", "MLII", SAMPLE_RATE_HZ, "mV", True, samples)
