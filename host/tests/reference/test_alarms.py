"""The alarms alone, fed with made-up records. Their kernels and their twin must say the same of each."""

from functools import cache

import numpy as np
import pytest

from cardiolet.model import load_model
from cardiolet.model.settings import Settings
from cardiolet.reference.alarms import announce
from cardiolet.reference.output import series
from cardiolet.targets.engines.alarms_alone import replay
from cardiolet_firmware.layout import CLOCK_MASK, TICK_SAMPLES

model = cache(load_model)
ARTIFACT, REGULAR, IRREGULAR = 2, 0.25, 0.75


def rows(records, width, lag_s=0.0):
    """Each is a time in seconds and its values."""
    table = np.array(sorted(records), dtype=float).reshape(-1, 1 + width)
    times = np.round(table[:, 0] * 360).astype(int)
    return series(times, table[:, 1:], times + round(lag_s * 360))


def play(
    seconds,
    beats=(),
    *,
    peaks=(),
    lead_off=(0, 0),
    busy=lambda _: 4,
    baseline=lambda _: 0,
    traits=(1, 0, 0, 600),
    settings=None,
    clock=0,
    cycle=(0, 1),
    hum=lambda _: 0,
    invalid=lambda _: 0,
    **heads,
):
    """Beats are (time, label), and each head is given the times at which it decides for its episode.

    Gives the last rate and the changes, in seconds.
    """
    ticks_s = np.arange(TICK_SAMPLES, seconds * 360, TICK_SAMPLES) / 360
    output = {
        "quality": rows(
            [(t, lead_off[0] <= t < lead_off[1], busy(t), hum(t), baseline(t), invalid(t)) for t in ticks_s],
            5,
        ),
        "qrs": rows([(t, 1, 3) for t in peaks], 2),
        "beat": rows([(*beat, 3)[:3] for beat in beats], 2, 0.8),
        "beat.traits": rows([(beat[0], *traits) for beat in beats], 4, 0.8),
        "shock.cycle": rows([(t, *cycle) for t in range(1, seconds)], 2),
    }
    for name in model().recipe.heads.keys() - output.keys():
        times_s = range(seconds) if name in heads else ()
        output[name] = rows([(t, t in heads[name], 3) for t in times_s], 2, 0.8)
    said = announce(model(), output, settings or Settings())
    assert replay(model(), output, settings or Settings(), clock) == said
    return said.rates_bpm[-1], [(kind, on, time / 360, now / 360) for kind, on, time, now in said.changes]


def raised(changes):
    return [change[0] for change in changes if change[1]]


def steady(first_s, last_s, rr_s=0.8, label=0):
    return [(first_s + number * rr_s, label) for number in range(int((last_s - first_s) / rr_s) + 1)]


def test_beats_lost_in_gaps_are_no_slow_rate_and_a_slow_rate_shows_through_gaps():
    beats = [beat for number, beat in enumerate(steady(2.2, 60)) if number % 8 not in (3, 4, 6, 7)]
    assert "BRADY" in raised(play(60, beats, invalid=lambda _: 8)[1])  # too few to hide a QRS
    assert play(60, beats, invalid=lambda _: 29) == (75, [])
    assert raised(play(30, steady(2.2, 30, 1.7), invalid=lambda _: 29)[1]) == ["BRADY"]


def test_one_wrong_beat_does_not_move_the_rate():
    assert play(7, steady(2.2, 4.7))[0] == 0
    assert play(12, [(time_s, 0) for time_s in 2.2 + 0.8 * np.cumsum([0, 1, 1, 1, 2, 1, 1, 0.3, 1])])[0] == 75


def test_one_decision_never_confirms_however_sure():
    assert play(20, steady(1, 20, 0.45), shock=[10])[1] == []
    assert raised(play(20, steady(1, 20, 0.45), shock=[10, 11])[1]) == ["SHOCK_ADVISED"]


@pytest.mark.parametrize("clock", [0, CLOCK_MASK + 1 - 4096])
def test_asystole_runs_from_the_last_beat_to_the_next_even_across_the_wrap(clock):
    rate, changes = play(30, steady(1, 9) + steady(20, 30), clock=clock)
    assert [change[:3] for change in changes] == [("ASYSTOLE", True, 9), ("ASYSTOLE", False, 20)]
    assert rate == 75


