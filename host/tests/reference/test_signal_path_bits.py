"""Every shipped model is proved safe, and gives the same bits in every flavour, on every CPU."""

from functools import cache

import numpy as np
import pytest

from cardiolet import records
from cardiolet.model import load_model, shipped_recipes
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.engines import portable
from cardiolet.targets.engines.feed import Feed
from cardiolet_codegen.proof import prove
from cardiolet_codegen.proof.witness import load_watched
from cardiolet_firmware.layout import CLOCK_MASK, INVALID, SAMPLE_RATE_HZ

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("recipe", shipped_recipes())]
RAIL = 32767
LATE_CLOCK = CLOCK_MASK + 1 - 4096  # wraps after 11 s


@cache
def program(recipe):
    return load_model(recipe).program


@cache
def signal():
    """Real beats for every head to decide on, then the worst that an ADC can give."""
    rng = np.random.default_rng(0)
    ecg = records.excerpt().samples[: 24 * SAMPLE_RATE_HZ]
    second = np.arange(SAMPLE_RATE_HZ)
    pieces = [
        ecg,
        np.clip(ecg[: 8 * SAMPLE_RATE_HZ] * 40.0, -RAIL, RAIL),
        *(np.where(second // half_period % 2, RAIL, -RAIL) for half_period in (1, 3, 8, 16, 36, 36, 90)),
        np.where(second % 120, -RAIL, RAIL),
        np.where(second % 90, 0, -RAIL),
        np.full(SAMPLE_RATE_HZ, RAIL),
        np.full(SAMPLE_RATE_HZ, INVALID),
        rng.choice([-RAIL, RAIL], 2 * SAMPLE_RATE_HZ),
        rng.choice([-RAIL, RAIL, INVALID], SAMPLE_RATE_HZ),
        np.zeros(3 * SAMPLE_RATE_HZ),
        ecg[: 5 * SAMPLE_RATE_HZ + 7],
    ]
    return np.concatenate(pieces).astype(np.int16)


@cache
def oracle(recipe, mains_hz):
    return engines.run(
        "portable",
        program(recipe),
        signal(),
        trace=True,
        settings=Settings(mains_hz=mains_hz),
        clock=LATE_CLOCK,
    )


@pytest.mark.parametrize("engine", ["desktop", "rv32", "xtensa"])
def test_the_same_bits_at_any_block_size(recipe, engine, require):
    require(engines.available(engine), f"no {engine} engine")
    for block, mains_hz in ((128, 60), (7, 50)):
        words = engines.run(
            engine,
            program(recipe),
            signal(),
            block=block,
            trace=True,
            settings=Settings(mains_hz=mains_hz),
            clock=LATE_CLOCK,
        )
        assert len(words) > len(signal()) // 32
        np.testing.assert_array_equal(words, oracle(recipe, mains_hz))


def test_worst_case_signals_stay_inside_the_proved_ranges(recipe):
    module = load_watched(program(recipe).portable, prove(program(recipe)))
    words = portable.drive(module, Feed.of(signal(), trace=True, clock=LATE_CLOCK))
    np.testing.assert_array_equal(words, oracle(recipe, 60))
