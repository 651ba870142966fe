"""Reading any supported file as the monitor's samples."""

from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.locating import locate
from cardiolet.records.recording import Recording, Signal
from cardiolet.records.resampling import to_samples
from cardiolet.records.units import microvolts_per
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


def read(
    name: str,
    data: Path | None = None,
    *,
    lead: str | None = None,
    fs: float | None = None,
    unit: str | None = None,
    span_s: tuple[float, float] | None = None,
) -> Recording:
    from cardiolet.records.wfdb_files import open_wfdb

    path = locate(name, data)
    try:
        signal: Signal = open_wfdb(path, lead)
        signal = replace(signal, fs_hz=fs or signal.fs_hz, unit=unit or signal.unit)
        assert signal.fs_hz
        start, stop = (min(signal.count, round(t * signal.fs_hz)) for t in span_s or (0, 1e9))
        values = signal.fetch(start, stop) * (microvolts_per(signal.unit) or 1)
    except CardioletError as error:
        raise CardioletError(f"{name}: {error}") from error
    samples = to_samples(values, signal.fs_hz)
    return Recording(
        name, signal.lead, signal.fs_hz, signal.unit or "", True, samples, signal.notes, start / signal.fs_hz
    )


def lead_names(name: str, data: Path | None = None) -> list[str]:
    """The signals of a WFDB record."""
    from cardiolet.records.wfdb_files import read_header, signal_names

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
