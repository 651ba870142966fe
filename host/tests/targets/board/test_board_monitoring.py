"""The stand-alone firmware, on the virtual board's simulated hardware."""

import struct
import subprocess
import sys

import numpy as np
import pytest

from cardiolet.cli import main
from cardiolet.jobs.flash import known_signal
from cardiolet.model.settings import CHIP_PINS, Settings
from cardiolet.targets.board import connect
from cardiolet.targets.board.live import Watcher, parse_log
from cardiolet.targets.board.repl import raw_repl
from cardiolet_firmware import episode_log, protocol
from cardiolet_firmware.layout import CLOCK_MASK, INVALID

pytestmark = pytest.mark.slow

PINS = CHIP_PINS["virtual"]
RAMP = (5 * (np.arange(7200) % 400)).astype(np.int16)  # the virtual ADC has steps of 5 microvolts


@pytest.fixture
def watch(wait_for):
    """Follow a link up to a sample, and return the updates."""

    def follow(link, until):
        updates = []

        def arrived():
            updates.append(link.watch())
            return updates[-1].first_sample + len(updates[-1].samples) >= until

        wait_for(arrived)
        return updates

    return follow


def errors(updates, signal):
    """Where what the board measured is not the signal, leaving aside what a slow host missed."""
    wrong = []
    for update in updates:
        times = update.first_sample + np.arange(update.missed_samples, len(update.samples))
        wrong += times[update.samples[update.missed_samples :] != signal[times % len(signal)]].tolist()
    return wrong


def test_it_samples_labels_beats_and_blinks(running_board, watch):
    signal = known_signal() // 5 * 5
    board = running_board(signal=signal, speed=10)
    with connect(board.port) as link:
        updates = watch(link, len(signal))
    assert errors(updates, signal) == []
    beats = [beat.sample for update in updates for beat in update.beats if 1080 < beat.sample < 3240]
    assert np.allclose(beats, np.arange(5, 15) * 216 + 72, atol=15)
    last = updates[-1]
    assert abs(last.heart_rate_bpm - 100) < 5 and (last.late_samples, last.lost_samples) == (0, 0)
    assert board.chip.edges[PINS.led] >= len(beats)


@pytest.mark.parametrize("level", [INVALID, 7000, -7000], ids=["lead-off pins", "high rail", "low rail"])
def test_a_lead_off_sounds_and_is_logged_across_a_power_cut(level, running_board, wait_for):
    signal = np.concatenate([known_signal()[:1440], np.full(1_000_000, level, np.int16)])
    board = running_board(signal=signal, speed=20)
    wait_for(lambda: board.chip.edges.get(PINS.buzzer))  # with no host at all
    log_file = board.folder / episode_log.FILES[0]  # the buzzer comes first, so the cut must wait for this
    wait_for(
        lambda: log_file.exists() and "LEAD_OFF" in [each.kind for each in parse_log(log_file.read_bytes())]
    )
    board.reset()
    with connect(board.port) as link:
        wait_for(lambda: "LEAD_OFF" in link.watch().active)
        log = link.episode_log()
    assert "ASYSTOLE" not in [episode.kind for episode in log]
    lead_offs = [episode for episode in log if episode.kind == "LEAD_OFF"]
    assert [(episode.run, episode.end_s) for episode in lead_offs] == [(1, None), (2, None)]
    assert lead_offs[0].start_s == pytest.approx(4, abs=0.7)


def test_a_clipped_peak_is_no_lead_off(running_board, watch):
    board = running_board(signal=known_signal() * 8, speed=10)
    with connect(board.port) as link:
        updates = watch(link, 1500)
    samples = np.concatenate([update.samples[update.missed_samples :] for update in updates])
    assert samples.max() > 5500 and INVALID not in samples


