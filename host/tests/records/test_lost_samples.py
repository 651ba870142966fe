"""Lost packets, a lead that is off, and padding keep their place on the clock, and are noted."""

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


def test_a_stretch_that_is_exactly_constant_is_noted_and_a_quiet_one_is_not():
    quiet = np.random.default_rng(0).integers(0, 2, 7200)
    assert from_array(np.r_[CLEAN, quiet], 360, "uV").notes == ()
    [note] = from_array(np.r_[CLEAN, 0 * quiet], 360, "uV").notes
    assert "exactly constant from 40 to 60 s" in note
