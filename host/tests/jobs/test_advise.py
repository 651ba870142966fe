import json

import numpy as np
import pytest

import cardiolet
from cardiolet import records
from cardiolet.cli import main
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.targets import engines


@pytest.fixture
def file(tmp_path):
    np.savetxt(tmp_path / "vf.txt", synthetic_vf().samples, "%d")
    return [str(tmp_path / "vf.txt"), "--fs", "360", "--unit", "uV"]


def test_each_time_gets_an_answer_within_eight_seconds(file, capsys):
    assert main(["advise", *file, "--at", "5", "--at", "45.5", "--json"]) == 0
    analyses = json.loads(capsys.readouterr().out)["analyses"]
    assert [(each["start_s"], each["advice"], each["reason"]) for each in analyses] == [
        (5, "no_shock", "organised rhythm"),
        (45.5, "shock", "VF"),
    ]
    assert all(0 < each["decided_s"] - each["start_s"] <= 8 for each in analyses)


def test_it_uses_nothing_before_its_time_or_after_its_answer():
    vf = synthetic_vf().between(45, 53)
    for around in (records.excerpt().between(0, 20), np.full(7200, np.nan), np.full(7200, 30000)):
        recording = cardiolet.from_array(np.concatenate([around, vf, around]), 360, "uV")
        assert cardiolet.advise(recording, 20)[0].reason == "VF"


def test_an_emulated_chip_gives_the_same_answers(monkeypatch):
    times_s = [0, 28, 31, 34, 45]
    answers = cardiolet.advise(synthetic_vf(), times_s)
    monkeypatch.setattr(engines, "fastest", lambda: "rv32")
    assert cardiolet.advise(synthetic_vf(), times_s) == answers


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(["--at", "55"], "needs 7.5 s"), (["--at", "900"], "to 60.0 s"), (["--model", "himabindu"], "no head")],
)
def test_what_it_cannot_analyse_gets_one_line(file, flags, cause, capsys):
    assert main(["advise", *file, *flags]) == 2
    output, (line,) = (each.splitlines() for each in capsys.readouterr())
    assert cause in line and not output


def test_real_vf_is_shocked_and_real_beats_are_not(physionet):
    vf, beats = (records.read(name, physionet) for name in ("cudb/cu01", "mitdb/200"))
    assert {each.advice for each in cardiolet.advise(vf, range(220, 490, 10))} == {"shock"}
    assert {each.advice for each in cardiolet.advise(beats, range(0, 270, 10))} == {"no_shock"}
