"""The rules for records with one label each, and for the bench waveforms."""

import pytest

from cardiolet.reference.findings import Episode
from cardiolet.scoring.bench_tests import bench_tests
from cardiolet.scoring.challenges import alarm_raised, bedside_figures, strip_figures


def raised(kind, raised_s=298, end_s=302):
    return [Episode(kind, raised_s - 3, raised_s, end_s)]


@pytest.mark.parametrize(
    ("episodes", "counts"),
    [
        (raised("BRADY"), True),
        (raised("ASYSTOLE", 100, 284), True),
        (raised("BRADY", 100, 283), False),
        (raised("BRADY", 311, 320), False),
        (raised("VT"), False),
    ],
)
def test_a_bedside_alarm_needs_a_matching_kind_at_the_time(episodes, counts):
    assert alarm_raised("Bradycardia", episodes) == counts


def test_a_miss_costs_five_and_only_long_records_are_scored():
    records = [
        ("a1l", "true Asystole", raised("ASYSTOLE")),
        ("a2l", "true Asystole", []),
        ("a3l", "false Asystole", raised("ASYSTOLE")),
        ("a4l", "false Asystole", raised("VF")),
        ("v5s", "true Ventricular_Tachycardia", raised("VF")),
    ]
    figures = {each.name: (each.count, each.of) for each in bedside_figures(records)}
    assert (figures["score"], figures["records with a stray VF"]) == ((2, 8), (1, 4))


def test_af_is_scored_against_all_three_other_labels():
    records = [("1", "AF", raised("AF")), ("2", "AF", []), ("3", "noisy", raised("AF"))]
    records += [("4", "other", raised("AF")), ("5", "normal", raised("VT")), ("6", "normal", raised("TACHY"))]
    assert [each.percent for each in strip_figures(records)] == pytest.approx([40, 50, 100 / 3, 50])


@pytest.mark.parametrize(
    ("rates_bpm", "raised_s", "passed"),
    [
        ([190] * 200, 38, [True, True]),
        ([190] * 199 + [0], 42, [False, False]),
        ([170] * 200, 20, [False, False]),
    ],
)
def test_a_tachycardia_needs_its_alarm_in_time_and_its_rate_throughout(rates_bpm, raised_s, passed):
    assert [test.passed for test in bench_tests("aami4a_h", rates_bpm, raised("VT", raised_s))] == passed