def test_artifacts_do_not_end_asystole():
    rate, changes = play(30, steady(1, 9) + steady(10, 30, label=ARTIFACT))
    assert [change[:2] for change in changes] == [("ASYSTOLE", True)]
    assert rate == 0


def test_a_lead_off_is_never_asystole():
    _, changes = play(40, steady(1, 9) + steady(31, 40), lead_off=(10, 30))
    assert [change[:2] for change in changes] == [("LEAD_OFF", True), ("LEAD_OFF", False)]


@pytest.mark.parametrize(("count", "rr_s", "alarmed"), [(3, 0.4, False), (6, 0.4, True), (6, 0.7, False)])
def test_a_fast_run_of_ventricular_beats_is_vt(count, rr_s, alarmed):
    run = [(21.5 + number * rr_s, 1) for number in range(count)]
    _, changes = play(32, steady(1, 21) + run + steady(run[-1][0] + 1, 32))
    assert [change[:2] for change in changes] == [("VT", True), ("VT", False)] * alarmed
    assert not alarmed or changes[0][2] == 21.5


def test_vf_is_not_asystole_and_advice_ends_when_it_is_withdrawn():
    beats, vf = [*steady(1, 9), (9.4, 1), *steady(24, 30)], range(11, 25)
    _, changes = play(30, beats, ventricular=vf, shock=vf)
    assert [change[:2] for change in changes] == [
        (kind, on) for on in (True, False) for kind in ("VF", "SHOCK_ADVISED")
    ]
    assert [change[2] for change in changes] == [11, 11, 25, changes[-1][3]]


def test_the_pause_at_the_onset_of_vf_is_not_called_asystole():
    assert raised(play(20, steady(1, 9), ventricular=range(13, 20))[1]) == ["VF"]


def test_no_shock_is_advised_on_a_faint_signal():
    assert raised(play(20, shock=range(2, 20))[1]) == ["SHOCK_ADVISED"]
    assert raised(play(20, shock=range(2, 20), busy=lambda _: 0)[1]) == ["ASYSTOLE"]


def test_noise_silences_rate_alarms():
    beats = steady(1, 20, rr_s=0.35)
    assert [change[0] for change in play(20, beats)[1]] == ["TACHY"]
    assert [change[0] for change in play(20, beats, noise=range(20))[1]] == ["NOISE"]


@pytest.mark.parametrize(
    ("run", "alarmed"),
    [
        ([(21.5, 1), (22, 1), (22.65, 1), (23.2, 1)], True),
        ([(21.5, 1), (22, 0, 1), (22.5, 1), (23, 1)], True),
        ([(21.5, 1), (22, 0, 3), (22.5, 1), (23, 1)], False),
        ([(21.5, 1), (22, 0, 1), (22.5, 0, 1), (23, 1)], False),
    ],
)
def test_one_long_interval_or_doubtful_beat_does_not_break_a_run(run, alarmed):
    assert raised(play(30, steady(1, 21) + run + steady(24, 30))[1]) == ["VT"] * alarmed


def test_no_run_counts_while_the_usual_beat_is_being_learnt():
    assert (
        raised(play(20, steady(1, 4) + steady(4.5, 7, 0.5, 1) + steady(7.8, 20), traits=(0, 0, 0, 600))[1])
        == []
    )


@pytest.mark.parametrize(
    ("cycle", "kind", "bpm"),
    [
        ((120, REGULAR), "VT", 180),
        ((72, REGULAR), "VFL", 300),
        ((120, IRREGULAR), "VF", 0),
        ((54, 0), "VF", 0),
    ],
)
def test_rate_and_regularity_name_a_ventricular_rhythm_which_is_no_asystole(cycle, kind, bpm):
    rate, changes = play(30, steady(1, 9), ventricular=range(11, 30), cycle=cycle)
    assert (raised(changes), rate) == ([kind], bpm)


