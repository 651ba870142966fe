"""The alarm logic alone, fed with made-up records."""

import pytest

from cardiolet_firmware.alarms import Alarms
from cardiolet_firmware.episodes import Episodes
from cardiolet_firmware.layout import BRADY, CLOCK_MASK, EPISODE_KINDS, TICK_SAMPLES, VT
from cardiolet_firmware.rate import HeartRate
from cardiolet_firmware.verdict import NO_KIND, ONE, Verdict

QRS, BEAT, RHYTHM, SHOCK, CYCLE, UNNAMED = range(1, 7)
HEADS = (
    (QRS, "peak", 0, ("none", "QRS")),
    (BEAT, "beat", 0, ("N", "V", "artifact")),
    (RHYTHM, "window", 8 * ONE, ("none", "VT", "VFL", "VF", "NOISE")),
    (SHOCK, "window", 8 * ONE, ("none", "SHOCK_ADVISED")),
    (CYCLE, "cycle", 0, ()),
    (UNNAMED, "window", 8 * ONE, ("none", "VENTRICULAR")),
)


def play(seconds, beats=(), decisions=(), lead_off=(0, 0), faint=0, clock=0, cycle=None, hum=lambda _: 0):
    """Beats are (time, label) and decisions (time, stream, label). Gives the alarms and their changes."""
    changes = []

    def on_change(kind, active, time, now):
        changes.append(
            (EPISODE_KINDS[kind], active, *(((t - clock) & CLOCK_MASK) / 360 for t in (time, now)))
        )

    alarms = Alarms(HEADS, 40, 140, 4 * 360, on_change, lambda *_: None)
    records = [(time_s, BEAT, label, (*margin, 3 * ONE)[0]) for time_s, label, *margin in beats]
    records += [(time_s, CYCLE, *cycle) for time_s in range(seconds) if cycle]
    records += [(time_s, stream, label, 3 * ONE) for time_s, stream, label in decisions]
    for now in range(TICK_SAMPLES, seconds * 360, TICK_SAMPLES):
        records.append((now / 360, 0, int(lead_off[0] <= now / 360 < lead_off[1]), faint, hum(now / 360)))
    for time_s, stream, *values in sorted(records):
        alarms.feed([stream, len(values), (round(time_s * 360) + clock) & CLOCK_MASK, *values], 5)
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
        alarms.feed([0, 3, tick * TICK_SAMPLES, int(4 <= tick < 10), 0, 0], 5)
    assert changes == ["LEAD_OFF", "LEAD_OFF"]


@pytest.mark.parametrize(("count", "rr_s", "alarmed"), [(3, 0.4, False), (6, 0.4, True), (6, 0.7, False)])
def test_a_fast_run_of_ventricular_beats_is_vt(count, rr_s, alarmed):
    run = [(21.5 + number * rr_s, 1) for number in range(count)]
    _, changes = play(32, steady(1, 21) + run + steady(run[-1][0] + 1, 32))
    assert [change[:2] for change in changes] == [("VT", True), ("VT", False)] * alarmed
    assert not alarmed or changes[0][2] == 21.5


def test_vf_is_not_asystole_and_advice_ends_when_it_is_withdrawn():
    decisions = [
        (t, stream, label * (11 <= t < 25)) for t in range(30) for stream, label in ((RHYTHM, 3), (SHOCK, 1))
    ]
    _, changes = play(30, [*steady(1, 9), (9.4, 1), *steady(24, 30)], decisions)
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
    for tick in range(1, 40):
        alarms.feed([0, 3, tick * TICK_SAMPLES, 0, 1, 0], 5)
        if tick > 3:
            alarms.feed([SHOCK, 2, tick * TICK_SAMPLES, 0, 3 * ONE], 5)
    assert alarms.episodes.shown == 1 << EPISODE_KINDS.index("ASYSTOLE")


def test_noise_silences_rate_alarms():
    beats = steady(1, 20, rr_s=0.35)
    assert [change[0] for change in play(20, beats)[1]] == ["TACHY"]
    assert [change[0] for change in play(20, beats, [(t, RHYTHM, 4) for t in range(20)])[1]] == ["NOISE"]


def raised(changes):
    return [change[0] for change in changes if change[1]]


