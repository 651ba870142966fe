import numpy as np
import pytest

import cardiolet
from cardiolet import records
from cardiolet.reference.findings import Episode
from cardiolet.scoring.advice import ARREST, RECORDED, advice_table, advised_windows
from cardiolet.scoring.holter import score_holter
from cardiolet.scoring.shock import Window


def test_unclear_is_a_miss_in_vf_and_no_shock_in_sinus_rhythm():
    answers = ("shock", "shock", "unclear", "no_shock")
    windows = [(Window(8, rhythm, False), each) for rhythm in ("coarse VF", "sinus") for each in answers]
    rows = {row.figures.name: row for row in advice_table(RECORDED, {"one": windows})}
    assert [(rows[name].figures.percent, rows[name].unclear_percent) for name in ("coarse VF", "sinus")] == [
        (50, 25),
        (50, 25),
    ]


def test_an_arrest_is_slow_small_and_in_steps_of_5_uv():
    recording = cardiolet.from_array(2 * np.sin(2 * np.pi * 5 * np.arange(3600) / 360), 360)
    windows = [Window(8, "coarse VF", False), Window(9, "rapid VT", False)]
    clips = advised_windows(recording, windows, list)
    assert len(clips[RECORDED]) == 2
    ((_, clip),) = clips[ARREST]
    assert 295 <= np.ptp(clip) <= 605 and not (clip % 5).any()
    assert np.abs(np.fft.rfft(clip)).argmax() / 8 == 5 * 0.65


def test_a_stretch_of_one_value_counts_neither_as_time_nor_for_alarms():
    ecg = records.excerpt().between(0, 100)
    recording = cardiolet.from_array(np.concatenate([ecg, np.zeros(36000), ecg]), 360, "uV")
    alarms = [("ASYSTOLE", 100, 105, 200), ("VF", 10, 15, 20), ("VT", 30, 32, 35), ("NOISE", 190, 191, 210)]
    score = score_holter(recording, [Episode(*each) for each in alarms])
    assert score.figures == pytest.approx(
        {"false_per_24_h": 432, "vt_per_24_h": 432, "unread_percent": 5}, rel=0.01
    )
