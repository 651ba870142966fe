"""The whole firmware in MicroPython, on simulated hardware, as fast as it will go.

CARDIOLET_SOAK_HOURS=24 makes the soak a day of ECG.
"""

import json
import os
import subprocess

import numpy as np
import pytest

from cardiolet import records
from cardiolet.model.settings import VIRTUAL_GAIN
from cardiolet.targets import engines
from cardiolet.targets.board import live
from cardiolet.targets.board.simulated import messages
from cardiolet_firmware.episode_log import FILE_BYTES, FILES
from cardiolet_firmware.layout import CLOCK_MASK, INVALID

START = CLOCK_MASK + 1 - 4096  # the simulated microsecond and millisecond ticks start short of their wrap too
PROLOGUE = f"""
import sys
sys.path.append({os.path.dirname(messages.__file__)!r})
import board_hardware
board_hardware.install()
import gc, json, micropython
from cardiolet_firmware.app import App
from cardiolet_firmware.monitoring import Monitoring

settings = json.load(open("settings.json"))
app = App(settings)
app.start()
sampler = app._sampler
monitoring = app._monitoring = Monitoring(settings, sampler, app._indicators, {START})
monitoring._next_event = {CLOCK_MASK - 5}

def run(seconds):
    start = monitoring._clock
    while (monitoring._clock - start) & {CLOCK_MASK} < seconds * 360:
        app.turn()
"""  # noqa: PTH120


@pytest.fixture
def run_firmware(unlinked):
    def run(signal, script):
        signal.tofile(unlinked / "signal")
        hardware = {"SIGNAL": "signal", "SIGNAL_GAIN": str(VIRTUAL_GAIN), "SPEED": "1e6"}
        silent, held_open = os.pipe()
        with open(silent) as console, open(held_open, "w"):  # noqa: PTH123
            done = subprocess.run(
                [*engines.micropython_command(), "-X", "heapsize=300K", "-c", PROLOGUE + script],
                stdin=console,
                capture_output=True,
                cwd=unlinked,
                env=os.environ | {f"CARDIOLET_{name}": value for name, value in hardware.items()},
            )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run


def test_monitoring_allocates_nothing_but_to_write_to_flash(run_firmware):
    signal = records.excerpt().samples[: 60 * 360].copy()
    signal[7200:9000] = INVALID
    script = """
class Log:
    entries = 0
    def append(self, laps, kind, active, time, now):
        self.entries += 1
    def flush(self, now):
        return False
monitoring._log = log = Log()
log.entries = 0
run(1)
micropython.heap_lock()
run(30)
board_hardware.stall(200)
run(30)
micropython.heap_unlock()
print(json.dumps([monitoring._next_event, log.entries, sampler.counts()[1]]))
"""
    events, entries, lost = run_firmware(signal, script)
    assert 60 < events < 150 and entries >= 2 and lost > 0


def test_a_long_reply_never_outruns_the_uart(run_firmware):
    """A write that finds the 128-byte FIFO full would block, and the timer's callbacks with it."""
    script = """
from cardiolet_firmware.protocol import encode_reply
run(3)
writes = []
app._console._write = lambda sent: writes.append((board_hardware._state.now_us, len(sent)))
app._console.outbox.extend(encode_reply(87, 0, monitoring.watch(b"\\xff" * 8)))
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
used = [0] * {loops}
for loop in range({loops}):
    run(300)
    gc.collect()
    used[loop] = gc.mem_alloc()
print(json.dumps([used, monitoring._log.failures]))
"""
    used, *faults = run_firmware(signal, script)
    assert np.ptp(used) <= 512 and faults == [0]
    log = b"".join((tmp_path / name).read_bytes() for name in FILES[::-1] if (tmp_path / name).exists())
    last = [episode for episode in live.parse_log(log) if episode.kind == "LEAD_OFF"][-1]
    assert len(log) <= 2 * FILE_BYTES
    assert last.start_s - START / 360 == pytest.approx(300 * (loops - 1) + 100, abs=1)