# The longest is a lead-off, and logging that stalls the board for 25 samples more.
@pytest.mark.parametrize(
    ("stall_ms", "late", "lost"), [(12, 4, 0), (50, 8, 10), (500, 8, 172), (700, 8 + 8, 244 + 17)]
)
def test_a_stall_is_counted_and_the_clock_keeps_time(stall_ms, late, lost, running_board, watch, wait_for):
    board = running_board(signal=RAMP, speed=4)
    with connect(board.port) as link:
        updates = watch(link, 100)
        board.stall(stall_ms)
        wait_for(lambda: updates.append(link.watch()) or updates[-1].late_samples)
        updates += watch(link, updates[-1].first_sample + 800)
    assert updates[-1].late_samples == pytest.approx(late, abs=1)
    assert updates[-1].lost_samples == pytest.approx(lost, abs=1)
    wrong = errors(updates, RAMP)
    assert len(wrong) <= late + lost + 1
    assert np.sum(np.diff(wrong) > 8) <= (stall_ms == 700)  # they lie together, in each stall
    gap = any(INVALID in update.samples[update.missed_samples :] for update in updates)
    assert gap == (stall_ms == 700)


def test_sampling_goes_on_while_the_host_is_not_reading(running_board, wait_for):
    board = running_board(signal=known_signal(), speed=20)
    with connect(board.port) as link:
        link.watch()
        blinks = board.chip.edges.get(PINS.led, 0)
        wait_for(lambda: board.chip.edges.get(PINS.led, 0) > blinks + 15)
        update = link.watch()
    assert update.missed_samples > 0 and (update.samples[: update.missed_samples] == INVALID).all()
    assert (update.late_samples, update.lost_samples) == (0, 0)


def test_streaming_leaves_the_log_alone_and_monitoring_resumes(running_board, watch):
    with connect(running_board(signal=RAMP).port) as link:
        assert link.stream(np.full(3600, INVALID, np.int16)).changes
        assert "LEAD_OFF" not in [episode.kind for episode in link.episode_log()]
        steps = np.diff(np.concatenate([update.samples for update in watch(link, 128)]))
    assert set(steps.tolist()) <= {5, RAMP[0] - RAMP[-1]}


def test_the_gain_and_missing_parts_come_from_the_settings(running_board, watch):
    settings = Settings(gain=100, led_pin=False, buzzer_pin=False, lead_off_pins=[])
    board = running_board(settings, signal=RAMP, speed=4)
    with connect(board.port) as link:
        assert errors(watch(link, 400), 2 * RAMP) == []
    assert board.chip.edges == {}


def patch_main(board, change):
    path = board.folder / "main.py"
    path.write_text(path.read_text().replace("run(", f"import cardiolet_firmware.app as app\n{change}\nrun("))
    board.reset()


def test_a_dead_timer_sounds_shows_and_starves_the_watchdog(running_board, wait_for):
    board = running_board(flaws=["dead timer"])
    wait_for(lambda: board.chip.edges.get(PINS.buzzer, 0) > 1 and board.chip.edges.get(PINS.led, 0) > 1)
    with connect(board.port) as link:
        assert link.watch().active == ("NO_SAMPLES",)
        assert [episode.kind for episode in link.episode_log()] == ["NO_SAMPLES"]
    wait_for(lambda: board.chip.watchdog_resets)


def test_without_calibration_raw_counts_give_the_same_signal(running_board, watch):
    with connect(running_board(signal=RAMP, speed=4, flaws=["no calibration"]).port) as link:
        assert errors(watch(link, 400), RAMP) == []
        assert "no calibration" in link.hello.warnings[0]


def test_the_timer_is_started_once_however_many_streams_there_are(running_board):
    board = running_board()
    with connect(board.port) as link:
        for _ in range(3):
            link.stream(RAMP[:256])
    with raw_repl(board.port, reset=False) as repl:
        assert repl.value("__import__('board_clock').state.timer_starts") == 1
        assert "cardiolet_firmware.on_demand" not in repl.value("list(__import__('sys').modules)")


def test_a_write_to_the_log_stalls_the_board_but_leaves_no_gap(running_board, watch):
    signal = np.concatenate([known_signal()[:1440], np.resize([0, 5], 3600)]).astype(np.int16)
    with connect(running_board(signal=signal, speed=6).port) as link:
        updates = watch(link, 4500)
    assert "ASYSTOLE" in updates[-1].active and updates[-1].lost_samples > 0
    assert not any(INVALID in update.samples[update.missed_samples :] for update in updates)


def test_a_usb_host_that_has_gone_costs_one_stall_and_no_alarm(running_board, watch):
    board = running_board(signal=known_signal(), speed=4)
    with connect(board.port) as link:
        watch(link, 720)
    board.unplug(native_usb=True)
    board.plug_in()
    with connect(board.port) as link:
        last = watch(link, 3000)[-1]
        assert link.episode_log() == []
    assert last.lost_samples == pytest.approx(72 - 8, abs=1)


