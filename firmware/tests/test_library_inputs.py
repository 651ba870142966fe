"""`Monitor` at a sensor's own rate, and on its counts, as `build --library --input-hz` writes it."""

import json
import os
import subprocess

import numpy as np
import pytest

import cardiolet
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.model.settings import Settings
from cardiolet.targets import engines

pytestmark = pytest.mark.slow

INPUT_HZ, SCALE_UV = 512, 0.3815
SCRIPT = """
import json, micropython
from array import array
from cardiolet_firmware.monitor import Monitor
samples, said, fed = array({typecode!r}, open("signal", "rb").read()), [], 0
on_beat, on_episode = lambda *each: said.append(each), lambda *each: said.append(each + (fed,))
monitor = Monitor({arguments}on_beat=on_beat, on_episode=on_episode)
while fed < len(samples):
    start, fed = fed, min(fed + {block}, len(samples))
    monitor.feed(samples, start, fed)
print(json.dumps([monitor.input_hz, said]))
monitor = Monitor({arguments})
monitor.feed(samples, 0, 1)
micropython.heap_lock()
monitor.feed(samples)
"""


@pytest.fixture(scope="module")
def folder(require, tmp_path_factory):
    require(engines.available("desktop"), "no desktop MicroPython")
    folder = tmp_path_factory.mktemp("library")
    cardiolet.build(cardiolet.load_model(), "virtual", folder, Settings(input_hz=INPUT_HZ), library=True)
    return folder


def micropython(folder, script):
    command = [*engines.micropython_command(), "-X", "heapsize=8M", "-c", script]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=folder, env=os.environ | {"MICROPYPATH": ":device/lib"}
    )


def said(folder, samples, block, arguments=""):
    samples.tofile(folder / "signal")
    done = micropython(folder, SCRIPT.format(typecode=samples.dtype.char, block=block, arguments=arguments))
    assert done.returncode == 0, done.stdout + done.stderr
    input_hz, calls = json.loads(done.stdout)
    assert input_hz == INPUT_HZ
    return [each for each in calls if len(each) == 2], [each for each in calls if len(each) > 2]


def test_times_count_the_samples_that_were_fed(folder):
    analysis = cardiolet.analyze(synthetic_vf(), settings=Settings(input_hz=INPUT_HZ))
    beats, changes = said(folder, synthetic_vf().samples_at(INPUT_HZ), 1)
    assert len(beats) > 30 and {"VF", "SHOCK_ADVISED"} <= {kind for kind, *_ in changes}
    for (time, label), beat in zip(beats, analysis.beats, strict=False):
        assert abs(time - beat.time_s * INPUT_HZ) < 0.501 and label == beat.label
    assert all(now == fed for *_, now, fed in changes)
    starts = {kind: time for kind, active, time, *_ in changes if active}
    assert all(abs(starts[each.kind] - each.start_s * INPUT_HZ) < 0.501 for each in analysis.episodes)


@pytest.mark.parametrize("offset_uv", [300_000, -300_000])
def test_counts_with_an_offset_give_the_same_beats_and_alarms(offset_uv, folder):
    samples = synthetic_vf().samples_at(INPUT_HZ)
    counts = np.rint((samples.astype(float) + offset_uv) / SCALE_UV).astype(np.int32)
    (beats, changes), (wanted, alarms) = (
        said(folder, counts, 300, f"scale_uv={SCALE_UV}, "),
        said(folder, samples, 50),
    )
    assert (
        len(beats) == len(wanted)
        and np.abs([a[0] - b[0] for a, b in zip(beats, wanted, strict=True)]).max() <= 2
    )
    assert [each[:4] for each in changes] == [each[:4] for each in alarms]


@pytest.mark.parametrize(
    ("call", "error"),
    [
        ("Monitor(scale_uv=0)", "ValueError: scale_uv"),
        ("Monitor(scale_uv=101)", "ValueError: scale_uv"),
        ("Monitor(scale_uv=1).feed(array('h', [1, 2]))", "TypeError: samples"),
        ("Monitor().feed(array('i', [1, 2]))", "TypeError: samples"),
    ],
)
def test_a_wrong_scale_or_width_is_refused(call, error, folder):
    done = micropython(
        folder, f"from array import array\nfrom cardiolet_firmware.monitor import Monitor\n{call}"
    )
    assert error in done.stdout + done.stderr


def test_times_stay_true_where_either_clock_wraps(unlinked, folder):
    (unlinked / "cardiolet_model.mpy").write_bytes((folder / "device/lib/cardiolet_model.mpy").read_bytes())
    script = """
import cardiolet_model as model
from cardiolet_firmware.inputs import Input
from cardiolet_firmware.layout import CLOCK_MASK, IO_CLOCK
source, worst = Input(None), 0
for clock in range(352, 2**28 + 99999, 352):
    model.io[IO_CLOCK] = clock & CLOCK_MASK
    source.follow()
    if clock % 1001 == 0 or abs(clock - 2**28) < 2000:
        wanted = ((clock - 900) * 512 + 180) // 360 & CLOCK_MASK
        worst = max(worst, abs(source.nearest((clock - 900) & CLOCK_MASK) - wanted))
print(worst)
"""
    assert micropython(unlinked, script).stdout.strip() == "0"
