"""Models as files, the public API, and bad input to the commands that take them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import cardiolet
from cardiolet import records
from cardiolet.cli import main
from cardiolet.model import shipped_recipes
from cardiolet.records.physionet.splits import DS2


@pytest.mark.parametrize("name", shipped_recipes())
def test_a_shipped_model_was_made_by_todays_recipe_and_survives_saving(name, tmp_path):
    model, recipe = cardiolet.load_model(name), cardiolet.load_recipe(name)
    assert {head: model.recipe.heads[head] for head in recipe.heads} == recipe.heads
    model.save(tmp_path / "copy.json")
    assert cardiolet.load_model(tmp_path / "copy.json").program == model.program


def test_the_default_model_never_saw_the_test_data():
    held_out = {
        *DS2,
        "nstdb/em",
        "nstdb/118e06",
        "nstdb/118e12",
        "nstdb/119e06",
        "nstdb/119e12",
    }
    assert not held_out & set(cardiolet.load_model().records)


def shorten(model):
    model["networks"]["beat"]["layers"][0]["weights"][0].pop()


DAMAGE = {
    "has format 2": lambda model: model.update(format=2),
    "no format version": lambda model: model.pop("format"),
    "rows of": shorten,
    "lacks its recipe or its network": lambda model: model["networks"].pop("qrs"),
    "no template has a macro": lambda model: model["recipe"]["heads"]["beat"]["features"].append("charm"),
    "inputs, but its features give": lambda model: model["recipe"]["heads"]["beat"]["features"].pop(),
    "is no class name": lambda model: model["recipe"]["heads"]["shock"].update(classes=["none", "'); x('"]),
    "finite number": lambda model: model["networks"]["qrs"].update(means=[float("nan")]),
}


@pytest.mark.parametrize("message", DAMAGE)
def test_a_damaged_model_gets_one_line(message, tmp_path, capsys):
    content = cardiolet.load_model().model_dump(mode="json")
    DAMAGE[message](content)
    (tmp_path / "model.json").write_text(json.dumps(content))
    assert (
        main(
            ["build", "--board", "esp32", "--out", str(tmp_path / "out"), "--model", f"{tmp_path}/model.json"]
        )
        == 2
    )
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "content", [b"", b'{"format": 1, "reci', b"\x80\x04\x95pickle", b"[]", b"[" * 100_000]
)
def test_a_file_that_is_no_model_is_refused(content, tmp_path):
    (tmp_path / "model.json").write_bytes(content)
    with pytest.raises(cardiolet.CardioletError, match=r"model\.json"):
        cardiolet.load_model(tmp_path / "model.json")


@pytest.mark.slow
def test_training_without_data_names_the_command_and_keeps_the_old_model(tmp_path, capsys):
    (tmp_path / "model.json").write_text("old")
    assert main(["train", "--out", str(tmp_path / "model.json"), "--data", str(tmp_path)]) == 2
    assert (
        "cardiolet data get afdb challenge-2015 challenge-2017 cudb ltafdb mitdb nsrdb nstdb svdb vfdb"
        in capsys.readouterr().err
    )
    assert (tmp_path / "model.json").read_text() == "old"


def test_a_port_that_echoes_gets_one_line(tmp_path, capsys):
    (tmp_path / "ecg.txt").write_text("\n".join(map(str, records.excerpt().samples[:3600])))
    assert main(["hil", str(tmp_path / "ecg.txt"), "--fs", "360", "--port", "loop://"]) == 2
    assert "sends back what it is sent" in capsys.readouterr().err


def test_help_loads_no_scientific_library():
    script = "import sys, cardiolet.cli; cardiolet.cli._parser(['hil']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pydantic", "jinja2"} & set(loaded.split())


@pytest.mark.slow
def test_the_manuals_python_example_runs(physionet, tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[3] / "docs" / "python.md").read_text()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CARDIOLET_DATA", str(physionet))
    exec(page.split("```python\n")[1].split("```")[0], {})
    assert capsys.readouterr().out.splitlines()[-1] == "True None"
    assert (tmp_path / "esp32-build" / "manifest.json").is_file()
    assert all(f"`{name}" in page for name in cardiolet.__all__)
