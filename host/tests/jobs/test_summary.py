"""The Holter summary: on beats laid out by hand, on mitdb's annotations, and against sleepecg's HRV."""

from dataclasses import replace
from datetime import datetime
from itertools import accumulate

import numpy as np
import pytest

from cardiolet import records
from cardiolet.jobs.analyze import analyze
from cardiolet.jobs.summary import summarise
from cardiolet.jobs.summary.unread import unread_spans
from cardiolet.records.signals.annotations import beat_label
from cardiolet.reference.findings import Beat, Episode


def summary_of(given, intervals_s=0.8, episodes=(), unread=(), end_s=None, **more):
    times_s = list(accumulate(np.broadcast_to(intervals_s, len(given)).tolist()))
    episodes = [Episode(kind, start_s, start_s + 3, end_s) for kind, start_s, end_s in episodes]
    beats = list(map(Beat, times_s, given))
    return summarise(beats, episodes, unread, (0, end_s or times_s[-1] + 0.5), **more)


def test_the_rates_are_means_of_eight_intervals():
    summary = summary_of("N" * 60, [1] * 20 + [1.5] * 8 + [1] * 10 + [0.3] + [1] * 10 + [0.5] * 8 + [1] * 3)
    lowest, highest = summary.lowest_rate, summary.highest_rate
    assert (lowest.bpm, lowest.start_s, lowest.end_s) == pytest.approx((40, 20, 32))
    assert (highest.bpm, highest.start_s) == pytest.approx((120, 52.3))
    assert summary.mean_bpm == pytest.approx(60 * 59 / 58.3)


@pytest.mark.parametrize(
    ("labels", "couplets", "runs", "bigeminy"),
    [
        ("VVNNVVVNNVVVVVNNVV", 2, 2, 0),
        ("NVNVNNVNVNN", 0, 0, 0),
        ("NVNVNVNNNVNVNVNV", 0, 0, 2),
        ("NVNVNVVN", 1, 0, 0),
        ("NVSVNVNN", 0, 0, 0),
    ],
)
def test_patterns_are_counted_once_each(labels, couplets, runs, bigeminy):
    summary = summary_of(labels, labels=("N", "S", "V"))
    own = summary.patterns["V"]
    assert (own.couplets, own.runs, own.bigeminy) == (couplets, runs, bigeminy)
    assert summary.v_percent == pytest.approx(100 * labels.count("V") / len(labels))


def test_the_longest_run_and_the_fastest_are_told_apart():
    own = summary_of("NVVVVVNVVVN", [1, 1, 0.5, 0.5, 0.5, 0.5, 1, 1, 0.3, 0.3, 1]).patterns["V"]
    assert (own.longest_run.beats, own.longest_run.bpm, own.longest_run.start_s) == (5, 120, 2)
    assert (own.fastest_run.beats, own.fastest_run.bpm) == (3, pytest.approx(200))


@pytest.mark.parametrize(
    ("episodes", "unread"), [((), [(12, 12.01)]), ([("VF", 11, 15)], ()), ([("VT", 10.5, 15)], ())]
)
def test_no_interval_spans_what_could_hide_a_beat(episodes, unread):
    labels, intervals_s = "N" * 8 + "VVVV" + "N" * 8, [1] * 10 + [6] + [1] * 9
    seen, hidden = summary_of(labels, intervals_s), summary_of(labels, intervals_s, episodes, unread)
    assert (seen.pauses, seen.longest_pause_s, seen.longest_pause_start_s) == (1, 6, 10)
    assert (hidden.pauses, hidden.longest_pause_s, hidden.mean_bpm, hidden.lowest_rate.bpm) == (0, 1, 60, 60)
    assert [(each.patterns["V"].runs, each.patterns["V"].couplets) for each in (seen, hidden)] == [
        (1, 0),
        (0, 2),
    ]


def test_an_asystole_is_a_pause_once_even_with_no_beat_after_it():
    summary = summary_of("N" * 12, [1] * 10 + [5, 1], [("ASYSTOLE", 10, 15), ("ASYSTOLE", 16, 60)], end_s=60)
    assert (summary.pauses, summary.longest_pause_s, summary.longest_pause_start_s) == (2, 44, 16)
    cut = summary_of("N" * 10, 1, [("ASYSTOLE", 10, 60)], [(30, 31)], end_s=60)
    assert (cut.pauses, cut.longest_pause_s) == (2, 29)


def test_af_is_a_share_of_the_readable_time_and_no_part_of_the_variability():
    intervals_s = [1] * 40 + [0.9, 1.1] * 20 + [1] * 20
    summary = summary_of("N" * 100, intervals_s, [("AF", 40, 70), ("AF", 70.5, 80)], [(0, 21)], end_s=100)
    assert (summary.af_percent, summary.unread_percent) == (50, 21)
    assert (summary.episodes["AF"].longest_s, summary.episodes["AF"].longest_start_s) == (30, 40)
    assert summary.sdnn_ms == pytest.approx(0, abs=1e-6)
    assert summary_of("NN", finds_af=False).af_percent is None


