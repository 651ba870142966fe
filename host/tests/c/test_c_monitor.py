"""What the C library computes and says, under the sanitisers and always beside a second monitor."""

import json
import os
import subprocess

import numpy as np
import pytest

import cardiolet
from cardiolet.jobs.hil import suite
from cardiolet.jobs.hil.alarms import ANALYSES
from cardiolet.jobs.hil.judging import Stimulus
from cardiolet.jobs.hil.recorded import recorded_stages
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.model.settings import Settings
from cardiolet.reference.announcements import announced
from cardiolet.reference.findings import in_seconds
from cardiolet.reference.output import decode
from cardiolet.targets import engines
from cardiolet_codegen.flavours.c_library import LIMITS
from cardiolet_firmware import protocol
from cardiolet_firmware.layout import CLOCK_MASK, REASON_ADVICE, REASONS

pytestmark = pytest.mark.slow

MONITOR = """
import json
from array import array
from cardiolet_firmware.monitor import Monitor
def say(*what): print(json.dumps(what))
monitor = Monitor(scale_uv=0.3815, mains_hz=50, tachy_bpm=100, pause_s=2.5,
    on_beat=lambda *each: say("beat", *(each + (monitor.heart_rate_bpm,))),
    on_episode=lambda *each: say("episode", *each))
monitor.feed(array("i", open("counts", "rb").read()))
for limits in json.load(open("limits")):
    try: say("accepts", bool(Monitor(**limits)))
    except ValueError: say("accepts", False)
"""


def of(name, calls):
    return [each[1:] for each in calls if each[0] == name]


def test_the_suite_gives_its_known_answers_and_its_recorded_bits(default):
    model = default.model
    for scenario in suite(model):
        samples, clock = scenario.recording.samples, scenario.clock
        calls, words = default.feed(samples, scenario.settings, block=333, clock=clock, analyses=ANALYSES)
        said = announced(model, decode(model.program, words, clock))
        assert not scenario.faults(in_seconds(said, len(samples))), scenario.name
        recorded = recorded_stages(model, Stimulus(samples, scenario.settings, clock), words)
        assert all(stage.passed for stage in recorded), scenario.name

        def at(time, clock=clock):
            return time + clock & CLOCK_MASK

        assert [each[:2] for each in of("beat", calls)] == [[at(time), label] for time, label in said.beats]
        assert of("episode", calls) == [[kind, on, at(time), at(now)] for kind, on, time, now in said.changes]
        assert of("advice", calls) == [
            [REASON_ADVICE[REASONS.index(reason)], reason, at(now - 2688), at(now), 1]
            for now, reason in said.advice
        ]


