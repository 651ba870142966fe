"""Each driver on its simulated chip: in the whole firmware, and with the library alone."""

import json
import os
import subprocess

import numpy as np
import pytest

from cardiolet.model import load_model
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.board import image
from cardiolet.targets.board.chip import SIMULATED
from cardiolet.targets.board.simulated import messages
from cardiolet.targets.board.stored_settings import stored
from cardiolet.targets.board.virtual import hardware_options
from cardiolet_firmware.layout import FIXED_KINDS

pytestmark = pytest.mark.slow

CHIPS = ["max30003", "ads1292r"]
HARDWARE = f"""
import sys
sys.path.append({str(SIMULATED)!r})
import board_clock, board_console, board_hardware
board_hardware.install()
import json, micropython, struct
"""
FIRMWARE = """
from cardiolet_firmware import app as firmware
real = firmware.Monitoring
def caught(*parts):
    global monitoring
    monitoring = real(*parts)
    return monitoring
firmware.Monitoring = caught
app = firmware.App(json.load(open("settings.json")))
app.start()
events, turns, wanted = [], 0, 0

def run(seconds):
    global turns
    stop = board_clock.state.played + seconds * 360
    while board_clock.state.played < stop:
        app.turn()
        turns += 1

def watch(seconds):
    global wanted
    for _ in range(seconds):
        run(1)
        reply = monitoring.serve(87, struct.pack("<2i", -1, wanted))
        header = struct.unpack_from("<9i", reply)
        wanted = header[2] + header[3]
        events.extend(struct.unpack_from("<4i", reply, 36 + 2 * header[1] + 16 * n) for n in range(header[3]))
    return header
"""


@pytest.fixture(scope="module")
def model_at():
    model, models = load_model(), {}
    return lambda hz: models.setdefault(hz, model.at(hz))


@pytest.fixture
def run(require, tmp_path, model_at):
    require(engines.available("desktop"), "no desktop MicroPython")

    def run(settings, signal, script, library=False, **hardware):
        program = model_at(settings.input_hz).program
        if library:
            files = image.modules(program, "virtual", True, settings.front_end)
        else:
            files, script = image.slot_files(program, "virtual", settings), FIRMWARE + script
        (tmp_path / "flash" / image.PACKAGE).mkdir(parents=True)
        for path, content in files.items():
            (tmp_path / "flash" / path).write_bytes(content)
        options = hardware_options(tmp_path, signal, 1e6, circuit=settings, **hardware)
        silent, held_open = os.pipe()
        with open(silent) as console, open(held_open, "w"):  # noqa: PTH123
            done = subprocess.run(
                [*engines.micropython_command(), "-X", "heapsize=500K", "-c", HARDWARE + script],
                stdin=console,
                capture_output=True,
                cwd=tmp_path / "flash",
                env=os.environ | {"CARDIOLET_BOARD": json.dumps(options)},
                timeout=100,
            )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run


def beating(seconds, still_s=0):
    """At 60 a minute, with each R wave at half past a second."""
    time_s = np.arange(360 * (seconds + still_s)) / 360
    phase_s = time_s % 1
    wave_uv = 1000 * np.exp(-(((phase_s - 0.5) / 0.015) ** 2)) + 250 * np.exp(
        -(((phase_s - 0.75) / 0.06) ** 2)
    )
    return np.rint(wave_uv * (time_s < seconds) + 12 * np.sin(7 * time_s)).astype(np.int16)


def flagged(signal, *spans):
    inputs = np.zeros(len(signal), np.int16)
    for flag, start_s, end_s in spans:
        inputs[round(360 * start_s) : round(360 * end_s)] |= flag
    return inputs


def beats_s(events):
    return np.array([time / 360 for kind, _, time, _ in events if kind == -1])


def changes(events):
    return [(FIXED_KINDS[kind], bool(active)) for kind, active, _, _ in events if kind >= 0]


def slip_s(times_s):
    """How far the beats stray from the places that the first ones had."""
    return np.abs((times_s - times_s[2] + 0.5) % 1 - 0.5).max()


