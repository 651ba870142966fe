"""The built-in bench test, and what a run says of itself."""

import json
import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

from cardiolet.cli import main
from cardiolet.jobs.hil import open_bench, recorded, suite
from cardiolet.jobs.hil.agreement import alarm_differences
from cardiolet.jobs.hil.judging import Stimulus
from cardiolet.jobs.hil.scenario import Due
from cardiolet.model import load_model, shipped_recipes
from cardiolet.model.kinds import FROM_BEATS, STANDARD_NAMES
from cardiolet.reference.findings import Episode, Findings
from cardiolet.targets import engines

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def scenarios():
    return {scenario.name: scenario for scenario in suite(load_model())}


@pytest.mark.parametrize("recipe", shipped_recipes())
def test_every_alarm_that_a_model_can_raise_is_due_on_its_own_somewhere(recipe):
    model = load_model(recipe)
    classes = {name for head in model.recipe.heads.values() for name in head.kinds}
    alone = {due.kinds[0] for scenario in suite(model) for due in scenario.due if len(due.kinds) == 1}
    assert alone == {*FROM_BEATS, *classes} & set(STANDARD_NAMES)


def test_the_suite_feeds_json_junit_and_the_report(tmp_path, capsys, monkeypatch):
    """On a sample of it. hil_tests runs every scenario."""

    def sample(model):
        every = suite(model)
        return [each for each in every if each.name in {"sinus rhythm", "a gap", "asystole"}] + every[5::10]

    monkeypatch.setattr("cardiolet.jobs.hil.suite", sample)
    junit, report = tmp_path / "hil.xml", tmp_path / "hil.html"
    arguments = ["--model", "himabindu", "--target", "rv32", "--junit", str(junit), "--report", str(report)]
    assert main(["hil", "--suite", "--json", *arguments]) == 0
    lines = {line["record"]: line for line in map(json.loads, capsys.readouterr().out.splitlines())}
    assert lines["sinus rhythm"]["known_answer"] == "no alarm"
    verdicts = {
        name: {stage["name"]: stage["verdict"] for stage in line["stages"]} for name, line in lines.items()
    }
    assert (verdicts["sinus rhythm"]["lead off"], verdicts["a gap"]["lead off"]) == ("untried", "pass")
    assert (verdicts["sinus rhythm"]["alarms"], verdicts["asystole"]["alarms"]) == ("no data", "pass")
    unreached = {name: [each["code"] for each in line["reach"]["unreached"]] for name, line in lines.items()}
    assert "state[_GAP] = 1" in unreached["sinus rhythm"]
    assert "state[_GAP] = 1" not in unreached["a gap"]
    root = ElementTree.parse(junit).getroot()
    assert len(root.findall(".//testcase[@name='known answer']")) == len(lines)
    assert root.find("*[@name='sinus rhythm']/testcase[@name='lead off']/skipped") is not None
    assert "Known answers" in report.read_text()

    last = list(lines.values())[-1]
    assert last["model"] == "himabindu" and "VF" in last["cannot_raise"]
    assert (
        "no class" in last["left_out"]["VF of 0.8 mV"]
        and "no board" in last["left_out"]["monitoring real ECG"]
    )
    assert "model himabindu" in root.find("*[@name='VF of 0.8 mV']/testcase/skipped").get("message")
    assert all(words in report.read_text() for words in ("himabindu, which cannot raise", "VF of 0.8 mV"))


def test_the_recorded_run_covers_every_scenario_of_the_default_model(scenarios):
    model = load_model()
    stimuli = (Stimulus(each.recording.samples, each.settings, each.clock) for each in scenarios.values())
    assert {recorded.key_of(model, each) for each in stimuli} == set(json.loads(recorded.FILE.read_text()))


