"""A board against the host: `pytest hil_tests --port PORT`, or the virtual board without --port."""

from dataclasses import replace

import numpy as np
import pytest

from cardiolet import records
from cardiolet.jobs.hil import Golden
from cardiolet.targets import engines
from cardiolet_firmware.layout import CLOCK_MASK

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def ecg():
    excerpt = records.excerpt()
    return replace(excerpt, samples=excerpt.between(0, 30))


def test_it_is_bit_exact_and_close_to_the_float_reference(assert_hil, hil_recording):
    assert_hil(hil_recording)


def test_it_gives_the_known_answer(assert_hil, hil_scenario):
    assert_hil(hil_scenario)


def test_a_second_run_decides_the_same(assert_hil, hil_model, hil_settings, ecg):
    golden = Golden(runs=[])
    golden.add(hil_model, hil_settings, assert_hil(ecg))
    assert_hil(ecg, golden=golden)


@pytest.mark.parametrize(
    "options",
    [{"block": 7}, {"block": 100}, {"clock": CLOCK_MASK + 1 - 4096}],
    ids=["blocks of 7", "blocks of 100", "the clock wraps"],
)
def test_its_bits_are_the_hosts_with(options, hil_link, hil_model, ecg):
    samples = ecg.between(0, 15)
    expected = engines.run("portable", hil_model.program, samples, clock=options.get("clock", 0))
    assert np.array_equal(hil_link.stream(samples, **options).words, expected)


def test_full_scale_input_overflows_nothing(hil_link, hil_model):
    random = np.random.default_rng(0)
    square = np.repeat(np.resize([32767, -32767], 200), random.integers(1, 40, 200)).astype(np.int16)
    expected = engines.run("portable", hil_model.program, square, trace=True)
    assert np.array_equal(hil_link.stream(square, trace=True).words, expected)
