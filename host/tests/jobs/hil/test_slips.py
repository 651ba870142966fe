"""A few of the slips that benchmarks/slips.py plants by the hundred. Each must fail at its own stage."""

import runpy
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import jinja2
import pytest

from cardiolet.jobs.demo import demo
from cardiolet.jobs.hil import open_bench, suite
from cardiolet.model import load_model
from cardiolet_codegen.proof import ProofError, prove

pytestmark = pytest.mark.slow

slips = SimpleNamespace(**runpy.run_path(Path(__file__).parents[4] / "benchmarks/slips.py"))


def slip(name, old, new):
    path = slips.TEMPLATES / name
    return slips.Slip(path, path.read_text().index(old), old, new)


@contextmanager
def with_slip(slip):
    real = jinja2.PackageLoader.get_source

    def get_source(loader, environment, name):
        return (
            (slip.text, None, None)
            if slips.TEMPLATES / name == slip.path
            else real(loader, environment, name)
        )

    with mock.patch.object(jinja2.PackageLoader, "get_source", get_source):
        yield load_model()


def run(model, name):
    (scenario,) = (each for each in suite(model) if each.name == name)
    with open_bench(model, "rv32") as bench:
        return bench.run(scenario).result


@pytest.mark.parametrize(
    ("planted", "scenario", "stage", "words"),
    [
        (
            ("front_end.py.j2", "MAINS_HZ] == 50", "MAINS_HZ] == 51"),
            "small beats under 1.5 mV of 50 Hz",
            "front end",
            "ecg.",
        ),
        (("front_end.py.j2", "or level >", "or level <"), "rails", "lead off", "lead_off is 0"),
        (("front_end.py.j2", "if change >=", "if change <="), "asystole", "faint signal", "busy is"),
        (("peaks.py.j2", "centre + i + {0}", "centre + i + 1 + {0}"), "a gap", "peaks", "centre is"),
        (("features/patient.py.j2", "2 * level", "1 * level"), "a gap", "qrs features", "level.qrs is"),
        (("shapes.py.j2", '"count", SHAPE_BEATS', '"count", 15'), "a gap", "beat shapes", "mean."),
        (
            ("features/beat.py.j2", '"deviation", bits(MANY_BEATS)', '"deviation", 5'),
            "a gap",
            "beat features",
            "timing.mean_deviation",
        ),
        (
            ("macros.j2", "_CLOCK_MASK) - _HALF", "-1) - _HALF"),
            "bradycardia",
            "qrs features",
            "bend_and_gap.gap is 0 ",
        ),
        (("cycles.py.j2", "depth >> 1", "depth >> 2"), "a gap", "shock cycle", " is "),
        (("network.py.j2", "best - second", "best + second"), "a gap", "beat times", "margin is"),
        (
            ("features/rhythm.py.j2", "size > limit_{{ highest }}", "size > limit_3"),
            "a gap",
            "shock features",
            "over_2",
        ),
    ],
)
def test_a_slip_in_a_template_fails_its_stage(planted, scenario, stage, words):
    with with_slip(slip(*planted)) as model:
        result = run(model, scenario)
    assert result.bit_exact
    assert result.first_divergence.name == stage
    assert words in result.first_divergence.note
    assert "where the reference has" in result.first_divergence.note


def test_later_stages_are_judged_on_what_they_were_given():
    with with_slip(slip("haar.py.j2", "sum_of_32 >> 2", "sum_of_32 >> 3")) as model:
        result = run(model, "sinus rhythm")
    assert [stage.name for stage in result.stages if not stage.passed] == ["envelope", "recorded run"]
    assert all(stage.compared for stage in result.stages if stage.name != "alarms")


@pytest.mark.parametrize(
    ("planted", "scenario", "stage"),
    [
        (("alarms/verdicts.py.j2", "(TACHY_BEATS if", "(5 if"), "tachycardia", "alarms"),
        (("alarms/rate.py.j2", '"count", KEPT_INTERVALS', '"count", 11'), "bradycardia", "heart rate"),
        (("alarms/episodes.py.j2", "silenced |= s", "silenced = s"), "sinus rhythm", "alarm drill"),
        (("alarms/advice.py.j2", "<= {{ FLUTTER_BPM }}", "<= 150"), "analysis of VT at 200 bpm", "advice"),
    ],
)
def test_a_slip_in_the_alarms_fails(planted, scenario, stage):
    with with_slip(slip(*planted)) as model:
        assert run(model, scenario).first_divergence.name == stage


def test_the_demo_fails_when_nothing_is_raised(monkeypatch, short_excerpt):
    monkeypatch.setattr("cardiolet.targets.engines.available", lambda engine: engine == "rv32")
    with with_slip(slip("alarms/episodes.py.j2", "live = wanted &", "live = 0 &")) as model:
        done = demo(model)
    assert not done.passed
    assert "known answer" in [stage.name for stage in done.synthetic.result.stages if not stage.passed]
    assert any(
        "VF at" in line and "reference alone" in line for line in done.synthetic.result.alarm_differences
    )


def test_a_proof_error_names_the_templates_line():
    planted = slip("features/patient.py.j2", "= broad\n", "= broad * 0xFFFFFF\n")
    line = planted.text.count("\n", 0, planted.start) + 1
    with (
        with_slip(planted) as model,
        pytest.raises(ProofError, match=f"features/patient.py.j2:{line}, in measure_bend"),
    ):
        prove(model.program)


def test_the_benchmark_draws_from_every_area():
    drawn = slips.draw(0)
    assert [area for area, _ in drawn[:4]] == ["templates", "design", "firmware", "passes"]
    assert {"verdicts.py.j2", "macros.j2", "alarms.py", "strips.py", "linking.py"} <= {
        each.path.name for _, each in drawn
    }
    assert all(
        each.path.read_text().startswith(each.old, each.start) and each.new != each.old for _, each in drawn
    )