def test_the_watchdog_restarts_a_stuck_monitor_which_is_shown_and_logged(running_board, wait_for, capsys):
    board = running_board()
    patch_main(
        board, "import machine\nreal = machine.WDT\nmachine.WDT = lambda timeout: real(timeout=timeout // 5)"
    )
    with connect(board.port) as link:
        assert not link.hello.watchdog_reset
    board.stall(600_000)
    wait_for(lambda: board.chip.watchdog_resets)
    with connect(board.port) as link:
        assert link.hello.watchdog_reset
        assert "WATCHDOG_RESET" in [episode.kind for episode in link.episode_log()]
    assert main(["monitor", "--port", board.port, "--seconds", "0.1"]) == 0
    assert "WARNING the watchdog restarted the board" in capsys.readouterr().out


def test_monitoring_resumes_when_a_streaming_host_vanishes(running_board, wait_for):
    board = running_board(speed=10)
    patch_main(
        board,
        "real = app.Console.quiet_for\napp.Console.quiet_for = lambda self, ms: real(self, ms // 50)",
    )
    with connect(board.port) as link:
        link._channel.ask(protocol.START, b'{"mains_hz": 60, "alarm_limits": [40, 140, 1440], "clock": 0}')
    blinks = board.chip.edges.get(PINS.buzzer, 0)
    wait_for(lambda: board.chip.edges.get(PINS.buzzer, 0) > blinks + 1)


def mpremote(board, *words):
    command = [sys.executable, "-m", "mpremote", "connect", board.port, *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout.split()


def test_mpremote_gets_in_at_once_and_a_board_left_stopped_shows_it_and_will_restart(running_board, wait_for):
    board = running_board(signal=RAMP)
    with connect(board.port) as link:
        link.watch()
    assert "cardiolet_a/" in mpremote(board, "ls")
    assert 240 < board.chip.watchdog_left_s <= 300 and board.chip.pins[PINS.led] == 1
    with connect(board.port) as link:  # from the REPL, where mpremote left it
        wait_for(lambda: len(link.watch().samples))


def test_mpremotes_root_is_the_boards_own(blank_board, tmp_path):
    board = blank_board()
    (board.folder / "mine").write_text("12345")
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/extra.py").write_text("print('imported')")
    assert mpremote(board, "ls", ":/")[2:] == ["5", "mine"]  # first, so that no copy can land on the desktop
    assert mpremote(board, "cp", "-r", tmp_path / "lib", ":", "+", "exec", "import extra")[-1] == "imported"
    assert (board.folder / "lib/extra.py").exists()


def test_a_crash_is_left_to_the_watchdog_unless_someone_comes(running_board, wait_for):
    board = running_board()
    patch_main(board, "app.App.turn = None")
    wait_for(lambda: board.chip.watchdog_left_s <= 8)
    with raw_repl(board.port):
        assert 240 < board.chip.watchdog_left_s <= 300


def test_a_pin_that_the_board_lacks_is_reported_and_streaming_still_works(running_board):
    board = running_board()
    settings = board.folder / "cardiolet_a/settings.json"
    settings.write_text(settings.read_text().replace('"ecg_pin": 34', '"ecg_pin": 4'))
    board.reset()
    with connect(board.port) as link:
        assert "invalid pin" in link.hello.fault
        assert link.stream(RAMP).samples == len(RAMP)


def test_the_host_unwraps_the_boards_clocks():
    def reply(first, beat):
        header = struct.pack(protocol.WATCH_HEADER, first, 32, CLOCK_MASK if first else 0, 1, 60, 0, 0, 0, 0)
        return header + bytes(64) + struct.pack("<4i", protocol.BEAT, 1, beat, 0)

    watcher = Watcher("NV", ())
    watcher.read(reply(CLOCK_MASK - 31, CLOCK_MASK - 300))
    assert watcher.request() == struct.pack(protocol.WATCH_REQUEST, 0, 0)
    update = watcher.read(reply(0, CLOCK_MASK - 5))
    assert (update.first_sample, update.missed_samples, update.missed_events) == (CLOCK_MASK + 1, 0, 0)
    assert [(beat.sample, beat.label) for beat in update.beats] == [(CLOCK_MASK - 5, "V")]
