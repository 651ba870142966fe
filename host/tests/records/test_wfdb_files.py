"""WFDB records must read as the clean signal does, or be refused with the cause."""

import numpy as np
import pytest
import wfdb
from scipy.io import savemat

from cardiolet.errors import CardioletError
from cardiolet.records import read

from .clean_signal import CLEAN, assert_clean, assert_same_beats, lines


def write_wfdb(folder, name="r", fmt="16", uv=CLEAN, unit="mV"):
    signals = np.column_stack([90 + 20 * np.sin(np.arange(len(uv)) / 50), uv / (1000 if unit == "mV" else 1)])
    wfdb.wrsamp(name, 360, ["mmHg", unit], ["ABP", "II"], signals, fmt=[fmt] * 2, write_dir=str(folder))
    return folder / name


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "fmt", "unit"),
    [("", "16", "mV"), (".hea", "212", "mV"), (".dat", "16", "uV"), ("", "16", "\u00b5V")],
)
def test_wfdb_beside_a_pressure_signal(tmp_path, suffix, fmt, unit):
    path = write_wfdb(tmp_path, fmt=fmt, unit=unit.replace("\u00b5", "u"))
    header = path.with_suffix(".hea")
    header.write_bytes(header.read_bytes().replace(b"uV", unit.encode()))
    recording = read(f"{path}{suffix}")
    assert (recording.lead, recording.gain_known) == ("II", True)
    assert_clean(recording)
    assert_same_beats(recording)


@pytest.mark.parametrize("fmt", ["16", "212"])
def test_wfdb_nan_is_a_gap(tmp_path, fmt):
    uv = CLEAN.copy()
    uv[3600:4320] = np.nan
    assert_clean(read(str(write_wfdb(tmp_path, fmt=fmt, uv=uv))), [(10, 12)])


def test_wfdb_mat(tmp_path):
    savemat(tmp_path / "A1.mat", {"val": CLEAN.astype(np.int16)[None]}, format="4")
    (tmp_path / "A1.hea").write_text(f"A1 1 360 {len(CLEAN)}\nA1.mat 16+24 1000/mV 16 0 0 0 0 ECG\n")
    assert_clean(read(str(tmp_path / "A1.mat")))


def test_wfdb_with_several_samples_to_a_frame_and_no_length(tmp_path):
    CLEAN.astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 1 90\nr.dat 16x4 1000/mV 16 0 0 0 0 II\n")
    assert_clean(read(str(tmp_path / "r")))


@pytest.mark.parametrize("layout", [False, True])
def test_wfdb_segments(tmp_path, layout):
    write_wfdb(tmp_path, "a", uv=CLEAN[:3600])
    write_wfdb(tmp_path, "b", uv=CLEAN[4320:], unit="uV")
    (tmp_path / "l.hea").write_text("l 2 360 0\n~ 0 1/mV 16 0 0 0 0 II\n~ 0 1/mmHg 16 0 0 0 0 ABP\n")
    segments = ["l 0"] * layout + ["a 3600", "~ 720", f"b {len(CLEAN) - 4320}"]
    (tmp_path / "m.hea").write_text(lines(f"m/{len(segments)} 2 360 {len(CLEAN)}", segments))
    assert_clean(read(str(tmp_path / "m")), [(10, 12)])


@pytest.mark.parametrize(("fmt", "frame_bytes"), [("16", 4), ("212", 3)])
def test_wfdb_cut_short_gives_what_is_there_and_says_so(tmp_path, fmt, frame_bytes):
    path = write_wfdb(tmp_path, fmt=fmt, uv=np.tile(CLEAN, 2))
    dat = path.with_suffix(".dat")
    dat.write_bytes(dat.read_bytes()[: len(CLEAN) * frame_bytes + 1])
    recording = read(str(path))
    assert "40.0 s of the 80.0 s" in recording.notes[0]
    assert_clean(recording)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("", "header is damaged"),
        ("r 1 360 100\nlost.dat 16 200 16 0 0 0 0 II\n", "lost.dat"),
        ("r 0 360 100\n", "no signals"),
        ("r 1\nr.dat 16 200 16 0 0 0 0 II\n", "--fs"),
        ("r 1 360 100\nr.dat 16 200/mmHg 16 0 0 0 0 ABP\n", "no signal looks like an ECG"),
        ("r 1 360 100\nr.dat 99 200 16 0 0 0 0 II\n", "damaged"),
        (None, "needs its header"),
    ],
)
def test_wfdb_refusals(tmp_path, header, cause):
    CLEAN.astype("<i2").tofile(tmp_path / "r.dat")
    if header is not None:
        (tmp_path / "r.hea").write_text(header)
    with pytest.raises(CardioletError, match=cause):
        read(str(tmp_path / "r.dat"))
