"""What users stored with an earlier release still works."""

from pathlib import Path

import pytest

from cardiolet import records
from cardiolet.cli import main
from cardiolet.jobs.hil import load_golden, open_bench
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.model import load_model
from cardiolet.reports.hil_text import format_result

RELEASED = Path(__file__).with_name("released")


def test_a_released_model_decides_as_its_golden_runs_say():
    golden = load_golden(RELEASED / "golden.json")
    with open_bench(load_model(RELEASED / "model.json"), "rv32") as bench:
        real, vf = (
            bench.run(each, seconds=60, golden=golden).result for each in (records.excerpt(), synthetic_vf())
        )
    assert real.passed, format_result(real)
    # The alarm rules belong to the release, and a lethal rhythm lasts until the next is raised.
    assert (vf.first_divergence.name, vf.first_divergence.error) == ("golden run", 1)
    assert "VFL end at 37.333 s became VFL end at 44.800 s" in vf.first_divergence.note
    assert min(result.stages[-1].compared for result in (real, vf)) > 200


@pytest.mark.slow
def test_the_model_and_golden_run_of_each_release_pass(release, tmp_path, capsys):
    model, ecg = release.folder / "host/cardiolet/model/trained/default.json", tmp_path / "ecg.txt"
    ecg.write_text("\n".join(map(str, records.excerpt().between(0, 40))))
    command = ["hil", str(ecg), "--fs", "360", "--unit", "uV", "--target", "rv32", "--model", str(model)]
    release.run(*command, "--save-golden", tmp_path / "golden.json")
    assert main([*command, "--golden", str(tmp_path / "golden.json")]) == 0, capsys.readouterr().out
