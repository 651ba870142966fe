"""The alarm logic alone, fed with made-up records."""

import pytest

from cardiolet_firmware.alarms import Alarms
from cardiolet_firmware.episodes import NO_KIND, ONE, Verdict
from cardiolet_firmware.layout import CLOCK_MASK, EPISODE_KINDS, TICK_SAMPLES
from cardiolet_firmware.rate import HeartRate

QRS, BEAT, RHYTHM, SHOCK = 1, 2, 3, 4
HEADS = (
    (QRS, "peak", 0, ("none", "QRS")),
    (BEAT, "beat", 0, ("N", "V", "artifact")),
    (RHYTHM, "window", 8 * ONE, ("none", "VT", "VFL", "VF", "NOISE")),
    (SHOCK, "window", 8 * ONE, ("none", "SHOCK_ADVISED")),
)


def play(seconds, beats=(), decisions=(), lead_off=(0, 0), faint=0, clock=0):
    """Beats are (time, label) and decisions (time, stream, label). Gives the alarms and their changes."""
    changes = []

    def on_change(kind, active, time, now):
        changes.append(
            (EPISODE_KINDS[kind], active, *(((t - clock) & CLOCK_MASK) / 360 for t in (time, now)))
        )

    alarms = Alarms(HEADS, 40, 140, 4 * 360, on_change, lambda *_: None)
    records = [(time_s, BEAT, label, 0) for time_s, label in beats]
    records += [(time_s, stream, label, 3 * ONE) for time_s, stream, label in decisions]
    for now in range(TICK_SAMPLES, seconds * 360, TICK_SAMPLES):
        records.append((now / 360, 0, int(lead_off[0] <= now / 360 < lead_off[1]), faint))
    for time_s, stream, *values in sorted(records):
        alarms.feed([stream, 2, (round(time_s * 360) + clock) & CLOCK_MASK, *values], 5)
    return alarms, changes


def steady(first_s, last_s, rr_s=0.8, label=0):
    return [(first_s + number * rr_s, label) for number in range(int((last_s - first_s) / rr_s) + 1)]


def test_one_wrong_beat_does_not_move_the_rate():
    rate = HeartRate()
    for interval in (288, 288, 288):
        rate.add(interval)
    assert rate.bpm == 0
    for interval in (576, 288, 288, 90, 288):
        rate.add(interval)
    assert rate.bpm == 75


def test_a_verdict_needs_evidence_and_takes_the_majority():
    verdict = Verdict([NO_KIND, 0, 2], 5 * ONE)
    for time, label in enumerate([1, 0, 2, 2, 1, 2]):
        verdict.weigh(label, 0, time)
        assert verdict.kind == NO_KIND
    verdict.weigh(1, 0, 6)
    assert (verdict.kind, verdict.since) == (2, 2)


def test_one_decision_never_confirms_however_sure():
    verdict = Verdict([NO_KIND, 2], 5 * ONE)
    verdict.weigh(1, 8 * ONE, 0)
    assert verdict.kind == NO_KIND


@pytest.mark.parametrize("clock", [0, CLOCK_MASK + 1 - 4096])
def test_asystole_runs_from_the_last_beat_to_the_next_even_across_the_wrap(clock):
    alarms, changes = play(30, steady(1, 9) + steady(20, 30), clock=clock)
    assert [change[:3] for change in changes] == [("ASYSTOLE", True, 9), ("ASYSTOLE", False, 20)]
    assert alarms.heart_rate_bpm() == 75


def test_artifacts_do_not_end_asystole():
    alarms, changes = play(30, steady(1, 9) + steady(10, 30, label=2))
    assert [change[:2] for change in changes] == [("ASYSTOLE", True)]
    assert alarms.heart_rate_bpm() == 0


def test_a_lead_off_is_never_asystole():
    _, changes = play(40, steady(1, 9) + steady(31, 40), lead_off=(10, 30))
    assert [change[:2] for change in changes] == [("LEAD_OFF", True), ("LEAD_OFF", False)]


def test_a_beat_that_is_labelled_after_a_gap_does_not_start_the_pause():
    changes = []
    alarms = Alarms(
        HEADS, 40, 140, 4 * 360, lambda kind, *_: changes.append(EPISODE_KINDS[kind]), lambda *_: None
    )
    for tick in range(1, 24):
        if tick == 11:
            alarms.feed([BEAT, 2, 200, 0, 0], 5)
        alarms.feed([0, 2, tick * TICK_SAMPLES, int(4 <= tick < 10), 0], 5)
    assert changes == ["LEAD_OFF", "LEAD_OFF"]


@pytest.mark.parametrize(("count", "rr_s", "alarmed"), [(3, 0.4, False), (6, 0.4, True), (6, 0.7, False)])
def test_a_fast_run_of_ventricular_beats_is_vt(count, rr_s, alarmed):
    run = [(9.5 + number * rr_s, 1) for number in range(count)]
    _, changes = play(20, steady(1, 9) + run + steady(run[-1][0] + 1, 20))
    assert [change[:2] for change in changes] == [("VT", True), ("VT", False)] * alarmed
    assert not alarmed or changes[0][2] == 9.5


def test_vf_is_not_asystole_and_advice_ends_when_it_is_withdrawn():
    decisions = [
        (t, stream, label * (11 <= t < 25)) for t in range(30) for stream, label in ((RHYTHM, 3), (SHOCK, 1))
    ]
    _, changes = play(30, steady(1, 9) + steady(24, 30), decisions)
    assert [change[:2] for change in changes] == [
        (kind, on) for on in (True, False) for kind in ("VF", "SHOCK_ADVISED")
    ]
    assert [change[2] for change in changes] == [11, 11, 25, changes[-1][3]]


def test_the_pause_at_the_onset_of_vf_is_not_called_asystole():
    _, changes = play(20, steady(1, 9), [(13.5, RHYTHM, 3), (15, RHYTHM, 3)])
    assert [change[0] for change in changes] == ["VF"]


def test_no_shock_is_advised_on_a_faint_signal():
    decisions = [(time_s, SHOCK, 1) for time_s in range(2, 20)]
    assert ("SHOCK_ADVISED", True) in [change[:2] for change in play(20, decisions=decisions)[1]]
    assert [change[:2] for change in play(20, decisions=decisions, faint=1)[1]] == [("ASYSTOLE", True)]


def test_a_faint_signal_withholds_advice_when_the_shock_class_comes_first():
    heads = (*HEADS[:2], (SHOCK, "window", 8 * ONE, ("SHOCK_ADVISED", "none")))
    alarms = Alarms(heads, 40, 140, 4 * 360, lambda *_: None, lambda *_: None)
    for tick in range(1, 30):
        alarms.feed([0, 2, tick * TICK_SAMPLES, 0, 1], 5)
        if tick > 3:
            alarms.feed([SHOCK, 2, tick * TICK_SAMPLES, 0, 3 * ONE], 5)
    assert alarms.active == 1 << EPISODE_KINDS.index("ASYSTOLE")


def test_noise_silences_rate_alarms():
    beats = steady(1, 20, rr_s=0.35)
    assert [change[0] for change in play(20, beats)[1]] == ["TACHY"]
    assert [change[0] for change in play(20, beats, [(t, RHYTHM, 4) for t in range(20)])[1]] == ["NOISE"]
