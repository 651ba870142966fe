"""Extending a model with one's own files and classes, and scoring the result."""

import json
import re
from functools import cache
from pathlib import Path

import joblib
import numpy as np
import pytest
import wfdb

import cardiolet
from cardiolet.cli import main
from cardiolet.jobs import evaluate_folds
from cardiolet.jobs.evaluate import evaluate
from cardiolet.jobs.hil.scenarios import sinus
from cardiolet.jobs.simulator import FROM_THE_APEX

pytestmark = pytest.mark.slow

RECIPE = """
extends = "default"

[heads.shiver]
on = "window"
classes = ["none", "Pause"]
features = ["band_energies", "activity"]
data = [
    { records = ["a.csv", "b.csv"], fs = 360, unit = "uV", patient = "first" },
    { records = ["c.csv"], labels = "other.csv", fs = 360, unit = "uV" },
]
"""
FLAGS = ["--fs", "360", "--unit", "uV"]


@cache
def tremor_text(bpm):
    return "".join(map("{}\n".format, sinus(100, bpm).sine(30, 70, 120, 13).recording("").samples.tolist()))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each record has a tremor from 30 to 70 s. Its class has a name that the generated code also uses."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(evaluate_folds, "user_cache_path", lambda name: tmp_path / "cache")
    for name, bpm in zip("abcd", (62, 70, 81, 73), strict=True):
        Path(f"{name}.csv").write_text(tremor_text(bpm))
        Path("other.csv" if name == "c" else f"{name}-labels.csv").write_text(
            "start_s,end_s,label\n30,70,pause\n"
        )
    with joblib.parallel_config("sequential"):
        yield


def train(recipe=RECIPE, name="mine"):
    Path(f"{name}.toml").write_text(recipe)
    return main(["train", f"{name}.toml", "--out", f"{name}.json", "--data", "nowhere"])


def kinds(model, name="d.csv"):
    return [each.kind for each in cardiolet.analyze(cardiolet.read(name, fs=360, unit="uV"), model).episodes]


def test_it_keeps_the_heads_as_trained_and_adds_a_silent_kind(capsys):
    assert train() == 0 and "Warning" not in capsys.readouterr().out
    model, default = cardiolet.load_model("mine.json"), cardiolet.load_model()
    assert {name: model.networks[name] for name in model.inherited} == default.networks
    assert (model.recipe.kinds[-1][:2], kinds(model)) == (("Pause", "silent"), ["Pause"])
    assert main(["analyze", "d.csv", *FLAGS, "--model", "mine.json", "--annotations", "."]) == 0
    assert "Pause on" in wfdb.rdann("d", "cardiolet").aux_note

    assert train('extends = "mine.json"\npriorities = { Pause = "high", VF = "low" }', "louder") == 0
    assert "lowers the priority of VF" in capsys.readouterr().out
    assert cardiolet.load_model("louder.json").networks == model.networks


def test_train_and_build_say_which_lethal_alarms_are_lacking(capsys):
    assert train(RECIPE.replace('extends = "default"', "")) == 0
    assert main(["build", "--model", "mine.json", "--board", "esp32c3", "--out", "built"]) == 0
    assert capsys.readouterr().out.count("cannot raise the lethal alarms VFL, VF, SHOCK_ADVISED") == 2


def test_folds_leave_out_a_patient_with_all_their_files_and_need_no_other_data():
    train()
    Path("all.toml").write_text("data = [" + RECIPE.partition("data = [")[2])
    model = cardiolet.load_model("mine.json")
    assert [score.trained_on for score in evaluate(["all.toml"], model).records] == [True] * 3
    folded = evaluate(["all.toml"], model, Path("nowhere"), folds=True)
    a, b, c = folded.records
    assert a.fold == b.fold != c.fold and not any(each.trained_on for each in folded.records)
    assert list(folded.pools[0].episodes) == ["Pause"]
    assert folded.pools[0].episodes["Pause"].seconds.sensitivity > 85


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"other.csv", fs = 360', '"other.csv"', "give the key `fs`"),
        ('labels = "other.csv", ', "", "put them in c-labels.csv, or give the key `labels`"),
        ('"Pause"]', '"Pause", "Rare"]', "class 'Rare': no row of .*a-labels.csv"),
        ('features = ["band', 'window_s = 16\nfeatures = ["band', ""),
        ('"default"', '"defualt"', "no such file; the shipped models are .*default"),
        ('"default"', '"mine.toml"', "give the file that `train` writes from this recipe"),
        ('"default"', '"gone.json"', "cannot read model .*gone.json"),
        ('"Pause"]', f'"Pause", {str(list("ABCDEFGHIJKL"))[1:]}', "12 kinds of episode of its own at most"),
    ],
)
def test_a_mistake_gets_one_line(old, new, cause):
    if not cause:
        for path in Path().glob("*[sr].csv"):
            path.write_text("start_s,end_s,label\n30,35,pause\n")
        cause = r"longest stretch \(.*csv, row 2\) lasts 5 s, and must hold a window of 16 s"
    Path("mine.toml").write_text(RECIPE.replace(old, new))
    with pytest.raises(cardiolet.CardioletError, match=cause):
        cardiolet.train(cardiolet.load_recipe("mine.toml"))