def extremes(kind, seed):
    """Stretches of rails, noise, square waves, spikes and gaps, at every size that the type holds."""
    random, low, high = np.random.default_rng(seed), np.iinfo(kind).min, np.iinfo(kind).max
    stretches = []
    for _ in range(12):
        time, period = np.arange(random.integers(1, 1500)), int(2 ** random.uniform(0, 8))
        shapes = (
            random.integers(low, high, len(time), endpoint=True),
            random.choice([low, low + 1, high], len(time)),
            np.where(time // period % 2, high, low + 1),
            np.where(time % (period + 60) < 8, high, low + 1),
            np.full(len(time), random.choice([low, low + 1, 0, high])),
        )
        stretches.append(shapes[random.integers(5)] >> random.choice([0, 0, 0, 3, 8]))
    return np.concatenate(stretches).astype(kind)


def test_extreme_samples_give_vipers_bits(library, require):
    require(engines.available("desktop"), "no desktop MicroPython")
    samples = np.concatenate([extremes(np.int16, seed) for seed in range(10)])
    options = {"clock": CLOCK_MASK + 1 - 8192, "analyses": ANALYSES}
    wanted = engines.run("desktop", library.model.program, samples, trace=True, **options)
    assert np.array_equal(library.feed(samples, block=77, **options)[1], wanted)


@pytest.mark.parametrize("scale_pv", [1, 40_386, 499_999, 500_000, 999_999, 99_999_999, 100_000_000])
def test_extreme_counts_at_any_scale(small, scale_pv):
    calls, words = small.feed(extremes(np.int32, scale_pv), scale_pv=scale_pv)
    ((shift, whole, fraction),) = of("scale", calls)
    assert len(words) and shift == max(0, np.ceil(np.log2(500_000 / scale_pv)))
    assert (whole, fraction) == divmod(round(scale_pv * 2**shift / 1e6 * 2**14), 2**14)


def test_it_says_and_accepts_what_monitor_does(small, require, tmp_path):
    require(engines.available("desktop"), "no desktop MicroPython")
    cardiolet.build(small.model, "virtual", tmp_path, Settings(input_hz=250), library=True)
    counts = np.rint((synthetic_vf().samples_at(250) + 3e5) / 0.3815).astype(np.int32)
    counts[-2500:] = -(2**30)
    counts.tofile(tmp_path / "counts")
    widest = {"brady_bpm": 20, "tachy_bpm": 250}
    edges = [
        widest | ({"pause_s": value / 1000} if name == "pause_ms" else {name: value})
        for name, (least, _, most) in LIMITS.items()
        for value in (least - 1, least, most, most + 1)
    ] + [{"brady_bpm": 90, "tachy_bpm": 90}]
    (tmp_path / "limits").write_text(json.dumps(edges))
    lines = subprocess.check_output(
        [*engines.micropython_command(), "-X", "heapsize=8M", "-c", MONITOR],
        cwd=tmp_path,
        env=os.environ | {"MICROPYPATH": ":device/lib"},
    )
    wanted = [json.loads(line) for line in lines.splitlines()]
    assert len(of("beat", wanted)) > 20 and len(of("episode", wanted)) > 2
    for block in (1, 1000):
        settings = Settings(mains_hz=50, tachy_bpm=100, pause_s=2.5)
        assert small.feed(counts, settings, block=block, scale_pv=381_500)[0][:-1] == wanted[: -len(edges)]
    for limits, (accepts,) in zip(edges, of("accepts", wanted), strict=True):
        command = small.command(Settings.model_construct(**limits))
        assert subprocess.run(command, input=b"", capture_output=True, cwd=tmp_path).returncode == 3 * (
            not accepts
        )


def test_its_defaults_are_those_of_the_settings():
    usual = Settings().model_dump() | {"pause_ms": 1000 * Settings().pause_s}
    assert all(limit.usual == usual[name] for name, limit in LIMITS.items())


def test_the_analysis_on_demand_answers_once(default):
    samples = synthetic_vf().samples
    start = len(samples) // 128 * 128 - 30 * 128
    calls, _ = default.feed(samples, advise_at=start)
    assert of("advice", calls) == [["shock", "VF", start, start + 2688, 0]]


def test_times_stay_true_where_the_paths_clock_wraps(small):
    samples, clock = synthetic_vf().samples_at(250)[:5000], CLOCK_MASK + 1 - 4096
    calls, words = small.feed(samples, clock=clock)
    beats = announced(small.model, decode(small.model.program, words, clock)).beats
    assert beats[0][0] < 4096 < beats[-1][0]
    assert [each[0] for each in of("beat", calls)] == [
        ((clock + time) * 250 + 180) // 360 & CLOCK_MASK for time, _ in beats
    ]


def test_the_headers_keep_their_promises(library):
    start = {"mains_hz": 50, "alarm_limits": [40, 140, 1440], "clock": 0, "analyses": 1}
    frames = protocol.encode(protocol.HELLO, 1) + protocol.encode(
        protocol.START, 2, json.dumps(start).encode()
    )
    assert library.call(library.program("calls.c"), stdin=frames) == b""
