"""What a board keeps of an alarm's ECG, and silencing its buzzer."""

import re

import numpy as np
import pytest

from cardiolet.cli import main
from cardiolet.jobs.monitor import download_log
from cardiolet.jobs.simulator import Simulator
from cardiolet.model.settings import CHIP_PINS, Settings
from cardiolet.targets.board import connect, image
from cardiolet_firmware.layout import INVALID

pytestmark = pytest.mark.slow

PINS, FOLDER = CHIP_PINS["virtual"], "cardiolet_strips"


def arrest(onset_s, bpm):
    """An hour long: the signal plays in a loop, and must not come round while a busy host is at work."""
    return Simulator(longest_s=3600).rhythm(onset_s, bpm).rest(3600).recording("").samples


ARREST = arrest(30, 75)
ONE_PAUSE = Simulator(longest_s=3600).rhythm(10, 75).rest(18).rhythm(3590, 75).recording("").samples


def kept(board):
    return sorted(path for path in board.folder.glob(f"{FOLDER}/*") if path.name.isdigit())


def test_with_no_host_it_keeps_the_signal_from_before_the_onset_to_after_the_alarm(running_board, wait_for):
    board = running_board(signal=ARREST, speed=30)
    wait_for(lambda: kept(board))
    log = download_log(board.port)
    (episode,), (strip,) = log.episodes, log.strips
    assert (episode.kind, log.strip_of(episode)) == ("ASYSTOLE", strip)
    assert strip.start_s <= episode.start_s - 4 and episode.raised_s + 4 <= strip.end_s
    played = ARREST[round(strip.start_s * 360) :][: len(strip.samples)]
    assert INVALID not in strip.samples and np.corrcoef(strip.samples, played)[0, 1] > 0.99


def test_a_power_cut_loses_only_the_strip_being_written(running_board, wait_for):
    board = running_board(signal=ARREST, speed=30)
    (first,) = wait_for(lambda: kept(board))
    content = first.read_bytes()
    (board.folder / FOLDER / "new").write_bytes(content[:700])
    board.reset()
    wait_for(lambda: len(kept(board)) == 2)
    assert [strip.run for strip in download_log(board.port).strips] == [1, 2]
    assert first.read_bytes() == content


def test_a_flash_that_takes_no_strip_is_counted_and_the_alarm_sounds(running_board, wait_for):
    board = running_board(signal=ARREST, speed=10)
    (board.folder / FOLDER).touch()
    with connect(board.port) as link:
        wait_for(lambda: link.watch().log_failures)
        assert link.watch().active == ("ASYSTOLE",) and board.chip.edges[PINS.buzzer]


def test_what_is_damaged_or_stray_is_named_and_blocks_nothing(running_board, wait_for, tmp_path, capsys):
    board = running_board(signal=ARREST, speed=30)
    (first,) = wait_for(lambda: kept(board))
    content = first.read_bytes()
    strays = {"5": content[:700], "7": b"\x55" + content[1:], "9": b"", "99999999999": b"x", "my notes": b"x"}
    for name, stray in strays.items():
        (board.folder / FOLDER / name).write_bytes(stray)
    board.reset()
    wait_for(lambda: len(kept(board)) == 6)
    assert main(["monitor", "--port", board.port, "--log", str(tmp_path / "log.csv")]) == 0
    assert len(list(tmp_path.glob("log_strips/*.hea"))) == 2
    assert set(re.findall(f"{FOLDER}/(.*?):", capsys.readouterr().err)) == set(strays)


def test_a_strip_that_outlives_the_log_is_not_taken_for_a_new_patients(running_board, wait_for):
    board = running_board(signal=ARREST, speed=30)
    wait_for(lambda: kept(board))
    (board.folder / "cardiolet_episodes.log").unlink()
    board.reset()
    wait_for(lambda: len(kept(board)) == 2)
    log = download_log(board.port)
    assert log.strip_of(log.episodes[0]) is log.strips[1]


def test_clearing_saves_the_log_and_the_strips_and_then_deletes_them(running_board, wait_for, tmp_path):
    board = running_board(signal=ONE_PAUSE, speed=30)
    wait_for(lambda: kept(board))
    assert main(["monitor", "--port", board.port, "--clear", "--log", str(tmp_path / "log.csv")]) == 0
    assert "ASYSTOLE" in (tmp_path / "log.csv").read_text() and list(tmp_path.glob("log_strips/*.dat"))
    log = download_log(board.port)
    assert (log.episodes, log.strips) == ([], [])


def test_a_full_flash_is_named_with_the_log(running_board, wait_for, model):
    sectors = sum(-(-len(file) // 4096) for file in image.board_files(model.program, "virtual").values())
    board = running_board(signal=ARREST, speed=30, flash_bytes=4096 * (sectors + 4))
    with connect(board.port) as link:
        wait_for(lambda: link.watch().log_failures)
    log = download_log(board.port)
    assert [episode.kind for episode in log.episodes] == ["ASYSTOLE"]
    assert "flash is full" in log.warnings[0] and "no strip for 1" in log.warnings[1]


def test_the_button_pauses_the_sound_for_two_minutes_and_the_light_stays_on(running_board, wait_for):
    board = running_board(signal=ARREST, speed=30)
    wait_for(lambda: board.chip.edges.get(PINS.buzzer))
    board.press_button()
    with connect(board.port) as link:
        wait_for(lambda: "SOUND_PAUSED" in link.watch().active)
        beeps, started = board.chip.edges[PINS.buzzer], link.watch().next_sample
        wait_for(lambda: link.watch().next_sample > started + 3600)
        assert (board.chip.edges[PINS.buzzer], board.chip.pins[PINS.led]) == (beeps, 1)
        wait_for(lambda: board.chip.edges[PINS.buzzer] > beeps + 3)
        pause = link.episode_log()[1]
    assert (pause.kind, pause.end_s - pause.start_s) == ("SOUND_PAUSED", pytest.approx(120, abs=0.2))


def test_a_new_alarm_ends_the_pause_at_once(running_board, wait_for):
    board = running_board(signal=arrest(110, 30), speed=15)
    with connect(board.port) as link:
        link.silence()  # with no alarm, it does nothing
        wait_for(lambda: "BRADY" in link.watch().active)
        link.silence()
        wait_for(lambda: link.watch().active == ("ASYSTOLE",))
        log = link.episode_log()
    # By order and not by time: a quick host answers within the batch that raised the alarm.
    assert [episode.kind for episode in log] == ["BRADY", "SOUND_PAUSED", "ASYSTOLE"]
    assert log[1].end_s == pytest.approx(log[2].raised_s, abs=0.2)


def test_the_button_is_boot_unless_settings_use_that_pin_or_have_none():
    assert [Settings().for_board(board).button_pin for board in ("esp32", "esp32c3")] == [0, 9]
    for settings in (Settings(led_pin=0), Settings(button_pin=False)):
        assert settings.for_board("esp32").button_pin == -1