@pytest.mark.parametrize(("off_s", "expected"), [(1.5, ["VF"]), (4, ["VF", "LEAD_OFF", "VF"])])
def test_clipping_in_vf_is_no_lead_off_unless_it_lasts(off_s, expected):
    assert raised(play(30, ventricular=range(2, 30), lead_off=(10, 10 + off_s))[1]) == expected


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
    assert (changes[0][0], changes[0][3]) == ("BRADY", pytest.approx(27.8, abs=0.4))
    assert play(40, steady(1, 21) + steady(24.9, 40))[1] == []


def test_peaks_that_all_prove_to_be_artifacts_do_not_put_off_asystole():
    peaks = [time_s for time_s, _ in steady(9.8, 30)]
    _, changes = play(30, steady(1, 9), peaks=peaks)
    assert (changes[0][0], changes[0][3]) == ("ASYSTOLE", pytest.approx(14, abs=0.5))


@pytest.mark.parametrize(("rr_s", "label", "advised"), [(0.8, 0, False), (0.8, 1, True), (0.45, 0, True)])
def test_steady_normal_beats_that_go_on_rule_out_a_shock(rr_s, label, advised):
    _, changes = play(30, steady(1, 30, rr_s, label), shock=range(12, 30))
    assert ("SHOCK_ADVISED" in raised(changes)) == advised


@pytest.mark.parametrize(
    ("signal", "kinds"),
    [
        ({"busy": lambda _: 8}, ["ASYSTOLE"]),
        ({"busy": lambda _: 9}, ["NOISE", "LEAD_OFF"]),
        ({"baseline": lambda time_s: 999 * (time_s > 9.5)}, ["ASYSTOLE"]),
        ({"baseline": lambda time_s: 1001 * (time_s > 9.5)}, ["NOISE", "LEAD_OFF"]),
        ({"baseline": lambda time_s: 2001 * (9.5 < time_s < 11)}, ["NOISE", "ASYSTOLE"]),
    ],
)
def test_asystole_needs_a_readable_signal_and_one_that_is_not_sounds_after_30_s(signal, kinds):
    _, changes = play(45, steady(1, 9), **signal)
    assert raised(changes) == kinds
    assert kinds[-1] == "ASYSTOLE" or changes[-1][3] == pytest.approx(39, abs=0.4)


def test_noise_does_not_withdraw_an_asystole():
    _, changes = play(60, steady(1, 9), busy=lambda time_s: 32 * (time_s > 20), noise=range(20, 60))
    assert [change[:2] for change in changes] == [("ASYSTOLE", True)]


def test_doubtful_peaks_put_off_asystole_for_a_time_only():
    _, changes = play(40, [*steady(1, 9), *((time_s, ARTIFACT, 1) for time_s in range(10, 40))])
    assert raised(changes) == ["NOISE", "ASYSTOLE"]
    assert changes[1][3] < 9 + 16


@pytest.mark.parametrize(("rr_s", "wide", "alarmed"), [(0.39, 1, True), (0.41, 1, False), (0.39, 0, False)])
def test_wide_beats_over_150_a_minute_are_vt_whatever_their_label(rr_s, wide, alarmed):
    assert ("VT" in raised(play(20, steady(2.5, 20, rr_s), traits=(0, wide, 0, 600))[1])) == alarmed


@pytest.mark.parametrize(("count", "bpm", "alarmed"), [(8, 135, True), (7, 135, False), (8, 125, False)])
def test_the_vt_zone_is_a_setting(count, bpm, alarmed):
    run = [(21.5 + number * 60 / bpm, 1) for number in range(count)]
    _, changes = play(35, steady(1, 21) + run + steady(26, 35), settings=Settings(vt_bpm=130, vt_beats=8))
    assert raised(changes) == ["VT"] * alarmed


def test_the_shortest_alarm_is_shown_for_three_seconds():
    _, (on, off) = play(30, steady(1, 21) + steady(21.5, 22.8, 0.4, 1) + steady(23.4, 30))
    assert 3 <= off[3] - on[3] < 3.4


def test_vf_stays_on_until_the_asystole_that_follows_it():
    _, changes = play(40, steady(1, 9), ventricular=range(10, 20))
    assert [change[:2] for change in changes] == [("VF", True), ("VF", False), ("ASYSTOLE", True)]
    assert changes[1][3] == changes[2][3]
