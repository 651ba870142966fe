"""The linked firmware in MicroPython, on simulated hardware, as fast as it will go.

CARDIOLET_SOAK_HOURS=24 makes the soak a day of ECG.
"""

import json
import os
import subprocess

import numpy as np
import pytest

from cardiolet import records
from cardiolet.model import load_model
from cardiolet.targets import engines
from cardiolet.targets.board import image, live
from cardiolet.targets.board.chip import SIMULATED
from cardiolet.targets.board.virtual import hardware_options
from cardiolet_firmware.episode_log import FILE_BYTES, FILES
from cardiolet_firmware.layout import CLOCK_MASK, INVALID

pytestmark = pytest.mark.slow

START = CLOCK_MASK + 1 - 4096  # the simulated microsecond and millisecond ticks start short of their wrap too
# The linker renames what is private, so a test reaches an object by wrapping its class.
PROLOGUE = f"""
import sys
sys.path.append({str(SIMULATED)!r})
import board_clock, board_console, board_hardware
board_hardware.install()
import gc, json, micropython, struct
from cardiolet_firmware import app as firmware

def start():
    global app
    real = firmware.Monitoring
    def near_the_wrap(*parts):
        global monitoring
        monitoring = real(*parts, {START})
        return monitoring
    firmware.Monitoring = near_the_wrap
    app = firmware.App(json.load(open("settings.json")))
    app.start()

def run(seconds):
    stop = board_clock.state.played + seconds * 360
    while board_clock.state.played < stop:
        app.turn()

def status():
    return struct.unpack_from("<9i", monitoring.serve(87, b"\\xff" * 8))
"""


@pytest.fixture
def run_firmware(require, tmp_path):
    require(engines.available("desktop"), "no desktop MicroPython")
    (tmp_path / "flash" / image.PACKAGE).mkdir(parents=True)
    for path, content in image.slot_files(load_model().program, "virtual").items():
        (tmp_path / "flash" / path).write_bytes(content)

    def run(signal, script):
        silent, held_open = os.pipe()
        with open(silent) as console, open(held_open, "w"):  # noqa: PTH123
            done = subprocess.run(
                [*engines.micropython_command(), "-X", "heapsize=300K", "-c", PROLOGUE + script],
                stdin=console,
                capture_output=True,
                cwd=tmp_path / "flash",
                env=os.environ | {"CARDIOLET_BOARD": json.dumps(hardware_options(tmp_path, signal, 1e6))},
            )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run


def test_monitoring_allocates_nothing_but_to_write_to_flash(run_firmware):
    signal = records.excerpt().samples[: 60 * 360].copy()
    signal[7200:9000] = INVALID
    script = """
entries = [0]
def count(self, laps, kind, active, time, now, urgent):
    entries[0] += 1
firmware.EpisodeLog.append = count
start()
run(1)
micropython.heap_lock()
run(30)
board_clock.stall(200)
run(30)
micropython.heap_unlock()
print(json.dumps([entries[0], status()]))
"""
    entries, (_, _, first_event, events, _, _, _, lost, _) = run_firmware(signal, script)
    assert 60 < (first_event + events - START) & CLOCK_MASK < 150 and entries >= 2 and lost > 0


def test_a_long_reply_never_outruns_the_uart(run_firmware):
    """A write that finds the 128-byte FIFO full would block, and the timer's callbacks with it."""
    script = """
writes = []
board_console.Output.write = lambda _, sent: writes.append((board_clock.state.now_us, len(sent)))
console = firmware.Console()
firmware.Console = lambda: console
start()
run(3)
console.outbox.extend(firmware.encode_reply(87, 0, monitoring.serve(87, b"\\xff" * 8)))
run(1)
print(json.dumps(writes))
"""
    time_us, sizes = np.transpose(run_firmware(records.excerpt().samples, script))
    assert sizes.sum() > 1024 and (sizes[:-1] <= np.diff(time_us) * 11_520 / 1e6).all()


def test_the_heap_stays_flat_across_every_wrap(run_firmware, tmp_path):
    signal = records.excerpt().samples.copy()
    signal[36_000:37_800] = INVALID
    loops = max(3, round(12 * float(os.environ.get("CARDIOLET_SOAK_HOURS", 0))))
    script = f"""
start()
used = [0] * {loops}
for loop in range({loops}):
    run(300)
    gc.collect()
    used[loop] = gc.mem_alloc()
print(json.dumps([used, status()[-1]]))
"""
    used, *faults = run_firmware(signal, script)
    assert np.ptp(used) <= 512 and faults == [0]
    paths = (tmp_path / "flash" / name for name in FILES[::-1])
    log = b"".join(path.read_bytes() for path in paths if path.exists())
    last = [episode for episode in live.parse_log(log) if episode.kind == "LEAD_OFF"][-1]
    assert len(log) <= 2 * FILE_BYTES
    assert last.start_s - START / 360 == pytest.approx(300 * (loops - 1) + 100, abs=1)
