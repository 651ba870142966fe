"""Users' own recipes and records, and their mistakes."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import wfdb

import cardiolet
from cardiolet import records
from cardiolet.cli import main
from cardiolet.model import load_model, load_recipe
from cardiolet.model.recipe import Classifier, Head, Recipe, Wavelet
from cardiolet.model.source import Source
from cardiolet.reference.features import FEATURES

pytestmark = pytest.mark.slow

MANUAL = Path(__file__).parents[3] / "docs" / "recipes.md"
RELEASED = Path(__file__).parents[1] / "released"
RECIPE = """
name = "mine"

[heads.rhythm]
on = "window"
classes = ["none", "VF"]
features = ["seven_bands", "detail_deviation", "activity"]
wavelet = "db6"
classifier = { solver = "levenberg-marquardt", activation = "sigmoid", hidden = [3] }
data = [{ records = ["ward/bed1"], leads = ["II"] }]
"""


@pytest.fixture
def folder(tmp_path):
    """A record at 250 Hz: a minute of real ECG, then a minute of a wavering 5 Hz sine that is marked VF."""
    times_s = np.arange(15000) / 250
    ecg_mv = np.interp(times_s, np.arange(21600) / 360, records.excerpt().samples[:21600] / 1000)
    signal_mv = np.append(ecg_mv, 0.5 * np.sin(2 * np.pi * 5 * times_s + 3 * np.sin(times_s)))
    ward = tmp_path / "ward"
    ward.mkdir()
    wfdb.wrsamp("bed1", 250, ["mV"], ["II"], signal_mv[:, None], fmt=["16"], write_dir=str(ward))
    wfdb.wrann("bed1", "atr", np.array([1, 15000]), ["+", "+"], aux_note=["(N", "(VF"], write_dir=str(ward))
    return tmp_path


def train(folder, text):
    (folder / "mine.toml").write_text(text)
    return main(["train", str(folder / "mine.toml"), "--out", str(folder / "mine.json")])


@pytest.mark.parametrize(
    "classifier",
    [
        '{ solver = "levenberg-marquardt", activation = "sigmoid", hidden = [3] }',
        '{ solver = "momentum", learning_rate = 0.01, codes = { none = "0", VF = "1" } }',
        '{ solver = "adam" }',
        '{ kind = "threshold" }',
    ],
)
def test_a_recipe_on_ones_own_records_raises_its_episode(classifier, folder, capsys):
    assert train(folder, re.sub(r"classifier = .*", f"classifier = {classifier}", RECIPE)) == 0
    capsys.readouterr()
    assert main(["analyze", str(folder / "ward/bed1"), "--model", str(folder / "mine.json"), "--json"]) == 0
    episodes = json.loads(capsys.readouterr().out)["episodes"]
    (fibrillation,) = (episode for episode in episodes if episode["kind"] == "VF")
    assert (fibrillation["start_s"], fibrillation["end_s"]) == pytest.approx((60, 120), abs=3)


def test_training_twice_gives_the_same_file(folder):
    models = [(train(folder, RECIPE), (folder / "mine.json").read_bytes()) for _ in range(2)]
    assert models[0] == models[1]


@pytest.mark.parametrize(
    ("right", "wrong", "named"),
    [
        ('"db6"', '"sym4"', ["heads.rhythm.wavelet", "'haar'", "'db8'"]),
        ("wavelet =", "wavlet =", ["'wavlet'", "wavelet, favour"]),
        ('"window"', '"minute"', ["heads.rhythm.on", "'beat'", "'window'"]),
        ('"seven_bands"', '"seven"', ["heads.rhythm.features", "'seven'", "seven_bands", "tv"]),
        ('"seven_bands"', '"detail_product"', ["heads.rhythm.features", 'on = "window"']),
        ('"levenberg-marquardt"', '"lm"', ["classifier.solver", "'momentum'", "'levenberg-marquardt'"]),
        ('"sigmoid"', '"tanh"', ["classifier.activation", "'relu'"]),
        ("hidden = [3]", "layers = [3]", ["heads.rhythm.classifier", "'layers'", "hidden"]),
        ("hidden = [3]", "hidden = [0]", ["classifier.hidden", "1"]),
        ("hidden = [3]", 'codes = { none = "0" }', ["classifier.codes", "none, VF"]),
        ("hidden = [3]", 'codes = { none = "0", VF = "0" }', ["codes must all differ"]),
        ("hidden = [3]", 'codes = { none = "0", VF = "10" }', ["same length"]),
        ("hidden = [3]", 'codes = { none = "0", VF = "2" }', ["classifier.codes.VF", "[01]"]),
        ('"levenberg-marquardt"', '"adam", codes = { none = "0", VF = "1" }', ["codes needs", "momentum"]),
        ("hidden = [3]", "threshold = 0.5", ['threshold needs kind = "threshold"']),
        ('wavelet = "db6"', "window_s = 60", ["heads.rhythm.window_s", "16"]),
        ('wavelet = "db6"', "favour = { VT = 1 }", ["favour", "'VT'", "none, VF"]),
        ('"VF"]', '"VT"]', ["heads.rhythm.data", "'VT'"]),
        ('"II"', '"V5"', ["V5", "II"]),
        ('"VF"]', '"VENTRICULAR"]', ["heads.rhythm", "periodicity"]),
        ('leads = ["II"]', 'only = ["AF"]', ["only needs a database"]),
        ('leads = ["II"]', 'without = ["bed9"]', ["without", "bed9"]),
        ("bed1", "bed2", ["bed2"]),
        ('name = "mine"', "name = ", ["not valid TOML", "line 2"]),
    ],
)
def test_a_mistake_gets_one_line_with_the_key_and_the_choices(right, wrong, named, folder, capsys):
    assert train(folder, RECIPE.replace(right, wrong)) == 2
    (line,) = (line for line in capsys.readouterr().err.splitlines() if not line.startswith("Training"))
    assert [part for part in named if part not in line] == [], line
    assert not (folder / "mine.json").exists()


def test_the_manual_names_every_key_and_feature():
    text = MANUAL.read_text()
    names = [name for table in (Recipe, Head, Classifier, Source) for name in table.model_fields]
    names += [name for features in FEATURES.values() for name in features]
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("name", ["arumugam2009", "deepa", "himabindu", "azzawi2013"])
def test_a_shipped_method_is_its_recipe_with_the_beats_that_it_was_released_with(name):
    model, recipe, default = load_model(name), load_recipe(name), load_model(RELEASED / "model.json")
    for head in model.recipe.heads:
        if head in recipe.heads:
            assert model.recipe.heads[head] == recipe.heads[head], "retrain it"
        else:
            assert model.networks[head] == default.networks[head], "retrain it"


def walk_through(path):
    return dict(
        re.findall(r"(?s)```(python|jinja)\n(.*?)```", path.read_text().partition("## Adding a feature")[2])
    )


def run(command, folder, **environment):
    done = subprocess.run(
        [sys.executable, "-m", "cardiolet", *command.split()],
        cwd=folder,
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    return done.returncode, done.stdout + done.stderr


def test_a_feature_written_in_a_clone_trains_and_passes_hil(folder):
    blocks = walk_through(RELEASED / "feature.md")
    for package, path, language in (
        ("host/cardiolet", "reference/features/crossings.py", "python"),
        ("codegen/cardiolet_codegen", "templates/features/crossings.py.j2", "jinja"),
    ):
        copy = shutil.copytree(MANUAL.parents[1] / package, folder / Path(package).name)
        (copy / path).write_text(blocks[language])
    (folder / "mine.toml").write_text(RECIPE.replace('"seven_bands"', '"crossings"'))
    for command in ("train mine.toml --out mine.json", "hil ward/bed1 --model mine.json --target rv32"):
        assert (done := run(command, folder))[0] == 0, done[1]


def test_a_feature_in_ones_own_folder_runs_only_when_it_is_named_or_installed(folder):
    blocks, own = walk_through(MANUAL), folder / "my_features"
    own.mkdir()
    (own / "crossings.py").write_text(blocks["python"])
    (own / "crossings.py.j2").write_text(blocks["jinja"])
    (own / "script.py").write_text("raise SystemExit('this is no feature')")
    two_takes = RECIPE.replace(
        '["ward/bed1"]', '["ward/bed1", "ward/bed1.hea"]'
    )  # so that workers need it too
    (folder / "mine.toml").write_text(two_takes.replace('"seven_bands"', '"crossings"'))
    hil = "hil ward/bed1 --model mine.json --target rv32 --seconds 20"
    assert (done := run("train mine.toml --out mine.json --features my_features", folder))[0] == 0, done[1]
    status, said = run(hil, folder)
    assert status == 2 and "needs the feature 'crossings'" in said and "--features" in said
    assert run(hil, folder, CARDIOLET_FEATURES=str(own))[0] == 0
    (folder / "mine-1.dist-info").mkdir()
    (folder / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (folder / "mine-1.dist-info/entry_points.txt").write_text("[cardiolet.features]\nmine = my_features\n")
    assert run(hil, folder)[0] == 0


@pytest.mark.parametrize("release", ["810ee0c"], indirect=True)
def test_former_names_and_a_feature_that_had_one_of_the_new_names_first_train_as_before(release, folder):
    blocks, own = walk_through(MANUAL), folder / "my_features"
    own.mkdir()
    former = {
        "python": "from cardiolet.reference.features.context import company\n"
        "from cardiolet_codegen.design import COMPANY\nassert COMPANY[3] == 'strangeness'\n",
        "jinja": '{% from "features/context.py.j2" import company %}\n',
    }
    blocks["jinja"] = blocks["jinja"].replace(
        "count = 0", "count = state[_RR_UNREST] & {{ FAMILIAR_BEATS - 32 if company.name }}"
    )
    for language, name in (("python", "mine.py"), ("jinja", "mine.py.j2")):
        (own / name).write_text(former[language] + blocks[language].replace("crossings", "recent_beats"))
    recipe = RECIPE.replace('"seven_bands", "detail_deviation", "activity"', '"recent_beats", "company"')
    (folder / "mine.toml").write_text('extends = "default"' + recipe.replace("db6", "db4"))
    release.run("train", folder / "mine.toml", "--out", folder / "old.json", "--features", own)
    for command in (
        "train mine.toml --out new.json",
        "hil ward/bed1 --model old.json --target rv32 --seconds 12",
    ):
        assert (done := run(command, folder, CARDIOLET_FEATURES=str(own)))[0] == 0, done[1]
    old, new = (load_model(folder / name) for name in ("old.json", "new.json"))
    assert (new.recipe, new.networks) == (old.recipe, old.networks)
    assert new.recipe.heads["rhythm"].features == ("own:recent_beats", "recent_beats")
    with pytest.raises(cardiolet.CardioletError, match="needs the feature 'recent_beats'"):
        old.columns("rhythm")


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("\n1 / 0", r"bad\.py, line 2: ZeroDivisionError"),
        (
            "from cardiolet.reference.features.registry import feature\n@feature('beat')\ndef timing(): ...",
            "already",
        ),
    ],
)
def test_a_feature_that_cannot_be_loaded_gets_one_line(code, cause, tmp_path):
    (tmp_path / "bad.py").write_text(code)
    (tmp_path / "bad.py.j2").touch()
    with pytest.raises(cardiolet.CardioletError, match=cause):
        cardiolet.load_features(tmp_path)


@pytest.mark.parametrize("wavelet", get_args(Wavelet))
def test_the_defaults_window_features_pass_hil_with_every_wavelet(wavelet, folder):
    """test_method_features.py does the same for all the others."""
    features = ["band_energies", "activity", "fine_activity", "periodicity", "levels", "recent_beats"]
    head = {"on": "window", "classes": ["none", "VF"], "features": features, "wavelet": wavelet}
    head |= {"classifier": {"epochs": 1}, "data": [{"records": [str(folder / "ward/bed1")]}]}
    model = cardiolet.train(Recipe.model_validate({"heads": {"rhythm": head}}))
    assert cardiolet.hil(model, records.excerpt(), "rv32", seconds=12).passed
