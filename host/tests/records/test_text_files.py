"""Text in any layout must read as the clean signal does, or be refused with the cause."""

import random
from collections import Counter

import numpy as np
import pytest

from cardiolet.errors import CardioletError
from cardiolet.records import read
from cardiolet.records.tables import lines as text_lines
from cardiolet.records.tables import text_files

from .clean_signal import CLEAN, SECONDS, assert_clean, assert_same_beats, at, lines
from .text_layouts import (
    BOOT,
    PATIENT,
    TEXTS,
    apple,
    arduino,
    one_column,
    physionet_csv,
    polar,
    sample_numbers,
    save,
    spreadsheet,
    table,
)


@pytest.mark.slow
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


@pytest.mark.slow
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
    "workbook": (lambda: "PK\x03\x04" + "1\n" * 50, {}, "workbook or zip archive is damaged"),
    "random bytes": (
        lambda: np.random.default_rng(0).bytes(200_000).decode(errors="surrogateescape"),
        {"fs": 360},
        "binary",
    ),
    "ISHNE": (lambda: "ISHNE1.0" + "\0" * 600, {}, "an ISHNE Holter recording"),
    "an empty ECG": (
        lambda: lines("time (s),ECG (mV)", table("{:.3f},", at(250)[0])),
        {},
        r"ECG \(mV\) is empty",
    ),
    "a lone counter": (lambda: lines(map(str, range(5000))), {"fs": 360}, "no column looks like an ECG"),
    "a short column is no clock": (
        lambda: lines(
            "ecg,rrList",
            [f"{value:.0f},{row * 0.8:.1f}" for row, value in enumerate(CLEAN[:30])],
            table("{:.0f},", CLEAN[30:]),
        ),
        {},
        "does not give its sampling rate",
    ),
    "too long": (lambda: arduino() + arduino("", start=10**9), {}, "limit is 7"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", REFUSALS)
def test_ambiguous_and_bad_files_name_the_cause(name, tmp_path):
    content, flags, cause = REFUSALS[name]
    with pytest.raises(CardioletError, match=cause) as refusal:
        read(save(tmp_path, content()), **flags)
    assert not any(word in str(refusal.value) for word in (*PATIENT, "\n"))
