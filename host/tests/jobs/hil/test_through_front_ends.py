"""The whole board through a simulated chip, or at another rate. CI's sample of `hil --suite --settings`."""

import json

import numpy as np
import pytest

from cardiolet.cli import main
from cardiolet.jobs.hil import board_suite, open_bench
from cardiolet.jobs.hil.monitoring import judge_monitoring, on_a_virtual_board, unfit
from cardiolet.jobs.hil.scenarios import sinus
from cardiolet.model import load_model
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.board import image, virtual_board

pytestmark = pytest.mark.slow

MAX30003, ADS1292R = Settings(front_end="max30003"), Settings(front_end="ads1292r")


@pytest.fixture(scope="module")
def model(require):
    require(engines.available("desktop"), "no desktop MicroPython")
    return load_model()


def named(model, settings, words):
    return next(each for each in board_suite(model, settings) if words in each.name)


def failed(model, settings, words):
    model, played = model.at(settings.input_hz), named(model, settings, words)
    stages, _, _ = judge_monitoring(model, played, on_a_virtual_board(model, played))
    return {each.name: each.note for each in stages if not each.passed}


@pytest.mark.parametrize(
    ("settings", "words"),
    [(MAX30003, "repeats one value"), (MAX30003, "stops converting"), (ADS1292R, "goes and comes back")],
)
def test_a_chip_at_fault_gives_the_known_answer(model, settings, words):
    assert not failed(model, settings, words)


@pytest.mark.parametrize("gain", [6, 12])
def test_hum_in_a_chips_fine_counts_is_carried_over_a_write_to_flash(model, gain):
    assert not failed(model, Settings(front_end="ads1292r", gain=gain), "asystole under 60 Hz hum")


@pytest.mark.parametrize(
    ("input_hz", "words"),
    [(1000, "timer that stops"), (512, "slow flash")],
    ids=["past the ring", "odd period"],
)
def test_a_fast_adc_keeps_time_through_a_long_gap(model, input_hz, words):
    assert not failed(model, Settings(input_hz=input_hz), words)


@pytest.mark.parametrize(
    ("bug", "words", "stage"),
    [
        (("max30003", "1e6 / 131072", "1.1e6 / 131072"), "offset", "monitored samples"),
        (("max30003", "(rate & 1) << 20", "(~rate & 1) << 20"), "offset", "monitored samples"),
        (("spi_chip", "same > self._hz:", "same > 99 * self._hz:"), "repeats one value", "known answer"),
    ],
    ids=["gain", "rate", "frozen"],
)
def test_a_bug_in_a_driver_fails_its_stage(model, plant, bug, words, stage):
    plant(*bug)
    assert stage in failed(model, MAX30003, words)


def test_each_front_end_gets_its_own_faults(model):
    plain, ads1292r = (board_suite(model, each) for each in (None, ADS1292R))
    assert all(each.settings.front_end == "ads1292r" for each in ads1292r if not unfit(each, ADS1292R))
    assert [each.name for each in ads1292r if unfit(each, ADS1292R)] == ["monitoring with a timer that stops"]
    assert any(each.clock_error for each in ads1292r) and not any(each.chip_faults for each in plain)
    assert all(unfit(each, Settings(front_end="mine.py")) for each in plain)


def test_on_a_port_an_ad8232_is_played_to_at_its_rate(model):
    settings = Settings(input_hz=128)
    with (
        virtual_board(files=image.board_files(model.at(128).program, "virtual", settings)) as board,
        open_bench(model, port=board.port, settings=settings) as bench,
    ):
        result = bench.run(named(model, None, "each lead-off pin")).result
    assert result.passed, result.first_divergence


def test_a_plain_board_takes_a_chip_and_monitors_in_true_time(model, tmp_path, capsys):
    (path := tmp_path / "settings.toml").write_text('front_end = "max30003"')
    signal = sinus(0.9).beats([0.75] * 400).recording("steady").samples
    with virtual_board(signal=signal, speed=5) as board:
        assert main(["flash", "--port", board.port, "--settings", str(path)]) == 0
        capsys.readouterr()
        assert main(["monitor", "--port", board.port, "--seconds", "3", "--json"]) == 0
        with open_bench(model, port=board.port, settings=MAX30003) as bench:
            assert "real MAX30003" in bench.why_not(board_suite(model, MAX30003)[0])
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    times_s = [beat["time_s"] for line in lines for beat in line["beats"]][2:]
    assert len(times_s) > 6 and np.diff(times_s) == pytest.approx([0.75] * (len(times_s) - 1), abs=0.006)