@pytest.mark.parametrize(
    ("run", "alarmed"),
    [
        ([(21.5, 1), (22, 1), (22.65, 1), (23.2, 1)], True),
        ([(21.5, 1), (22, 0, ONE), (22.5, 1), (23, 1)], True),
        ([(21.5, 1), (22, 0, 2 * ONE), (22.5, 1), (23, 1)], False),
        ([(21.5, 1), (22, 0, ONE), (22.5, 0, ONE), (23, 1)], False),
    ],
)
def test_one_long_interval_or_doubtful_beat_does_not_break_a_run(run, alarmed):
    assert raised(play(30, steady(1, 21) + run + steady(24, 30))[1]) == ["VT"] * alarmed


def test_no_run_counts_while_the_usual_beat_is_being_learnt():
    assert raised(play(20, steady(1, 4) + steady(4.5, 7, 0.5, 1) + steady(7.8, 20))[1]) == []


@pytest.mark.parametrize(
    ("cycle", "kind", "bpm"),
    [
        ((120, ONE // 4), "VT", 180),
        ((72, ONE // 4), "VFL", 300),
        ((120, 3 * ONE // 4), "VF", 0),
        ((54, 0), "VF", 0),
    ],
)
def test_rate_and_regularity_name_a_ventricular_rhythm_which_is_no_asystole(cycle, kind, bpm):
    alarms, changes = play(30, steady(1, 9), [(t + 0.1, UNNAMED, 1) for t in range(11, 30)], cycle=cycle)
    assert (raised(changes), alarms.heart_rate_bpm()) == ([kind], bpm)


@pytest.mark.parametrize(("off_s", "expected"), [(1.5, ["VF"]), (4, ["VF", "LEAD_OFF", "VF"])])
def test_clipping_in_vf_is_no_lead_off_unless_it_lasts(off_s, expected):
    decisions = [(time_s, RHYTHM, 3) for time_s in range(2, 30)]
    assert raised(play(30, decisions=decisions, lead_off=(10, 10 + off_s))[1]) == expected


@pytest.mark.parametrize(
    ("beats", "hum", "kind"),
    [
        ([], lambda _: 100, "LEAD_OFF"),
        (steady(1, 12), lambda _: 400, "ASYSTOLE"),
        (steady(1, 12), lambda time_s: 100 * (time_s > 12), "ASYSTOLE"),
        (steady(1, 12), lambda time_s: 400 * (time_s > 12), "LEAD_OFF"),
        (steady(1, 12), lambda time_s: 400 * (time_s > 20), "ASYSTOLE"),
    ],
)
def test_hum_is_an_open_input_only_where_no_beat_came_through_it(beats, hum, kind):
    assert raised(play(30, beats, hum=hum)[1]) == [kind]


def test_a_fall_to_30_bpm_is_brady_by_its_third_beat_and_one_pause_is_not():
    _, changes = play(40, steady(1, 21) + steady(23, 40, 2))
    assert (changes[0][0], changes[0][3]) == ("BRADY", pytest.approx(27, abs=0.4))
    assert play(40, steady(1, 21) + steady(24.9, 40))[1] == []


def test_peaks_that_all_prove_to_be_artifacts_do_not_put_off_asystole():
    peaks = [(time_s, QRS, 1) for time_s, _ in steady(9.8, 30)]
    _, changes = play(30, steady(1, 9), peaks)
    assert (changes[0][0], changes[0][3]) == ("ASYSTOLE", pytest.approx(14, abs=0.5))


@pytest.mark.parametrize(("rr_s", "label", "advised"), [(0.8, 0, False), (0.8, 1, True), (0.45, 0, True)])
def test_steady_normal_beats_that_march_through_rule_out_a_shock(rr_s, label, advised):
    _, changes = play(30, steady(1, 30, rr_s, label), [(time_s, SHOCK, 1) for time_s in range(12, 30)])
    assert ("SHOCK_ADVISED" in raised(changes)) == advised


@pytest.mark.parametrize("clock", [0, CLOCK_MASK + 1 - 4096])
def test_no_start_is_dated_into_its_own_last_episode_or_one_that_silences_it(clock):
    starts = []
    episodes = Episodes(lambda kind, active, time, now: active and starts.append((time - clock) & CLOCK_MASK))
    for kind, start, stop, now in ((VT, 100, 3000, 1000), (VT, 2000, 6000, 5000), (BRADY, 200, 9000, 8000)):
        episodes.start(kind, clock + start)
        episodes.announce([], (clock + now) & CLOCK_MASK)
        episodes.stop(kind, clock + stop)
        episodes.announce([], (clock + stop + 100) & CLOCK_MASK)
    assert starts == [100, 3000, 5000]
