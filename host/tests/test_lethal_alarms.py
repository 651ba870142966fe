"""The lethal alarms on signals that are too long or too real for the suite."""

from itertools import pairwise

import numpy as np
import pytest

import cardiolet
from cardiolet import records
from cardiolet.jobs.simulator import FROM_THE_APEX, Simulator
from cardiolet.records.signals.spans import merged

LETHAL = ("VT", "VFL", "VF", "ASYSTOLE")


def episodes(recording, *kinds):
    return [each for each in cardiolet.analyze(recording).episodes if each.kind in kinds]


def shown(found):
    return merged((each.raised_s, each.cleared_s or each.end_s) for each in found)


@pytest.mark.slow
def test_vt_lasts_for_an_hour():
    recording = Simulator(longest_s=3700).rhythm(30, 75).rhythm(3630, 125, FROM_THE_APEX).recording("")
    (vt,) = episodes(recording, *LETHAL)
    assert (vt.kind, vt.raised_s < 35, vt.end_s) == ("VT", True, recording.duration_s)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["106", "119", "200", "214", "221", "228", "233"])
def test_vt_of_a_patients_own_ventricular_beat_lasts(name, physionet):
    whole, labels = (read(f"mitdb/{name}", physionet) for read in (records.read, records.read_annotations))
    time_s = labels.beat_times_s[labels.beat_symbols == "V"][10]
    beat = whole.between(time_s - 0.12, time_s + 0.36).astype(float)
    before = whole.between(0, 60)
    vt = np.tile(beat - np.linspace(beat[0], beat[-1], len(beat)), 500) + before[-1]
    vt += np.random.default_rng(0).normal(0, 10, len(vt))
    recording = cardiolet.from_array(np.concatenate([before, vt]), 360, "uV")
    start_s, end_s = shown(episodes(recording, "VT", "VFL", "VF"))[-1]
    assert (start_s < 70, end_s) == (True, recording.duration_s)


def test_pauses_lie_between_their_beats(physionet):
    found = episodes(records.read("mitdb/232", physionet), "ASYSTOLE")
    beats_s = records.read_annotations("mitdb/232", physionet).beat_times_s
    pauses = [(first, last) for first, last in pairwise(beats_s) if last - first > 4]
    assert np.allclose([(each.start_s, each.end_s) for each in found], pauses, atol=0.1)


def test_there_is_no_all_clear_within_a_spell_of_flutter(physionet):
    found = episodes(records.read("mitdb/207", physionet, span_s=(0, 70)), *LETHAL)
    assert any(start_s < 44 and end_s > 50 for start_s, end_s in shown(found))


@pytest.mark.parametrize("mains_hz", [50.1, 60])
def test_mains_that_a_slow_recorder_aliased_has_no_beats(mains_hz):
    time_s = np.arange(6000) / 100
    hum = 0.5 * np.sin(2 * np.pi * mains_hz * time_s + 1) + np.random.default_rng(0).normal(0, 0.005, 6000)
    analysis = cardiolet.analyze(cardiolet.from_array(hum, 100))
    assert not analysis.beats
    assert {each.kind for each in analysis.episodes} in ({"LEAD_OFF"}, {"NOISE"}, {"LEAD_OFF", "NOISE"})