@pytest.mark.parametrize(
    ("name", "value", "scenario"),
    [("FAINT_UV", 300, "VF of 0.35 mV"), ("FAINT_UV", 20, "VF of 0.075 mV")],
)
def test_a_constant_that_both_sides_share_meets_a_known_answer(name, value, scenario, scenarios, monkeypatch):
    for module in [
        each for each in sys.modules.values() if getattr(each, "__name__", "").startswith("cardiolet")
    ]:
        if hasattr(module, name):
            monkeypatch.setattr(module, name, value)
    with open_bench(load_model(), "rv32") as bench:
        assert bench.run(scenarios[scenario]).result.first_divergence.name == "known answer"


@pytest.mark.parametrize(
    ("episodes", "fault"),
    [
        ([("VF", 25, 40)], None),
        ([("VF", 25, 40), ("VT", 22, 25)], None),
        ([], "none came"),
        ([("VF", 31, 40)], "it came at 31.0 s"),
        ([("VF", 25, 60)], "it went on"),
        ([("VF", 25, 40), ("VT", 10, 12)], "a false VT"),
        ([("VF", 25, 40), ("AF", 26, 40)], "a false AF"),
    ],
)
def test_a_known_answer_wants_the_right_alarm_in_time_and_no_other(episodes, fault, scenarios):
    scenario = replace(scenarios["asystole"], due=(Due(("VF",), 20, 10, 50),), allowed=("VT",))
    faults = scenario.faults(
        Findings([], [Episode(kind, at_s, at_s, end_s) for kind, at_s, end_s in episodes])
    )
    assert [fault in each for each in faults] == ([True] if fault else [])


def test_a_model_that_misses_its_answer_is_told_from_a_faulty_device(scenarios):
    with open_bench(load_model("himabindu"), "rv32") as bench:
        stage = bench.run(scenarios["atrial fibrillation"]).result.first_divergence
    assert stage.name == "known answer"
    assert "look to the model" in stage.note


def test_alarms_that_differ_are_listed_one_by_one():
    whole, early = Episode("VF", 10, 14, 60), Episode("AF", 0, 5, 9)
    broken = [Episode("VF", 10, 15, 30), Episode("VF", 35, 39, 60)]
    assert alarm_differences([whole, early], [whole, early]) == []
    assert alarm_differences([whole, early], broken) == [
        "AF at 5.0 s in the reference alone",
        "VF at 15.0 s on the device, and 14.0 s in the reference",
        "VF at 39.0 s on the device alone",
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"), [([], "--suite"), (["--suite", "--seconds", "5"], "for records")]
)
def test_it_needs_records_or_the_suite(arguments, cause, capsys):
    assert main(["hil", *arguments]) == 2
    assert cause in capsys.readouterr().err


def processes_with(marker):
    def environment(process):
        try:
            return (process / "environ").read_bytes()
        except OSError:
            return b""

    return [each.name for each in Path("/proc").glob("[0-9]*") if marker.encode() in environment(each)]


@pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")
def test_sigterm_leaves_no_process_and_no_folder(tmp_path, physionet, require):
    require(engines.available("desktop"), "no desktop MicroPython")
    with_a_helper_at_once = (
        "from cardiolet.jobs.hil import bench; bench._WORTH_A_PROCESS_S = 0; import cardiolet.__main__"
    )
    arguments = ["hil", "mitdb", "--data", str(physionet), "--seconds", "30"]
    command = [sys.executable, "-c", with_a_helper_at_once, *arguments]
    with subprocess.Popen(
        command, env=os.environ | {"TMPDIR": str(tmp_path)}, stdout=subprocess.PIPE
    ) as process:
        assert process.stdout.readline().startswith(b"pass")
        assert len(processes_with(str(tmp_path))) > 2
        process.send_signal(signal.SIGTERM)
        assert process.wait() == 128 + signal.SIGTERM
    for _ in range(100):  # a helper that watches its parent takes a moment to notice
        if not processes_with(str(tmp_path)):
            break
        time.sleep(0.1)
    assert processes_with(str(tmp_path)) == []
    assert list(tmp_path.glob("cardiolet-*")) == []
