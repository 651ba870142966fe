"""Lost packets, a lead that is off, and padding keep their place on the clock, and are noted."""

import json

import numpy as np
import pytest

from cardiolet.records import from_array, read
from cardiolet.records.tables import lines as text_lines
from cardiolet.records.tables import text_files

from .clean_signal import CLEAN, assert_clean, at, lines
from .text_layouts import one_column, save, table


def packet_log(style, size, share, seed=0):
    """The text, and its gaps. Some packets are lost, but not the first or the last few."""
    random, (times_s, uv) = np.random.default_rng(seed), at(200)
    packet = np.arange(len(uv)) // size
    lost = random.random(packet[-1] + 1) < share
    lost[:3] = lost[-3:] = False
    stamps_s = packet * size / 200 if "shared" in style else times_s
    if "late" in style:
        stamps_s = stamps_s + random.uniform(0, 0.5 * size / 200, len(lost))[packet]
    kept = ~lost[packet]
    gaps = [(number * size / 200, (number + 1) * size / 200) for number in np.flatnonzero(lost)]
    return lines("Timestamp,Sample", table("{:.3f},{:.0f}", 1e9 + stamps_s[kept], uv[kept])), gaps


@pytest.mark.slow
@pytest.mark.parametrize("style", ["even", "late", "shared", "shared and late"])
@pytest.mark.parametrize(("size", "share"), [(16, 0), (16, 0.02), (16, 0.2), (8, 0.35), (73, 0.15)])
def test_lost_packets_are_gaps(style, size, share, tmp_path):
    text, gaps = packet_log(style, size, share)
    recording = read(save(tmp_path, text))
    assert recording.fs_hz == 200
    assert_clean(recording, gaps)
    lost_s = [float(note.split()[-2]) for note in recording.notes if note.startswith("gaps take up")]
    assert sum(lost_s) == pytest.approx(len(gaps) * size / 200, abs=0.1)


@pytest.mark.parametrize("style", ["late", "shared"])
def test_a_long_file_keeps_the_stamps_that_show_its_lost_packets(style, tmp_path, monkeypatch):
    monkeypatch.setattr(text_lines, "BLOCK_CHARACTERS", 20_000)
    monkeypatch.setattr(text_files, "BYTES_PER_THINNING", 6000)
    text, gaps = packet_log(style, 16, 0.2)
    assert_clean(read(save(tmp_path, text)), gaps)


