from collections import namedtuple

import numpy as np
import pytest

from cardiolet.records import Annotations, Recording, rhythm_rate_bpm, to_samples
from cardiolet.scoring.counts import Counts
from cardiolet.scoring.episodes import score_episodes
from cardiolet.scoring.shock import Window, lower_limit, shock_table, shock_windows

Episode = namedtuple("Episode", "kind start_s raised_s end_s")


def annotated(*changes, end_s=3600, beats=(), **more):
    starts = [start for start, _ in changes]
    rhythms = [(start, end, name) for (start, name), end in zip(changes, [*starts[1:], end_s], strict=True)]
    return Annotations(np.array(beats), np.array(["N"] * len(beats)), rhythms, **more)


def test_overlap_duration_delay_and_false_alarms():
    reference = annotated((0, "N"), (100, "VFL"), (110, "VF"), (160, "N"), (500, "VF"), (504, "N"))
    alarms = [Episode("VFL", 102, 106, 120), Episode("VF", 120, 123, 170), Episode("VF", 900, 905, 912)]
    score = score_episodes("VF", reference, [*alarms, Episode("AF", 0, 30, 3600)], 3600)
    assert score.episodes == Counts(reference=2, found=1, detected=2, confirmed=1)
    assert (score.sustained.reference, score.sustained.found) == (1, 1)
    assert score.seconds == Counts(reference=64, found=58, detected=80, confirmed=58)
    assert (score.median_delay_s, score.false_per_hour) == (6, 1)
    assert (score + score).false_per_hour == 1


def test_an_alarm_that_was_already_on_gives_no_delay():
    reference = annotated((0, "N"), (100, "VF"), (110, "N"), (112, "VF"), (130, "N"))
    score = score_episodes("VF", reference, [Episode("VF", 101, 105, 130)], 3600)
    assert (score.episodes.found, score.delays_s) == (2, (5,))


def test_flutter_noise_and_unreadable_time_count_neither_way():
    reference = annotated((0, "AFIB"), (600, "AFL"), (1200, "NOISE"), (1500, "N"), unreadable=[(1500, 1800)])
    score = score_episodes(
        "AF", reference, [Episode("AF", 0, 30, 900), Episode("AF", 1300, 1330, 1700)], 3600
    )
    assert (score.episodes, score.seconds) == (Counts(1, 1, 1, 1), Counts(600, 600, 600, 600))
    assert score.hours == pytest.approx(2400 / 3600)


def test_unlabelled_time_is_a_negative_for_vf_only_and_only_among_annotated_beats():
    alarms = [Episode("VF", 10, 15, 20), Episode("AF", 10, 15, 20)]
    assert score_episodes("VF", annotated((0, "?"), beats=[1]), alarms, 3600).episodes.false == 1
    assert score_episodes("AF", annotated((0, "?"), beats=[1]), alarms, 3600).false_per_hour is None
    assert score_episodes("VF", annotated((0, "?")), alarms, 3600).hours == 0


def wave(bpm, amplitude_uv, seconds):
    phase = 2 * np.pi * bpm / 60 * np.arange(seconds * 360) / 360
    return amplitude_uv / 2 * (np.sin(phase) + 0.3 * np.sin(2 * phase))


@pytest.mark.parametrize("bpm", [100, 140, 160, 240, 320])
def test_rate_of_a_regular_rhythm_under_wander(bpm):
    samples = to_samples(wave(bpm, 1000, 8) + wave(12, 2000, 8), 360)
    assert rhythm_rate_bpm(samples) == pytest.approx(bpm, rel=0.02)


def test_windows_take_their_class_from_the_signal_and_their_answer_from_the_end():
    parts = [wave(300, 600, 8), wave(300, 120, 8), wave(180, 900, 8), wave(120, 900, 8), np.zeros(32 * 360)]
    recording = Recording("made up", "II", 360, "uV", True, to_samples(np.concatenate(parts), 360))
    reference = annotated((0, "VF"), (16, "VT"), (32, "ASYS"), (44, "N"), end_s=64, unreadable=[(60, 61)])
    assert shock_windows(recording, reference, [Episode("SHOCK_ADVISED", 1, 9, 25)]) == [
        (8, "coarse VF", False),
        (16, "fine VF", True),
        (24, "rapid VT", True),
        (32, "slow VT", False),
        (40, "asystole", False),
        (56, "sinus", False),
    ]


def test_limits_allow_for_errors_that_cluster_in_one_patient():
    totals = np.full(10, 100)
    spread, clustered = lower_limit(np.full(10, 90), totals), lower_limit(np.array([0] + [100] * 9), totals)
    assert 88 < spread < 89
    assert clustered == 80
    assert lower_limit(np.array([10]), np.array([10])) == pytest.approx(100 * 0.1 ** (1 / 10))


def test_shock_table():
    windows = (
        [Window(0, "coarse VF", True)] * 50 + [Window(0, "sinus", False)] * 49 + [Window(0, "sinus", True)]
    )
    assert shock_table(dict.fromkeys("abc", windows))[0].met is None
    patients = dict.fromkeys("abcd", windows) | {"e": [Window(0, "noise", True)]}
    rows = {row.name: row for row in shock_table(patients)}
    assert (rows["coarse VF"].percent, rows["coarse VF"].patients, rows["coarse VF"].met) == (100, 4, True)
    assert (rows["sinus"].measure, rows["sinus"].percent, rows["sinus"].met) == ("Sp", 98, False)
    assert (rows["asystole"].windows, rows["asystole"].percent, rows["asystole"].met) == (0, None, None)
    assert (rows["noise"].measure, rows["all non-shockable"].windows) == ("advised", 200)