def test_an_early_beat_that_looks_normal_and_a_missed_one_are_no_variability():
    summary = summary_of("N" * 43, [1] * 20 + [0.6, 1.3] + [1] * 10 + [2] + [1] * 10)
    assert (summary.normal_intervals, summary.sdnn_ms) == (39, pytest.approx(0, abs=1e-6))


def test_hours_follow_the_wall_clock_and_add_up():
    began = datetime(2026, 3, 14, 23, 40)
    summary = summary_of("NNNVV" * 1200, 1, [("AF", 1100, 1300)], [(4790, 4830)], began=began)
    hours = summary.hours
    assert [hour.start_s for hour in hours] == [0, 1200, 4800]
    assert [(hour.af_s, hour.unread_s) for hour in hours] == [(100, 0), (100, 10), (0, 30)]
    assert [hour.counts["V"] for hour in hours] == [479, 1440, 481]
    assert sum(hour.v_couplets for hour in hours) == summary.patterns["V"].couplets == 1192
    assert {hour.mean_bpm for hour in hours} == {60}


@pytest.mark.parametrize("times_s", [[], [1], [1, 1]])
def test_too_few_beats_give_no_figures(times_s):
    summary = summarise([Beat(time_s, "N") for time_s in times_s], [], [], (0, 5))
    assert {summary.mean_bpm, summary.lowest_rate, summary.longest_pause_s, summary.sdnn_ms} == {None}


@pytest.mark.parametrize(
    ("inside_uv", "episodes", "unread"),
    [
        ([150] * 30, [], []),  # a P wave
        ([-32768] * 8, [], []),  # too short a gap for a QRS
        ([-32768] * 9, [], [(3, 3.025)]),
        ([900] * 30, [], [(2.6, 4.8)]),  # a QRS that was missed, or noise
        ([900] * 30, [Episode("ASYSTOLE", 2, 4.5, 5)], []),
    ],
)
def test_a_pause_is_unread_where_it_could_hold_a_beat(inside_uv, episodes, unread):
    samples, beats_s = np.arange(6 * 360, dtype=np.int16), [1, 2, 5]  # on a baseline that climbs
    samples[360 * np.array(beats_s)] += 1000
    inside = samples[3 * 360 :][: len(inside_uv)]
    inside[:] = inside_uv if inside_uv[0] < 0 else inside + inside_uv
    recording = replace(records.excerpt(), samples=samples)
    assert unread_spans(recording, beats_s, episodes, 0) == unread


def of_annotations(name, data):
    annotations = records.read_annotations(name, data)
    labels = [beat_label(symbol, "NSV") for symbol in annotations.beat_symbols]
    beats = list(map(Beat, annotations.beat_times_s.tolist(), labels))
    return annotations, summarise(beats, [], [], (0, 1805.6), labels=("N", "S", "V"))


@pytest.mark.parametrize("name", ["mitdb/200", "mitdb/205", "mitdb/214"])
def test_annotated_beats_give_the_runs_that_the_annotators_marked(physionet, name):
    annotations, summary = of_annotations(name, physionet)
    v_times_s = annotations.beat_times_s[annotations.beat_symbols == "V"]
    sizes = [
        np.sum((start_s <= v_times_s) & (v_times_s < end_s)) for start_s, end_s in annotations.spans("VT")
    ]
    assert (
        summary.patterns["V"].runs == sum(size >= 3 for size in sizes) > 0
    )  # one in 200 ends with a fusion beat


@pytest.mark.slow
def test_variability_is_that_of_sleepecg(physionet):
    from sleepecg import SleepRecord, extract_features

    annotations, summary = of_annotations("mitdb/122", physionet)
    assert summary.normal_intervals == len(annotations.beat_times_s) - 1
    record = SleepRecord(heartbeat_times=annotations.beat_times_s, sleep_stage_duration=30)
    [features], _, _ = extract_features([record], 0, 1830, feature_selection=["SDNN", "RMSSD", "pNN50"])
    sdnn_s, rmssd_s, share = features[0]
    assert (summary.sdnn_ms, summary.rmssd_ms) == pytest.approx((1000 * sdnn_s, 1000 * rmssd_s))
    # Its floats put some differences of exactly 50 ms, which is 18 samples, over the limit.
    steps = np.abs(np.diff(np.rint(360 * annotations.beat_times_s), 2))
    assert summary.pnn50_percent == pytest.approx(100 * np.mean(steps > 18))
    assert summary.pnn50_percent <= 100 * share <= 100 * np.mean(steps >= 18)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mitdb/100", "mitdb/232"])
def test_the_monitor_finds_what_is_annotated(physionet, name):
    _, wanted = of_annotations(name, physionet)
    found = analyze(records.read(name, physionet)).summary
    assert found.pauses == wanted.pauses
    assert found.longest_pause_s == pytest.approx(wanted.longest_pause_s, abs=0.02)
    assert (found.lowest_rate.bpm, found.mean_bpm) == pytest.approx(
        (wanted.lowest_rate.bpm, wanted.mean_bpm), abs=0.5
    )
    assert name == "mitdb/232" or found.sdnn_ms == pytest.approx(wanted.sdnn_ms, abs=1)
