"""Every layout that users bring, made from the packaged excerpt, must read as the clean signal does."""

import json
import random
from collections import Counter
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache

import edfio
import numpy as np
import pytest
import wfdb
from scipy.io import savemat
from scipy.signal import resample

from cardiolet.errors import CardioletError
from cardiolet.jobs.analyze import analyze
from cardiolet.model import load_model
from cardiolet.records import excerpt, read, text_files, text_lines
from cardiolet_firmware.layout import INVALID

MODEL = load_model()
SECONDS = 40
CLEAN = excerpt().samples[: SECONDS * 360].astype(float)
PATIENT = ("Erika", "Mustermann", "1961")


def at(fs_hz):
    """Times and microvolts."""
    count = round(SECONDS * fs_hz)
    return np.arange(count) / fs_hz, resample(CLEAN, count)


def counts(microvolts):
    return np.rint(microvolts / 3 + 1900).astype(int)


def jitter(count, size):
    return np.random.default_rng(1).uniform(0, size, count)


def lines(*parts):
    return "".join(f"{line}\n" for part in parts for line in ([part] if isinstance(part, str) else part))


def table(form, *columns):
    return [form.format(*row) for row in zip(*columns, strict=True)]


def physionet_csv(names="'MLII','V5'", units=True):
    times, uv = at(360)
    rows = table("'{:.0f}:{:06.3f}',{:.3f},{:.3f}", times // 60, times % 60, uv / 1000, uv[::-1] / 1000)
    return lines(f"'Elapsed time',{names}", ["'hh:mm:ss.mmm','mV','mV'"] * units, rows)


def sample_numbers():
    return lines(
        "'sample #','MLII','V5'", table("{},{},{}", range(len(CLEAN)), counts(CLEAN), counts(CLEAN[::-1]))
    )


BOOT = (
    "ets Jun  8 2016 00:22:57\n\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"
    'configsip: 0, SPIWP:0xee\n\x00"\udcf8\udc80\nload:0x3fff0030,len:1344\nentry 0x400805f0'
)


def arduino(header="millis,adc", ticks=1e3, fs_hz=250, late_s=0.0, start=1234, form="{:.0f},{}"):
    times, uv = at(fs_hz)
    stamps = (start + (times + jitter(len(times), late_s)) * ticks) % 2**32
    return lines([header] * bool(header), table(form, stamps, counts(uv)))


def apple(comma=False, quote=""):
    values = table(quote + "{:.3f}" + quote, at(512.5)[1])
    rate = f"{quote}512,5 hertz{quote}" if comma else "512.5 hertz"
    return lines(
        'Name,Erika Mustermann\nDate of Birth,"Aug 12, 1961"\nRecorded Date,2024-03-01 09:41:00 +0100',
        'Classification,Sinus Rhythm\nSymptoms,\nSoftware Version,1.90\nDevice,"Watch6,2"',
        f"Sample Rate,{rate}\n\n\nLead,Lead I\nUnit,\u00b5V\n",
        [value.replace(".", ",") for value in values] if comma else values,
    )


def dates(times):
    start = datetime(2024, 3, 1, 23, 59, 45)
    return [(start + timedelta(seconds=time)).isoformat(timespec="milliseconds") for time in times]


def polar(style):
    times, uv = at(130)
    packet = np.arange(len(times)) // 73
    late = jitter(packet[-1] + 1, 0.04)[packet]
    nanoseconds = 599_616_000_000_000_000 + np.rint(times * 1e9).astype(np.int64)
    if style == "logger":
        rows = table("{};{};{:.3f};{:.0f}", dates(times + late), nanoseconds, times * 1000, uv)
        return lines("Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]", rows)
    if style == "packets":
        return lines("time,ecg_uv", table("{},{:.0f}", nanoseconds[packet * 73], uv))
    if style == "blank stamps":
        stamps = [stamp if row % 73 == 72 else "" for row, stamp in enumerate(dates(times))]
        return lines("time,ecg_uv", table("{},{:.0f}", stamps, uv))
    if style == "late packets":
        return lines("time;ecg [uV]", table("{};{:.0f}", dates(packet * 73 / 130 + late), uv))
    if style == "steps back":
        return lines("time;ecg [uV]", table("{};{:.0f}", dates(times + late), uv))
    if style == "optional cells":
        rows = table("{},{:.3f}", nanoseconds, uv / 1000)
        rows[50::100] = [f"{row},72,833" for row in rows[50::100]]
        return lines("time,ecg,hr,rr,marker", rows)
    if style == "other rows":
        rows = table("{},{:.0f},", nanoseconds, uv)
        rows[50::100] = [f"{row}\n{row.split(',')[0]},,72" for row in rows[50::100]]
        return lines("time,ecg,hr", rows)
    rows = table("ECG;{0};{1:.0f}\nACC;{0};3;-12;998", nanoseconds, uv)
    rows[50::100] = [f"{row}\nHR;{row.split(';')[1]};72" for row in rows[50::100]]
    return lines("type;timestamp;value", rows)


def open_signals():
    _, uv = at(1000)
    columns = ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"]
    device = {"sensor": ["EDA", "ECG"], "column": columns, "label": ["A1", "A2"], "sampling rate": 1000}
    rows = table("{}\t0\t1\t0\t0\t{}\t{}\t", np.arange(len(uv)) % 16, counts(uv[::-1]), counts(uv))
    return lines(
        "# OpenSignals Text File Format",
        f"# {json.dumps({'20:16:02:26:60:88': device})}",
        "# EndOfHeader",
        rows,
    )


def spreadsheet():
    times, uv = at(500)
    rows = [row.replace(".", ",") for row in table("{:g};{:.4f};", times, uv / 1000)]
    rows[100::1000] = [f";;\n{row}" for row in rows[100::1000]]
    return lines("Erika Mustermann, resting;;", ";;", "Time (s);ECG (mV);", rows, ";;").replace("\n", "\r\n")


def grouped():
    times, uv = at(250)
    return lines("millis,adc", table('"{:,.0f}","{:,}"', times * 1000, counts(uv) - 900))


def one_column(fs_hz, form="{:.0f}"):
    return table(form, at(fs_hz)[1])


# name: content, flags, then the lead, rate and whether the gain is known
TEXTS = {
    "physionet": (physionet_csv, {}, "MLII", 360, True),
    "physionet without units": (lambda: physionet_csv(units=False), {}, "MLII", 360, False),
    "physionet, names repeated": (lambda: physionet_csv("'ECG','ECG'"), {}, "ECG", 360, True),
    "physionet, sample numbers": (sample_numbers, {"fs": 360}, "MLII", 360, False),
    "arduino": (arduino, {}, "adc", 250, False),
    "arduino at 1 kHz": (lambda: arduino(fs_hz=1000), {}, "adc", 1000, False),
    "arduino, jitter": (lambda: arduino("time,value", late_s=0.006), {}, "value", 250, False),
    "arduino, seconds": (lambda: arduino("t,value", 1, form="{:.3f},{}"), {}, "value", 250, False),
    "arduino, micros wrap": (lambda: arduino("", 1e6, start=2**32 - 10**7), {}, "column 1", 250, False),
    "arduino, boot text": (lambda: lines(BOOT) + arduino(), {}, "adc", 250, False),
    "arduino, boot text only": (lambda: lines(BOOT) + arduino(""), {}, "column 1", 250, False),
    "arduino, torn first line": (lambda: "30,1890\n" + arduino("", start=98234), {}, "column 1", 250, False),
    "arduino, spaces": (lambda: arduino("", form="{:.0f}  {}"), {}, "column 1", 250, False),
    "arduino, volts": (
        lambda: lines("time,volts", table("{:.3f},{:.4f}", at(250)[0], 1.65 + at(250)[1] / 3000)),
        {},
        "volts",
        250,
        False,
    ),
    "serial monitor": (
        lambda: lines(
            table("{} -> {}", [d[11:] for d in dates(at(250)[0] // 0.032 * 0.032)], counts(at(250)[1]))
        ),
        {},
        "column 1",
        250,
        False,
    ),
    "plotter, one line": (lambda: " ".join(map(str, counts(CLEAN))), {"fs": 360}, "column 0", 360, False),
    "plotter, commas": (lambda: ",".join(one_column(360)) + "\n", {"fs": 360}, "column 0", 360, False),
    "plotter, labels": (lambda: lines(one_column(250, "hr:72,ecg:{:.0f}")), {"fs": 250}, "ecg", 250, False),
    "plotter, a line each": (
        lambda: lines(map(str, counts(at(200)[1]))),
        {"fs": 200, "unit": "3uV"},
        "column 0",
        200,
        True,
    ),
    "apple": (apple, {}, "column 0", 512.5, True),
    "apple, decimal commas": (lambda: apple(True), {}, "column 0", 512.5, True),
    "apple, quoted commas": (lambda: apple(True, '"'), {}, "column 0", 512.5, True),
    "apple, after a spreadsheet": (lambda: apple().replace("\n", ",\n"), {}, "column 0", 512.5, True),
    "polar logger": (lambda: polar("logger"), {}, "ecg [uV]", 130, True),
    "polar, packets": (lambda: polar("packets"), {}, "ecg_uv", 130, True),
    "polar, blank stamps": (lambda: polar("blank stamps"), {}, "ecg_uv", 130, True),
    "polar, late packets": (lambda: polar("late packets"), {}, "ecg [uV]", 130, True),
    "polar, steps back": (lambda: polar("steps back"), {}, "ecg [uV]", 130, True),
    "polar, optional cells": (lambda: polar("optional cells"), {}, "ecg", 130, False),
    "polar, other rows": (lambda: polar("other rows"), {}, "ecg", 130, False),
    "polar, tagged rows": (lambda: polar("tagged"), {}, "value", 130, False),
    "opensignals": (open_signals, {}, "A2", 1000, False),
    "plain text": (
        lambda: lines(
            "# Simple Text Format\n# Sampling Rate (Hz):= 1000.00\n# Resolution:= 12", one_column(1000)
        ),
        {},
        "column 0",
        1000,
        False,
    ),
    "spreadsheet": (spreadsheet, {}, "ECG (mV)", 500, True),
    "spreadsheet, thousands": (grouped, {}, "adc", 250, False),
    "spreadsheet, no-break spaces": (
        lambda: grouped().replace('","', ";").replace(",", "\u00a0").replace("s\u00a0a", "s;a"),
        {},
        "adc",
        250,
        False,
    ),
    "spreadsheet, month names": (
        lambda: polar("steps back").replace("2024-03-0", "Mar ").replace("T", " 2024 "),
        {},
        "ecg [uV]",
        130,
        True,
    ),
    "pandas": (
        lambda: lines(",0", table("{},{}", range(len(CLEAN)), CLEAN)),
        {"fs": 360},
        "column 1",
        360,
        False,
    ),
}


def save(folder, content, encoding="utf-8"):
    path = folder / "recording.csv"
    path.write_bytes(content.encode(encoding, "surrogateescape"))
    return str(path)


@cache
def clean_beats():
    return beat_times(replace(excerpt(), samples=CLEAN.astype(np.int16)))


def beat_times(recording):
    return np.array([beat.time_s for beat in analyze(recording, MODEL).beats])


def assert_same_beats(recording):
    assert len(clean_beats()) > 60
    assert beat_times(recording) == pytest.approx(clean_beats(), abs=0.05)


def assert_clean(recording, gaps=()):
    """The clean signal, on the same clock and at the same size, with gaps where they belong and no others."""
    assert recording.duration_s == pytest.approx(SECONDS, abs=0.02)
    count = min(len(CLEAN), len(recording.samples))
    samples, times = recording.samples[:count], np.arange(count) / 360
    judged = np.ones(count, bool)
    for start_s, end_s in gaps:
        assert (samples[(times > start_s + 0.02) & (times < end_s - 0.02)] == INVALID).all()
        judged &= (times < start_s - 0.02) | (times > end_s + 0.02)
    assert (samples[judged] != INVALID).all()
    assert np.corrcoef(samples[judged], CLEAN[:count][judged])[0, 1] > 0.99
    size = np.std(samples[judged]) / np.std(CLEAN[:count][judged])
    assert size == pytest.approx(1, abs=0.02) if recording.gain_known else 0.3 < size < 2
    assert recording.gain_known or any("gain is a guess" in note for note in recording.notes)


@pytest.mark.parametrize("name", TEXTS)
def test_text_layouts(name, tmp_path):
    content, flags, lead, fs_hz, gain_known = TEXTS[name]
    recording = read(save(tmp_path, content()), **flags)
    assert (recording.lead, recording.gain_known) == (lead, gain_known)
    assert recording.fs_hz == pytest.approx(fs_hz, abs=0.01)
    assert not any(word in repr(recording) for word in PATIENT)
    assert_clean(recording)
    assert_same_beats(recording)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac-roman"])
def test_encodings(encoding, tmp_path):
    recording = read(save(tmp_path, apple().replace("Erika", "Zo\u00eb").replace("\n", "\r"), encoding))
    assert recording.gain_known
    assert_clean(recording)


@pytest.mark.parametrize("lead_off", ["!", "{},!", "{},nan", "{},", None])
def test_the_clock_runs_on_through_gaps(lead_off, tmp_path):
    rows = arduino(late_s=0.002).splitlines()
    for start, stop in ((7501, 7626), (2501, 3251)):
        rows[start:stop] = [lead_off.format(row.split(",")[0]) for row in rows[start:stop] if lead_off]
    assert_clean(read(save(tmp_path, lines(rows))), [(10, 13), (30, 30.5)])


@pytest.mark.parametrize("separator", ["\n", " "])
def test_lead_off_marks_keep_their_place_without_a_clock(separator, tmp_path):
    rows = one_column(250)
    rows[:250], rows[2500:3250] = ["!"] * 250, ["!"] * 750
    assert_clean(read(save(tmp_path, separator.join(rows)), fs=250), [(0, 1), (10, 13)])


def test_empty_cells_in_a_lone_column_are_gaps_only_if_quoted(tmp_path):
    rows = one_column(250)
    assert_clean(read(save(tmp_path, lines(rows[:2500], ['""'] * 750, rows[3250:])), fs=250), [(10, 13)])
    spaced = read(save(tmp_path, lines(rows[:2500], [""] * 750, rows[2500:])), fs=250)
    assert "750 empty lines" in spaced.notes[0]
    assert_clean(spaced)


@pytest.mark.parametrize(
    "name", ["arduino, jitter", "polar, packets", "polar, blank stamps", "plotter, one line"]
)
def test_a_long_file_reads_alike_in_blocks_and_with_fewer_stamps(name, tmp_path, monkeypatch):
    monkeypatch.setattr(text_lines, "BLOCK_CHARACTERS", 9000)
    monkeypatch.setattr(text_files, "BYTES_PER_THINNING", 20_000)
    content, flags, *_ = TEXTS[name]
    assert_clean(read(save(tmp_path, content()), **flags))


def test_a_lost_packet_is_a_gap(tmp_path):
    rows = polar("packets").splitlines()
    del rows[1 + 20 * 73 : 1 + 21 * 73]
    assert_clean(read(save(tmp_path, lines(rows))), [(20 * 73 / 130, 21 * 73 / 130)])


def test_sample_numbers_show_lost_rows(tmp_path):
    rows = sample_numbers().splitlines()
    del rows[3601:3961]
    assert_clean(read(save(tmp_path, lines(rows)), fs=360), [(10, 11)])


def test_a_stalled_link_that_catches_up_is_no_gap(tmp_path):
    times, uv = at(250)
    stamps = np.where((times > 10) & (times < 16), 16, times)
    assert_clean(read(save(tmp_path, lines("time,ecg", table("{:.3f},{:.0f}", stamps, uv)))))


def test_a_loop_whose_pace_wanders_keeps_the_files_clock(tmp_path):
    times = np.cumsum(np.where(np.arange(20000) < 9000, 0.002, 0.002 * 1.04))
    times = times[times < SECONDS] - times[0]
    uv = np.interp(times, np.arange(len(CLEAN)) / 360, CLEAN)
    recording = read(save(tmp_path, lines("micros,ecg", table("{:.0f},{:.0f}", times * 1e6, uv))))
    assert_clean(recording)


def test_a_restart_and_garbled_lines_are_reported(tmp_path):
    rows = arduino().splitlines()
    rows[5001:] = [BOOT, *arduino().splitlines()[1:5001]]
    notes = " ".join(read(save(tmp_path, lines(rows))).notes)
    assert "starts again at 20.0 s" in notes
    assert "skipped 6" in notes


def test_a_damaged_first_row_is_no_header(tmp_path):
    recording = read(save(tmp_path, spreadsheet().replace("\n0;", "\n#DIV/0!;", 1)))
    assert (recording.lead, recording.unit) == ("ECG (mV)", "mV")


@pytest.mark.parametrize("rows", [1, 3, 8, 400])
@pytest.mark.parametrize("level", [0, 512])
def test_flat_and_very_short_files_are_read(rows, level, tmp_path):
    recording = read(
        save(tmp_path, lines("millis,adc", [f"{4 * row},{level}" for row in range(rows)])), fs=250
    )
    assert recording.samples.tolist() == [0] * round(rows * 360 / 250)


def test_damage_at_random_never_ends_in_a_traceback(tmp_path):
    chance = random.Random(0)
    originals = [
        TEXTS[name][0]()[:2500] for name in ("physionet", "arduino", "apple", "polar logger", "opensignals")
    ]
    junk = [*"\n,;\t\"' -.:e!#0", "1e999", "9" * 30, "\udcff", "\n\n5\n", "ECG"]
    outcomes = Counter()
    for _ in range(150):
        text = chance.choice(originals)[: chance.choice([30, 120, 2500, 2500, 2500])]
        for _ in range(chance.choice([1, 5, 60])):
            place = chance.randrange(len(text) + 1)
            text = text[:place] + chance.choice(junk) + text[place + chance.randrange(4) :]
        try:
            outcomes[len(read(save(tmp_path, text), fs=chance.choice([None, 250])).samples) > 0] += 1
        except CardioletError:
            outcomes["refused"] += 1
    assert outcomes.keys() == {True, "refused"}


def test_flags_choose_and_override_and_say_so(tmp_path):
    path = save(tmp_path, physionet_csv())
    assert read(path, lead="v5").lead == read(path, lead="2").lead == "V5"
    slowed = read(path, fs=180, unit="0.5mV")
    assert (slowed.duration_s, len(slowed.notes)) == (2 * SECONDS, 2)
    assert np.ptp(slowed.samples) == pytest.approx(np.ptp(CLEAN) / 2, rel=0.02)


def test_an_unknown_gain_never_magnifies_a_flat_lines_last_bit(tmp_path):
    rows = np.random.default_rng(0).integers(511, 514, 5000)
    assert np.ptp(read(save(tmp_path, lines(map(str, rows))), fs=360).samples) <= 40


REFUSALS = {
    "no rate": (lambda: lines(one_column(360)), {}, "give --fs"),
    "sample numbers": (sample_numbers, {}, "sample # counts rows.*--fs"),
    "milliseconds or a count": (lambda: arduino("time,adc", fs_hz=1000), {}, "--fs"),
    "slow": (lambda: arduino(fs_hz=50), {}, "50 Hz, outside 100"),
    "slow, no unit of time": (lambda: arduino("", fs_hz=50), {}, "50 Hz, outside 100"),
    "two signals": (
        lambda: lines("a,b", table("{},{}", CLEAN, -CLEAN)),
        {"fs": 360},
        r"--lead one of 0 \(a\), 1 \(b\)",
    ),
    "no ECG": (lambda: arduino("millis,pleth"), {}, "no column looks like an ECG"),
    "no such lead": (physionet_csv, {"lead": "V1"}, "no signal is named 'V1'"),
    "repeated name": (lambda: physionet_csv("'ECG','ECG'"), {"lead": "ECG"}, "2 signals are named"),
    "rates at odds": (lambda: "# fs = 500\n" + arduino(), {}, "250 Hz, not 500.*--fs"),
    "backwards": (lambda: lines("millis,adc", arduino().splitlines()[:0:-1]), {}, "backwards"),
    "a signal to a line": (lambda: lines([" ".join(one_column(360))] * 2), {"fs": 360}, "several lines"),
    "wrong unit": (arduino, {"unit": "V"}, "no ECG does"),
    "no unit": (arduino, {"unit": "mmHg"}, "not V, mV or uV"),
    "empty": (lambda: "", {}, "empty"),
    "header only": (lambda: "millis,adc\n", {}, "no table"),
    "no samples": (lambda: apple().partition("Unit")[0], {}, "no table"),
    "workbook": (lambda: "PK\x03\x04" + "1\n" * 50, {}, "save it as CSV"),
    "random bytes": (
        lambda: np.random.default_rng(0).bytes(200_000).decode(errors="surrogateescape"),
        {"fs": 360},
        "table",
    ),
    "too long": (lambda: arduino() + arduino("", start=10**9), {}, "limit is 7"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_ambiguous_and_bad_files_name_the_cause(name, tmp_path):
    content, flags, cause = REFUSALS[name]
    with pytest.raises(CardioletError, match=cause) as refusal:
        read(save(tmp_path, content()), **flags)
    assert not any(word in str(refusal.value) for word in (*PATIENT, "\n"))


def write_wfdb(folder, name="r", fmt="16", uv=CLEAN, unit="mV"):
    signals = np.column_stack([90 + 20 * np.sin(np.arange(len(uv)) / 50), uv / (1000 if unit == "mV" else 1)])
    wfdb.wrsamp(name, 360, ["mmHg", unit], ["ABP", "II"], signals, fmt=[fmt] * 2, write_dir=str(folder))
    return folder / name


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


def write_edf(folder, annotations=None):
    def signal(values, fs_hz, label, unit):
        return edfio.EdfSignal(values, fs_hz, label=label, physical_dimension=unit)

    signals = [
        signal(at(100)[1][::-1], 100, "EEG Fpz-Cz", "uV"),
        signal(at(256)[1] / 1000, 256, "ECG II", "mV"),
        signal(at(10)[1], 10, "Resp", ""),
    ]
    edfio.Edf(signals, patient=edfio.Patient(name="Erika_Mustermann"), annotations=annotations).write(
        folder / "r.edf"
    )
    return folder / "r.edf"


@pytest.mark.parametrize("annotations", [None, [edfio.EdfAnnotation(1, None, "Lights off")]])
def test_edf(tmp_path, annotations):
    recording = read(str(write_edf(tmp_path, annotations)))
    assert (recording.lead, recording.fs_hz, recording.unit, recording.notes) == ("ECG II", 256, "mV", ())
    assert_clean(recording)
    assert_same_beats(recording)


def test_edf_cut_short_or_damaged(tmp_path):
    path = write_edf(tmp_path)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    assert "holds 19.0 s" in read(str(path)).notes[0]
    path.write_bytes(whole[:300])
    with pytest.raises(CardioletError, match="damaged"):
        read(str(path))
