"""The errors that the reference carries hold the device's integer arithmetic, and little more."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from cardiolet.reference.features.beat import _usual_rhythm
from cardiolet.reference.rounding import Rounded, ratio, running_mean, share


def device_ratio(part, whole):
    return np.where(part < 0x40000, (part << 12) // (whole + 1), (part << 3) // ((whole >> 9) + 1)) / 4096


@pytest.mark.parametrize("bits", [2, 10, 19, 26])
def test_a_ratio_and_a_share_are_within_their_error_and_reach_half_of_it(bits):
    part, rest = np.random.default_rng(bits).integers(2**bits, size=(2, 5000))
    for ours in (share(part / 4096, rest / 4096, 1 / 4096), ratio(part, part + rest, 1)):
        theirs = device_ratio(part, part + rest)
        used = np.abs(theirs - ours.values) / ours.error
        assert used.max() > 0.5
        assert np.all((ours.low - 1e-9 <= theirs) & (theirs <= ours.high + 1e-9))


def test_a_share_of_a_few_steps_reaches_what_the_device_gives():
    step = 1 / 4096
    assert share(7 * step, Rounded(2 * step).rounded_down(31 * step), step).high == device_ratio(7, 7)


def test_a_running_mean_remembers_each_rounding():
    values, mean, means = np.random.default_rng(0).integers(4096, size=2000), 0, []
    for value in values:
        means.append(mean := mean + ((value - mean) >> 4))
    ours = running_mean(values, 16, 1)
    assert 0.5 < (np.abs(means - ours.values) / ours.error).max() <= 1


@pytest.mark.parametrize("length", [2, 64])
def test_a_running_mean_is_what_a_loop_gives(length):
    values, mean, means = np.random.default_rng(0).normal(size=9000), 0, []
    for value in values:
        means.append(mean := mean + (value - mean) / length)
    assert running_mean(values, length, 1).values == pytest.approx(means, abs=1e-12)


def test_two_intervals_against_twice_the_usual_one_are_within_their_error():
    rr, interval, theirs = np.random.default_rng(0).integers(60, 200, 50_000), 288 << 7, []
    for before, after in pairwise(rr.tolist()):
        both = (before + after) << 7
        theirs.append((both << 12) // (both + 2 * interval + 1) / 4096)
        interval += ((before << 7) - interval) >> 2
    beats = SimpleNamespace(rr_before=rr[:-1].astype(float), rr_after=rr[1:].astype(float))
    ours = _usual_rhythm(beats, np.ones(len(theirs), dtype=bool))["before_and_after_vs_usual"]
    assert np.all((ours.low - 1e-9 <= theirs) & (theirs <= ours.high + 1e-9))


def test_a_comparison_is_in_doubt_only_near_a_tie():
    above = Rounded([1.0, 1.9, 2.05, 3.0], 0.2) > 2
    assert (above.values.tolist(), above.error.tolist()) == ([0, 0, 1, 1], [0, 1, 1, 0])
    assert (Rounded([2.0]) > 2).error.tolist() == [0]
