"""The class `Monitor` as `build --library` writes it, in MicroPython with no `machine` hardware."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

import cardiolet
from cardiolet.cli import main
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.board import image
from cardiolet_codegen.mpy.linking import needed

pytestmark = pytest.mark.slow

EXAMPLE = re.search(
    r"(?s)```python\n(.*?)```", (Path(__file__).parents[2] / "docs/embedding.md").read_text()
)[1]
MY_BOARD = """
import json
signal = open("signal", "rb")
fill = lambda samples: signal.readinto(samples) // 2
send = lambda *words: print(json.dumps(words))
"""


@pytest.fixture(scope="module")
def folder(require, tmp_path_factory):
    require(engines.available("desktop"), "no desktop MicroPython")
    folder = tmp_path_factory.mktemp("library")
    cardiolet.build(cardiolet.load_model(), "virtual", folder, library=True)
    return folder


def micropython(folder, script):
    command = [*engines.micropython_command(), "-c", script]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=folder, env=os.environ | {"MICROPYPATH": ":device/lib"}
    )


def test_the_manuals_example_reports_what_analyze_does(folder):
    recording = synthetic_vf()
    recording.samples.tofile(folder / "signal")
    (folder / "my_board.py").write_text(MY_BOARD)
    done = micropython(folder, EXAMPLE)
    assert done.returncode == 0, done.stdout + done.stderr
    sent, analysis = (
        list(map(json.loads, done.stdout.splitlines())),
        cardiolet.analyze(recording, settings=Settings(mains_hz=50)),
    )
    beats = [words[1:] for words in sent if words[0] == "beat"]
    assert len(beats) > 30 and len(EXAMPLE.splitlines()) <= 20
    assert [(round(time_s, 3), label) for time_s, label, _ in beats] == [
        (round(beat.time_s, 3), beat.label) for beat in analysis.beats[: len(beats)]
    ]
    assert 60 < beats[20][2] < 90
    assert sorted(words[2] for words in sent if words[0] == "alarm") == sorted(
        each.kind for each in analysis.episodes
    )
    assert sent[-1] == ["still on", ["VF", "SHOCK_ADVISED"]]


def test_an_analysis_gives_one_answer_within_eight_seconds(folder):
    synthetic_vf().between(40, 60).tofile(folder / "vf")
    script = """
from array import array
from cardiolet_firmware.monitor import Monitor
monitor, samples = Monitor(on_advice=print), array("h", open("vf", "rb").read())
monitor.feed(samples, 0, 100)
monitor.advise()
monitor.feed(samples, 100, 2000)
print(monitor.analysing)
monitor.feed(samples, 2000, 100 + 8 * 360)
print(monitor.analysing)
monitor.feed(samples)
"""
    assert micropython(folder, script).stdout.splitlines() == ["True", "shock VF 0 2688", "False"]


@pytest.mark.parametrize("fails", ["len(call) == 2 and 3600 < call[0] < 7200", "call[0] == 'VF'", "True"])
def test_a_callback_that_raises_reaches_the_caller_and_nothing_is_lost(fails, folder):
    synthetic_vf().samples.tofile(folder / "signal")
    script = """
import json
from array import array
from cardiolet_firmware.monitor import Monitor
calls, raised, samples = [], 0, array("h", open("signal", "rb").read())
def note(*call):
    calls.append(call)
    if {}:
        raise KeyError
monitor = Monitor(on_beat=note, on_episode=note)
for start in range(0, len(samples), 1000):
    try:
        monitor.feed(samples, start, min(start + 1000, len(samples)))
    except KeyError:
        raised += 1
print(json.dumps([calls, raised]))
"""
    (calls, raised), (right, _) = (
        json.loads(micropython(folder, script.format(each)).stdout) for each in (fails, "False")
    )
    assert raised and calls == right and "SHOCK_ADVISED" in [call[0] for call in calls]


def test_a_lead_that_is_off_from_the_first_sample_is_dated_to_it(folder):
    script = """
from array import array
from cardiolet_firmware.monitor import Monitor
Monitor(on_episode=print).feed(array("h", [-32768] * 720))
"""
    assert micropython(folder, script).stdout.split()[:3] == ["LEAD_OFF", "True", "0"]


def test_it_is_the_library_alone(folder):
    assert [path.name for path in (folder / "device").iterdir()] == ["lib"]
    program = cardiolet.load_model().program
    sources = image.sources(program, "virtual")
    dotted = {path.replace("/", "."): text for path, text in sources.items() if "/" in path}
    source = program.viper + "".join(dotted[name] for name in needed(dotted, "cardiolet_firmware.monitor"))
    assert not re.search(r"\b(import|from) (machine|os|sys|select|time)\b|\b(open|print)\(", source)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        ("Monitor(mains_hz=55)", "mains_hz"),
        ("Monitor(brady_bpm=150)", "brady_bpm"),
        ("Monitor(vt_beats=2)", "vt_beats"),
        ("Monitor().feed([1, 2])", 'array("h")'),
        ("Monitor().feed(array('i', [1]))", 'array("h")'),
        ("Monitor().feed(array('h', [1]), 0, 2)", "within the samples"),
        ("Monitor().feed(array('h', [1] * 9), 0, -3)", "within the samples"),
        ("old, new = Monitor(), Monitor()\nold.feed(array('h', [1]))", "a newer Monitor has ended"),
        (
            "x = array('h', [0] * 3600)\nm = Monitor(on_episode=lambda *_: m.feed(x))\nm.feed(x)",
            "cannot feed",
        ),
    ],
)
def test_a_wrong_argument_is_named(folder, call, error):
    done = micropython(
        folder, f"from array import array\nfrom cardiolet_firmware.monitor import Monitor\n{call}"
    )
    assert error in done.stdout + done.stderr


def test_a_library_is_not_written_over_a_whole_firmware(tmp_path, capsys):
    (tmp_path / "device").mkdir()
    (tmp_path / "device/main.py").touch()
    assert (
        main(["build", "--board", "portable", "--library", "--out", str(tmp_path), "--model", "himabindu"])
        == 2
    )
    assert "whole firmware" in capsys.readouterr().err
