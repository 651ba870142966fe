"""Which strips a board keeps, and how seldom it writes, in MicroPython with no hardware."""

import json
import subprocess

import numpy as np
import pytest

from cardiolet.targets import engines
from cardiolet.targets.board.strips import parse_strip
from cardiolet_firmware.layout import INVALID

PROLOGUE = """
import json, os
from array import array
from cardiolet_firmware.strips import Strips
VT, VF, ASYSTOLE, BRADY = ("VT", 1), ("VF", 1), ("ASYSTOLE", 1), ("BRADY", 0)
strips, samples = Strips(1, 1, 0), array("h", [-7] * 64)

def run(seconds):
    for _ in range(seconds * 360 // 64):
        strips.now += 1
        strips.add(samples, 0)
        strips.advance()
"""


@pytest.fixture
def kept_after(unlinked):
    def run(script):
        command = [*engines.micropython_command(), "-c", f"{PROLOGUE}{script}\nprint(strips.failures)"]
        done = subprocess.run(command, capture_output=True, cwd=unlinked)
        assert json.loads(done.stdout) == 0, done.stderr
        paths = sorted((unlinked / "cardiolet_strips").iterdir(), key=lambda path: int(path.name))
        return {int(path.name) // 2: parse_strip(path.read_bytes()) for path in paths}

    return run


def test_lesser_alarms_never_push_out_a_lethal_one_and_the_last_twenty_are_there(kept_after):
    strips = kept_after("for kind in [VF] * 25 + [BRADY] * 30:\n strips.keep(*kind)\n run(900)")
    assert [strip.kinds for strip in strips.values()] == [("VF",)] * 20 + [("BRADY",)] * 20
    assert list(strips) == [*range(6, 26), *range(36, 56)]


def test_a_day_of_chatter_writes_a_bounded_number_and_another_kind_is_still_kept(kept_after):
    strips = kept_after("for _ in range(8640):\n strips.keep(*ASYSTOLE)\n run(10)\nstrips.keep(*VF)\nrun(10)")
    assert 96 < max(strips) <= 20 + 96 + 1
    assert strips[max(strips)].kinds == ("VF",)


def test_alarms_that_follow_closely_share_a_strip_until_it_is_full(kept_after):
    first, second = kept_after(
        "run(30)\nfor kind in [VT, VF] * 5:\n strips.keep(*kind)\n run(3)\nrun(9)"
    ).values()
    assert first.kinds == ("VT", "VF") and first.start_s < 30 - 21
    assert second.start_s < first.end_s and second.end_s > 30 + 9 * 16 * 64 / 360 + 4


def test_a_gap_stays_a_gap_and_a_stream_cuts_a_strip_short_but_keeps_it(kept_after):
    script = "run(8)\nsamples[9] = -32768\nsamples[10] = 32767\nrun(1)\nstrips.keep(*VF)\nstrips.close()"
    (strip,) = kept_after(script).values()
    assert (strip.start_s, len(strip.samples)) == (0, 50 * 64)
    assert set(strip.samples.tolist()) == {-7, INVALID}
    assert np.flatnonzero(strip.samples == INVALID)[:5].tolist() == [
        45 * 64 + each for each in (8, 9, 10, 11, 72)
    ]