@pytest.mark.parametrize(
    ("front_end", "input_hz"),
    [("max30003", 128), ("max30003", 512), ("ads1292r", 250), ("ad8232", 512)],
)
def test_stalls_cost_no_time_and_nothing_allocates(front_end, input_hz, run):
    script = """
watch(6)
for stall_ms in (70, 333, 500, 445, 290):
    app.turn()
    micropython.heap_lock()
    board_clock.stall(stall_ms)
    run(2)
    micropython.heap_unlock()
print(json.dumps([watch(7)[7], events]))
"""
    lost, events = run(Settings(front_end=front_end, input_hz=input_hz), beating(50), script)
    assert lost > input_hz and changes(events) == []
    assert len(beats_s(events)) > 12 and slip_s(beats_s(events)[[0, 1, 2, -3, -2, -1]]) < 0.012


def test_the_max30003_wakes_the_board_once_a_batch_and_outlasts_a_usual_write(run):
    script = """
run(5)
turns = 0
run(20)
quiet_turns = turns
for _ in range(10):
    app.turn()
    board_clock.stall(60)
    run(1)
print(json.dumps([quiet_turns, watch(1)[7]]))
"""
    turns, lost = run(Settings(front_end="max30003"), beating(40), script)
    assert turns <= 20 * 360 / 64 + 1 and lost == 0


@pytest.mark.parametrize(
    ("front_end", "input_hz", "mains_hz"),
    [
        ("max30003", 128, 50),
        ("max30003", 512, 60),
        ("ads1292r", 250, 50),
        ("ad8232", 250, 60),
    ],
)
def test_gaps_under_hum_do_not_end_an_asystole(front_end, input_hz, mains_hz, run):
    signal = beating(15, 40)
    signal += np.rint(700 * np.sin(2 * np.pi * mains_hz * np.arange(len(signal)) / 360)).astype(np.int16)
    script = """
watch(22)
for stall_ms in (70, 91, 277, 301, 500, 11, 38, 250):
    app.turn()
    board_clock.stall(stall_ms)
    watch(1)
print(json.dumps([watch(3)[7], events]))
"""
    lost, events = run(Settings(front_end=front_end, input_hz=input_hz, mains_hz=mains_hz), signal, script)
    assert lost > input_hz and changes(events) == [("ASYSTOLE", True)] and beats_s(events).max() < 15


@pytest.mark.parametrize("front_end", CHIPS)
@pytest.mark.parametrize(
    "fault", ["MISSING", "MISWIRED", "NO_CLOCK", "STUCK", "FROZEN", "DATA_LOW", "DATA_HIGH"]
)
def test_a_faulty_chip_is_the_boards_fault_and_comes_back_on_time(front_end, fault, run):
    signal = beating(20)
    inputs = flagged(signal, (getattr(messages, fault), 5.3, 10))
    _, events = run(
        Settings(front_end=front_end, pause_s=2),
        signal,
        "print(json.dumps([watch(17), events]))",
        inputs=inputs,
    )
    seen = changes(events)
    assert [each for each in seen if each[0] != "LEAD_OFF"] == [("NO_SAMPLES", True), ("NO_SAMPLES", False)]
    assert beats_s(events)[-1] > 14 and slip_s(beats_s(events)[[0, 1, 2, -2, -1]]) < 0.02


@pytest.mark.parametrize("front_end", CHIPS)
def test_with_the_library_alone_what_is_not_measured_is_invalid(front_end, run):
    settings, signal = Settings(front_end=front_end), beating(40)
    script = f"""
from cardiolet_firmware.feeder import Feeder
from cardiolet_firmware.monitor import Monitor
from cardiolet_firmware.{front_end} import {settings.sensor.driver} as Chip
sensor, beats, kinds = Chip(**{stored(settings, "virtual")["driver"]}), [], []
monitor = Monitor(
    scale_uv=sensor.scale_uv,
    on_beat=lambda time, label: beats.append(time),
    on_episode=lambda kind, active, time, now: kinds.append([kind, active]),
)
sensor.start()
board_clock.start_signal()
feeder = Feeder(sensor, monitor)
while board_clock.state.played < 24 * 360:
    board_clock.pass_time(1000 * (sensor.wait_ms() or 100))
    feeder.feed(feeder.collect())
print(json.dumps([beats, kinds, sensor.fault]))
"""
    inputs = flagged(signal, (messages.LO_PLUS, 6, 8), (messages.SATURATED, 13, 15))
    beats, kinds, fault = run(settings, signal, script, True, inputs=inputs, offset_mv=-280)
    assert kinds == [["LEAD_OFF", True], ["LEAD_OFF", False]] * 2 and not fault
    assert len(beats) > 10 and slip_s(np.array(beats[:3] + beats[-3:]) / settings.input_hz) < 0.012