@pytest.mark.parametrize("interval_s", [0.03, 0.05, 0.06, 0.07, 0.075, 0.1])
def test_a_link_that_delivers_at_its_own_pace_has_lost_nothing(interval_s, tmp_path):
    stamps_s = np.ceil(np.arange(8000) // 16 * 0.08 / interval_s) * interval_s
    recording = read(save(tmp_path, lines("time,ecg", table("{:.3f},{:.0f}", stamps_s, at(200)[1]))))
    assert recording.fs_hz == 200
    assert_clean(recording)


@pytest.mark.slow
@pytest.mark.parametrize("line", ["! lead off", "Leads off!", "!!!", "ELECTRODE DISCONNECTED", "! LO+=1"])
@pytest.mark.parametrize("clocked", [False, True])
def test_words_for_a_lead_that_is_off_keep_their_place(line, clocked, tmp_path):
    rows = one_column(250)
    rows[:250], rows[2500:5000] = [line] * 250, [line] * 2500
    rows = table("{},{}", range(0, 40_000, 4), rows) if clocked else rows
    text = lines("millis,ecg" if clocked else "ecg", rows)
    recording = read(save(tmp_path, text), fs=None if clocked else 250)
    assert recording.lead == "ecg"
    assert_clean(recording, [(0, 1), (10, 20)])


def kept_rows(size=16, share=0.15):
    """The rows of 40 s at 200 Hz that are left when packets are lost, and the gaps."""
    lost = np.random.default_rng(0).random(8000 // size) < share
    lost[:3] = lost[-3:] = False
    gaps = [(number * size / 200, (number + 1) * size / 200) for number in np.flatnonzero(lost)]
    return np.flatnonzero(~np.repeat(lost, size)), gaps


COUNTERS = {
    "seq": lambda rows: rows // 16,
    "packet_id": lambda rows: (rows // 16 + 200) % 256,
    "a": lambda rows: rows // 16 + 7,
    "counter": lambda rows: rows % 256,
    "n": lambda rows: rows % 200 + 1,
    "index": lambda rows: (rows + 62_000) % 2**16,
}


@pytest.mark.parametrize("name", COUNTERS)
def test_a_counter_of_packets_or_one_that_wraps_shows_what_was_lost(name, tmp_path, monkeypatch):
    monkeypatch.setattr(text_files, "BYTES_PER_THINNING", 20_000)
    for share in (0, 0.15):
        rows, gaps = kept_rows(share=share)
        text = lines(f"{name},ecg_uv", table("{},{:.0f}", COUNTERS[name](rows), at(200)[1][rows]))
        assert_clean(recording := read(save(tmp_path, text), fs=200), gaps)
        assert (f"{len(gaps) * 0.08:.1f} s in all" in " ".join(recording.notes)) == bool(share)


def test_packets_in_json_are_counted_unless_other_kinds_may_share_the_counter(tmp_path):
    rows, gaps = kept_rows()
    uv = at(200)[1].round().tolist()
    packets = [{"seq": row // 16 % 256, "ecg": uv[row : row + 16]} for row in rows[::16].tolist()]
    assert_clean(read(save(tmp_path, json.dumps(packets)), fs=200), gaps)
    packets.insert(5, {"seq": 5, "hr": 70})
    recording = read(save(tmp_path, json.dumps(packets)), fs=200)
    assert recording.duration_s == pytest.approx(len(rows) / 200, abs=1 / 360)
    assert "perhaps for rows of other kinds" in recording.notes[0]


@pytest.mark.parametrize(
    ("start", "counts", "noted"),
    [(3000, [30], False), (3000, [3001, 3000], True), (5000, range(3000), True)],
    ids=["torn", "out of order", "reset"],
)
def test_a_counter_that_steps_back_has_lost_nothing(start, counts, noted, tmp_path):
    numbers = np.arange(8000)
    numbers[start : start + len(counts)] = counts
    recording = read(save(tmp_path, lines("n,ecg_uv", table("{},{:.0f}", numbers, at(200)[1]))), fs=200)
    assert_clean(recording)
    assert ["steps back" in note for note in recording.notes] == [True] * noted


def arrival_log(folder, arrive, share):
    rows, gaps = kept_rows(share=share)
    stamps_s = np.maximum.accumulate(arrive(np.arange(500) * 0.08, np.random.default_rng(1).random(500)))
    text = lines("time,ecg_uv", table("{:.3f},{:.0f}", stamps_s[rows // 16], at(200)[1][rows]))
    return read(save(folder, text)), gaps


@pytest.mark.parametrize(
    "arrive",
    [
        lambda sent_s, chance: np.ceil(sent_s / 0.045) * 0.045 + 0.003 * chance,
        lambda sent_s, chance: np.ceil(sent_s / 0.06) * 0.06 + 0.003 * chance,
        lambda sent_s, chance: sent_s + 0.06 * chance,
    ],
)
def test_losses_are_found_among_packets_that_are_late_by_most_of_their_length(arrive, tmp_path):
    recording, gaps = arrival_log(tmp_path, arrive, 0.15)
    assert recording.fs_hz == 200
    assert_clean(recording, gaps)


@pytest.mark.parametrize("share", [0, 0.15])
def test_stamps_that_hide_losses_are_noted_and_mere_jitter_is_not(share, tmp_path):
    recording, _ = arrival_log(tmp_path, lambda sent_s, chance: sent_s + 0.16 * chance, share)
    assert any("too uneven to rule out" in note for note in recording.notes) == bool(share)


@pytest.mark.parametrize("line", ["Elektroden ab", "Lead 1 off"])
def test_a_long_run_of_any_text_is_a_gap_and_a_short_one_is_not(line, tmp_path, monkeypatch):
    rows = one_column(250)
    rows[:250], rows[2500:8500] = [line] * 250, [line] * 6000
    rows[1000:1000] = [line] * 5
    assert_clean(recording := read(save(tmp_path, lines(rows)), fs=250), [(0, 1), (10, 34)])
    assert "skipped 5 " in recording.notes[0]
    assert "6250 lines repeat" in recording.notes[1]
    monkeypatch.setattr(text_lines, "BLOCK_CHARACTERS", len(lines(rows[:2510])))  # one ends early in the run
    assert np.array_equal(read(save(tmp_path, lines(rows)), fs=250).samples, recording.samples)


def test_a_stretch_that_is_exactly_constant_is_noted_and_a_quiet_one_is_not():
    quiet = np.random.default_rng(0).integers(0, 2, 7200)
    assert from_array(np.r_[CLEAN, quiet], 360, "uV").notes == ()
    [note] = from_array(np.r_[CLEAN, 0 * quiet], 360, "uV").notes
    assert "exactly constant from 40 to 60 s" in note