def test_folds_are_refused_for_an_imported_head_even_on_a_new_patient():
    model = cardiolet.load_model().model_copy(
        update={"imported": ["atrial", "noise"], "inherited": ["atrial"]}
    )
    with pytest.raises(cardiolet.CardioletError, match="did not fit the head 'noise'"):
        evaluate(["d.csv"], model, folds=True, fs=360, unit="uV")


def test_a_long_recording_is_taken_in_pieces(monkeypatch):
    train()
    whole = cardiolet.examples(cardiolet.load_model("mine.json"), "shiver")
    monkeypatch.setattr("cardiolet.training.disturbances._PIECE_SAMPLES", 20 * 360)
    pieces = cardiolet.examples(cardiolet.load_model("mine.json"), "shiver")
    assert 0.7 < len(pieces.labels) / len(whole.labels) < 1
    assert np.mean(pieces.labels == "Pause") == pytest.approx(np.mean(whole.labels == "Pause"), abs=0.08)


def test_the_beat_head_takes_labels_of_ones_own(capsys):
    signal, times_s, labels = sinus(10), [], []
    for _ in range(25):
        signal.beats([0.5], FROM_THE_APEX).beats([1.1, 0.8, 0.8, 0.8]).beats([0.5]).beats([0.9, 0.8, 0.8])
    np.savetxt("e.csv", signal.recording("e").samples, "%d")
    beats = cardiolet.analyze(cardiolet.read("e.csv", fs=360, unit="uV")).beats
    times_s = np.array([beat.time_s for beat in beats])
    early = np.diff(times_s, prepend=-1) < 0.6
    labels = [
        "early" if soon and beat.label == "N" else beat.label for beat, soon in zip(beats, early, strict=True)
    ]
    Path("e-labels.csv").write_text("time_s,label\n" + "".join(map("{},{}\n".format, times_s, labels)))
    head = '[heads.beat]\non = "beat"\nclasses = ["N", "early", "V"]\nfeatures = ["timing", "likeness"]\n'
    assert train(f'extends = "default"\n{head}data = [{{ records = ["e.csv"], fs = 360, unit = "uV" }}]') == 0
    record = ["e.csv", *FLAGS, "--model", "mine.json"]
    capsys.readouterr()
    assert main(["evaluate", *record, "--start", "0", "--no-peers", "--json", "--report", "e.html"]) == 0
    counts = json.loads(capsys.readouterr().out.splitlines()[0])["labels"]["early"]
    assert counts["reference"] >= 20 and min(counts["se"], counts["ppv"]) > 90
    assert main(["hil", *record, "--target", "rv32", "--seconds", "60", "--report", "hil.html"]) == 0
    assert main(["analyze", *record, "--annotations", "."]) == 0
    assert "early" in wfdb.rdann("e", "cardiolet").aux_note


def test_compare_gives_differences_costs_and_disagreements_and_is_a_gate(capsys, short_excerpt):
    train()
    capsys.readouterr()
    records = ["a.csv", "d.csv", *FLAGS, "--max-drop", "5"]
    assert main(["compare", "mine.json", "default", *records, "--json", "--report", "c.html"]) == 1
    found = json.loads(capsys.readouterr().out)
    lost = next(each for each in found["figures"] if each["name"] == "Pause, time Se")
    assert lost["dropped"] and lost["new"] == 0 and lost["low"] <= lost["difference"] <= lost["high"] < -80
    assert found["old"]["memory_bytes"] > found["new"]["memory_bytes"]
    assert [each["time_s"] for each in found["disagreements"]] == pytest.approx([30, 30], abs=4)
    assert ["a.csv" in each and "d.csv" not in each for each in found["warnings"]] == [True]
    assert Path("c.html").read_text().count("in the old model alone") >= 2
    assert "FAIL: Pause, episodes Se; Pause, time Se fell by over 5 points" in Path("c.html").read_text()
    assert main(["compare", "default", "mine.json", *records, "--json"]) == 0
    names = [each["name"] for each in json.loads(capsys.readouterr().out)["figures"]]
    assert names == [each["name"] for each in found["figures"]]
    assert names[:3] == ["Pause, episodes Se", "Pause, episodes +P", "Pause, time Se"]
    assert main(["compare", "default", "mine.json", "c.csv", *FLAGS, "--max-drop", "5"]) == 2


def test_the_page_of_an_evaluation_shows_where_a_kind_of_ones_own_is_wrong():
    train()
    Path("d-labels.csv").write_text("start_s,end_s,label\n30,50,pause\n80,94,pause\n")
    assert main(["evaluate", "d.csv", *FLAGS, "--model", "mine.json", "--report", "d.html"]) == 0
    titles = re.findall(r"<figcaption>\S+ at (\S+): (.*?) for (\d+) s", Path("d.html").read_text())
    assert [title[:2] for title in titles] == [("0:50.0", "false Pause"), ("1:20.0", "Pause missed")]
    assert [int(title[2]) for title in titles] == [pytest.approx(20, abs=4), 14]


def test_two_models_for_one_command_are_an_error(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["evaluate", "a.csv", "--model", "default", "--model", "deepa"])
    assert "cardiolet compare" in capsys.readouterr().err
