"""Files whose names mislead, or say nothing, and the formats that hold only arrays."""

import gzip
import json

import edfio
import numpy as np
import pytest
import wfdb
from scipy.io import savemat, wavfile

from cardiolet.errors import CardioletError
from cardiolet.records import read

from .clean_signal import assert_clean, at, lines
from .text_layouts import save, table

TIMES_S, UV = at(250)
MS, MV, COUNTS = 1000 * TIMES_S, UV / 1000, np.round(UV / 5 + 2000)
EEG = np.convolve(np.random.default_rng(0).normal(0, 20, len(UV)), np.ones(8), "same")
LAYOUTS = {
    "a counter named ecg": (lines("ecg_index,ecg_mv", table("{:.0f},{:.3f}", MS / 4, MV)), 250),
    "a clock named ecg": (lines("ecg_ms,ecg_mv", table("{:.0f},{:.3f}", MS, MV)), None),
    "an empty column named ecg": (lines("t_ms,ecg1,ecg2", table("{:.0f},,{:.3f}", MS, MV)), None),
    "a clock named like a temperature": (lines("tempo_ms,valor", table("{:.0f},{:.0f}", MS, COUNTS)), None),
    "thousands in every cell": (lines("millis,adc", table('"{:,.0f}","{:,.0f}"', MS + 1200, COUNTS)), None),
    "units in the cells": (lines("a,b", table("{:.3f} s,{:.3f} mV", TIMES_S, MV)), None),
    "units in spaced cells": (lines(table("{:.0f} ms {:.0f} uV", MS, UV)), None),
    "markdown": (lines("| t_ms | ecg_uv |", "|---|---|", table("| {:.0f} | {:.0f} |", MS, UV)), None),
    "openbci": (
        lines(
            "%Number of channels = 1",
            "%Sample Rate = 250 Hz",
            "Sample Index, EXG Channel 0, Timestamp (Formatted)",
            table("{:.0f}, {:.1f}, 10:00:{:06.3f}", MS / 4 % 256, UV, TIMES_S),
        ),
        None,
    ),
    "biopac": (
        lines(
            ["a.acq", "4 msec/sample", "2 channels", "EDA", "microsiemens", "ECG", "mV", "min\tCH1\tCH2\t"],
            f"\t{len(UV)}\t{len(UV)}\t",
            table("{:g}\t{:.2f}\t{:.4f}\t", TIMES_S / 60, EEG, MV),
        ),
        None,
    ),
    "withings, after a spreadsheet": (
        lines(
            "My export",
            "date;type;frequency;signal",
            ";;;",
            f"2024-01-01;ECG;2.5E+02;{','.join(table('{:.0f}', UV))}",
        ),
        None,
    ),
    "withings": (
        lines("date,type,frequency,signal,doctor", f'2024-01-01,ECG,250,"{",".join(table("{:.0f}", UV))}",'),
        None,
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_a_table_reads_as_the_clean_signal(name, tmp_path):
    content, fs = LAYOUTS[name]
    recording = read(save(tmp_path, content), fs=fs)
    assert recording.fs_hz == 250
    assert recording.gain_known == any(unit in content.lower() for unit in ("mv", "uv"))
    assert_clean(recording)


def test_gzipped_text_reads_whole_or_not_at_all(tmp_path):
    packed, path = gzip.compress(LAYOUTS["a clock named ecg"][0].encode()), tmp_path / "ecg.csv.gz"
    path.write_bytes(packed)
    assert_clean(read(path))
    path.write_bytes(packed[:-100])
    with pytest.raises(CardioletError, match="cut short"):
        read(path)


def edf(folder, **signals):
    every = [
        edfio.EdfSignal(values, 250, label=name, physical_dimension="uV") for name, values in signals.items()
    ]
    edfio.Edf(every).write(folder / "a.edf")
    return folder / "a.edf"


def test_with_no_name_to_go_by_the_signal_that_looks_like_an_ecg_is_taken(tmp_path):
    recording = read(edf(tmp_path, Ch1=EEG, Ch2=UV, Ch3=EEG - UV / 2))
    assert recording.notes == (
        "Ch2 was taken for the ECG by its looks; --lead picks another: 0 (Ch1), 2 (Ch3)",
    )
    for signals in ({"Ch1": EEG}, {"Fp1": UV}):
        with pytest.raises(CardioletError, match=r"--lead one of 0 \((Ch1|Fp1)\)"):
            read(edf(tmp_path, **signals))


def test_an_ecg_in_motion_beside_a_runners_steps_is_a_close_call(tmp_path):
    stride = np.sin(2 * np.pi * 2.7 * TIMES_S)
    steps = stride + 3 * np.exp(-(((TIMES_S % 0.74 - 0.3) / 0.015) ** 2))
    np.save(path := tmp_path / "a.npy", [UV + 3000 * stride, stride, steps])
    with pytest.raises(CardioletError, match=r"--lead one of 0 \(signal 0\), 2 \(signal 2\)$"):
        read(path, fs=250)


@pytest.mark.parametrize(
    "line", ["a 1 250 0", "a 1 250 10000 10:00:00 2006", "a.mat 1 250 10000 01-Jan-2020 10:00:00"]
)
def test_a_wfdb_header_may_leave_its_length_unstated_and_have_any_date(line, tmp_path):
    wfdb.wrsamp("a", 250, ["mV"], ["II"], MV[:, None], fmt=["16"], write_dir=str(tmp_path))
    header = tmp_path / "a.hea"
    header.write_text(lines(line, header.read_text().splitlines()[1:]))
    assert_clean(read(header))


def mat(folder, **variables):
    savemat(folder / "a.mat", variables)
    return folder / "a.mat"


SLOW = EEG[::2]
RATES = [
    {"fs": 125, "ppg": SLOW, "fs_ecg": 250, "ecg": MV},
    {"ppgFs": 125, "ppg": SLOW, "fs": 250, "fs_original": 1000, "ecg": MV},
    {"ppg": {"fs": 125, "x": SLOW}, "ekg": {"fs": 250, "x": MV}},
    {"param": {"samplingrate": {"co2": 125, "ecg": 250}}, "signal": {"co2": {"y": SLOW}, "ecg": {"y": MV}}},
    {"data": np.c_[EEG, MV], "labels": ["EDA", "ECG"], "units": ["uS", "mV"], "isi": 4, "isi_units": "ms"},
]


@pytest.mark.parametrize("variables", RATES)
def test_each_signal_in_a_matlab_file_has_its_own_rate(variables, tmp_path):
    recording = read(mat(tmp_path, **variables))
    assert (recording.fs_hz, recording.gain_known) == (250, "units" in variables)
    assert_clean(recording)


def test_another_signals_rate_is_not_taken_for_the_ecgs_in_silence(tmp_path):
    with pytest.raises(CardioletError, match="no rate in the file is clearly that of ecg; give --fs"):
        read(mat(tmp_path, ppg={"fs": 125, "x": SLOW}, ecg=MV))
    assert "ppg has another length" in read(mat(tmp_path, fs=125, ppg=SLOW, ecg=MV)).notes[0]


def test_the_rows_of_a_matrix_are_joined_if_they_run_on_and_noted_unless_they_are_leads(tmp_path):
    stretches = UV.round().reshape(10, -1)
    document = json.dumps({"fs": 250, "ecg": stretches.tolist()})
    for path in (mat(tmp_path, fs=250, ecg=stretches), save(tmp_path, document)):
        assert_clean(recording := read(path))
        assert "10 rows of ecg" in recording.notes[0]
        assert read(path, lead="ecg 3").duration_s == 4
    shuffled = read(mat(tmp_path, fs=250, ecg=stretches[::-1]))
    assert shuffled.duration_s == 4
    assert shuffled.notes[0].startswith("only ecg 0 was read; --lead picks another: 1 (ecg 1), ")
    assert_clean(leads := read(mat(tmp_path, fs=250, ecg_uv=np.outer(np.linspace(1, -1, 12), UV))))
    assert not any("--lead" in note for note in leads.notes)


def test_an_empty_column_is_not_offered(tmp_path):
    with pytest.raises(CardioletError, match=r"ecg is empty, or nearly; give --lead one of 1 \(raw\)$"):
        read(save(tmp_path, lines("t_ms,raw,ecg", table("{:.0f},{:.0f},", MS, COUNTS))))


ARRAYS = {
    "a.npy": (lambda path: np.save(path, UV), 250),
    "columns.npy": (lambda path: np.save(path, np.column_stack([TIMES_S, EEG, UV])), 250),
    "a.mat": (lambda path: savemat(path, {"t": TIMES_S, "x": MV, "Fs": 250}), None),
    "struct.mat": (lambda path: savemat(path, {"run": {"resp": EEG, "ecg": MV[:, None]}}), 250),
    "old.mat": (lambda path: savemat(path, {"val": UV}, format="4"), 250),
    "a.wav": (lambda path: wavfile.write(path, 250, UV.astype(np.int16)), None),
    "stereo.wav": (lambda path: wavfile.write(path, 44100, np.outer(at(44100)[1] / 8000, [0, 1])), None),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ARRAYS)
def test_an_array_reads_as_the_clean_signal(name, tmp_path):
    write, fs = ARRAYS[name]
    write(tmp_path / name)
    assert_clean(read(tmp_path / name, fs=fs))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.array([{}] * 30), "Python objects"),
        (np.zeros((30, 30, 30)), "no row or column"),
        (UV, "give --fs"),
    ],
)
def test_an_array_that_cannot_be_read_says_why(values, cause, tmp_path):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(CardioletError, match=cause):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("name", ARRAYS)
def test_a_damaged_array_is_read_or_refused_but_never_a_traceback(name, tmp_path):
    ARRAYS[name][0](path := tmp_path / name)
    whole, refused = path.read_bytes()[:20_000], 0
    for length in (6, 13, 40, 130, 1001):
        path.write_bytes(whole[:length])
        try:
            read(path, fs=250)
        except CardioletError:
            refused += 1
    assert refused >= 2
