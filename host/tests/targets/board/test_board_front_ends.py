"""Choosing a front end: its settings, what goes on the board, and what `flash` makes of it."""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import serial

from cardiolet.errors import CardioletError
from cardiolet.jobs import build
from cardiolet.jobs.flash import flash
from cardiolet.model.front_ends import FRONT_ENDS
from cardiolet.model.settings import CHIP_PINS, Settings, load_settings
from cardiolet.targets.board import connect, deploy, image
from cardiolet.targets.board.self_test import self_test, square_wave
from cardiolet.targets.board.simulated import messages
from cardiolet.targets.board.stored_settings import restored, stored

pytestmark = pytest.mark.slow

MANUAL = (Path(__file__).parents[4] / "docs/front-ends.md").read_text()


@pytest.fixture(autouse=True)
def unproved(monkeypatch):
    """The resampler's proof has tests of its own."""
    monkeypatch.setattr(build, "prove", lambda _: SimpleNamespace(summary=""))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('front_end = "max3003"', "is not ad8232, max30003, ads1292r or"),
        ('front_end = "max30003"\ninput_hz = 360', "input_hz: the MAX30003 has no 360; choose from 125"),
        ('front_end = "ads1292r"\ngain = 800', "gain: the ADS1292R has no 800"),
        ('front_end = "ads1292r"\nready_pin = false', "needs DRDY"),
        ('front_end = "max30003"\ncs_pin = 6', "led_pin: pin 6 is already used by cs_pin"),
        ("sck_pin = 4", "sck_pin: the AD8232's driver has no use for it"),
        ("gain = 20", "gain"),
    ],
)
def test_bad_settings_name_their_cause(text, cause, tmp_path):
    (tmp_path / "settings.toml").write_text(text)
    with pytest.raises(CardioletError, match=cause):
        load_settings(tmp_path / "settings.toml").for_board("esp32c3")


@pytest.mark.parametrize("front_end", FRONT_ENDS)
def test_the_defaults_fit_every_board_and_come_back_from_it(front_end):
    for board in CHIP_PINS:
        settings = Settings(front_end=front_end).for_board(board)
        kept = restored(json.dumps(stored(settings, board)).encode())
        assert kept.model_dump() == settings.model_dump() and not settings.warnings(board)


@pytest.mark.parametrize("library", [False, True])
def test_only_the_chosen_driver_goes_on_the_board(library, model):
    for front_end, chosen in FRONT_ENDS.items():
        held = b"".join(image.modules(model.program, "esp32", library, front_end).values())
        assert [each.driver for each in FRONT_ENDS.values() if each.driver.encode() in held] == [
            chosen.driver
        ]


def test_flash_tests_a_chip_and_keeps_its_settings(blank_board, model):
    settings = Settings(front_end="max30003", gain=40)
    board = blank_board(front_end="max30003", speed=8)
    deploy(board.port, model.at(128).program, settings)
    done = flash(board.port, model)
    assert (done.passed, done.settings_kept, done.fingerprint) == (
        True,
        True,
        model.at(128).program.fingerprint,
    )
    assert (done.test_signal_uv, done.test_signal_hz) == pytest.approx((1000, 1), rel=0.03)
    assert done.samples_per_second == pytest.approx(128, abs=0.3)


@pytest.mark.parametrize(
    ("front_end", "hardware", "wrong", "cause"),
    [
        ("ads1292r", {}, {}, "^$"),
        ("ads1292r", {"clock_error": 0.03}, {}, "257.* samples a second, not 250"),
        ("ads1292r", {"chip_faults": messages.READY_CUT}, {}, "check DRDY.*ready_pin = 26"),
        ("max30003", {"chip_faults": messages.NO_CLOCK}, {}, "32.768 kHz at FCLK"),
        ("max30003", {}, {"front_end": "ads1292r", "input_hz": 128}, None),
    ],
)
def test_the_self_test_says_what_to_check(front_end, hardware, wrong, cause, blank_board, model):
    settings = Settings(front_end=front_end).for_board("virtual")
    files = image.board_files(model.at(settings.input_hz).program, "virtual", settings)
    board = blank_board(files=files, front_end=front_end, **hardware)
    fault = self_test(board.port, image.SLOTS[0], settings.model_copy(update=wrong)).fault
    assert re.search(cause or r"test signal is \d+ uV, not 2016", fault)


def test_a_square_wave_is_measured_through_a_high_pass_and_a_flat_line_is_none():
    time_s = np.arange(512) / 128
    drooping_uv = np.where(time_s * 1.25 % 1 < 0.5, 1, -1) * 510 * np.exp(-0.3 * (time_s % 0.4))
    assert square_wave(drooping_uv, 128) == pytest.approx((960, 1.25), rel=0.03)
    assert square_wave(np.zeros(512), 128) == square_wave(np.full(512, np.nan), 128) == (0, 0)


def test_the_manuals_loop_for_a_library_raises_an_alarm(blank_board, model):
    library = image.modules(model.at(128).program, "virtual", True, "max30003")
    files = {f"lib/{path}": file for path, file in library.items()}
    files["main.py"] = re.findall(r"```python\n(.*?)```", MANUAL, re.S)[0].encode()
    board = blank_board(files=files, front_end="max30003", speed=10)  # with no signal, its leads are off
    with serial.Serial(board.port, timeout=20) as console:
        assert console.read_until(b"LEAD_OFF").endswith(b"LEAD_OFF")


def test_the_manuals_own_driver_is_flashed_and_kept(blank_board, model, tmp_path):
    part = MANUAL.partition("## Your own chip")[2]
    for name, text in zip(
        ("settings.toml", "pulses.py"), re.findall(r"```\w+\n(.*?)```", part, re.S), strict=True
    ):
        (tmp_path / name).write_text(text)
    board = blank_board()
    done = flash(board.port, model, load_settings(tmp_path / "settings.toml"))
    assert (done.fault, done.passed, round(done.samples_per_second)) == ("", True, 200)
    (tmp_path / "pulses.py").unlink()
    assert deploy(board.port, model.at(200).program).settings.front_end == "pulses.py"
    with connect(board.port) as link:
        assert (link.hello.front_end, link.hello.input_hz) == ("pulses.py", 200)
