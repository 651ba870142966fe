"""`build`, and the settings that go into it."""

import hashlib
import json
import shutil
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest

from cardiolet.cli import main, options
from cardiolet.errors import CardioletError
from cardiolet.jobs.build import build
from cardiolet.model import load_model
from cardiolet.model.settings import CHIP_PINS, Settings, load_settings
from cardiolet.targets.board import connect
from cardiolet_codegen.tree.function import Function

pytestmark = pytest.mark.slow

ARCHITECTURES = {"esp32": 10, "esp32s3": 10, "esp32c3": 11, "esp32c6": 11, "portable": 0}


def tree(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.parametrize("board", options.BOARDS)
def test_the_manifest_lists_every_file(board, model, tmp_path):
    build(model, board, tmp_path)
    files = tree(tmp_path)
    manifest = json.loads(files.pop("manifest.json"))
    assert (manifest["board"], manifest["fingerprint"]) == (board, model.program.fingerprint)
    hashes = {path: hashlib.sha256(content).hexdigest() for path, content in files.items()}
    assert {path: entry["sha256"] for path, entry in manifest["files"].items()} == hashes
    assert files["device/cardiolet_a/cardiolet_model.mpy"][2] >> 2 == ARCHITECTURES[board]
    assert (b"@micropython.viper" in files["source/cardiolet_model.py"]) == (board != "portable")


def test_another_process_builds_the_same_bytes(model, tmp_path, monkeypatch):
    build(model, "esp32", tmp_path / "first")
    monkeypatch.setenv("CARDIOLET_CACHE", str(tmp_path / "empty"))
    command = [sys.executable, "-m", "cardiolet", "build", "--board", "esp32", "--out", "second"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "no overflow" in done.stdout
    assert tree(tmp_path / "first") == tree(tmp_path / "second")


def test_a_portable_build_runs_when_copied_to_a_board(blank_board, model, ecg, tmp_path):
    board = blank_board(heap_bytes=250_000)  # tables that were built from lists would not load in this
    build(model, "portable", tmp_path)
    shutil.copytree(tmp_path / "device", board.folder, dirs_exist_ok=True)
    board.reset()
    with connect(board.port) as link:
        assert link.hello.chip == "portable" and link.stream(ecg[:720]).samples == 720


def test_an_unproved_model_writes_nothing(model, tmp_path):
    overflow = Function("grow", "A test.", "return io[5] * io[5]")
    program = replace(model.program, kernels=(*model.program.kernels, overflow))
    with pytest.raises(CardioletError, match="cannot prove"):
        build(SimpleNamespace(at=lambda _: SimpleNamespace(program=program)), "esp32", tmp_path)
    assert tree(tmp_path) == {}


def test_weights_too_coarse_for_the_tolerance_are_refused(monkeypatch, tmp_path):
    monkeypatch.setattr("cardiolet_codegen.design.quantise._SHIFTS", range(3, 1, -1))
    with pytest.raises(CardioletError, match="too coarse for the tolerance"):
        build(load_model("himabindu"), "esp32", tmp_path)
    assert tree(tmp_path) == {}


@pytest.mark.parametrize("name", ["manifest.json", "device/main.py"])
def test_the_users_files_are_not_overwritten(name, model, tmp_path):
    (tmp_path / "device").mkdir()
    (tmp_path / name).write_text("mine")
    with pytest.raises(CardioletError, match="not from an earlier build"):
        build(model, "esp32", tmp_path)
    assert tree(tmp_path) == {name: b"mine"}


@pytest.mark.parametrize("board", [*CHIP_PINS, "portable"])
def test_the_default_pins_suit_each_chip(board):
    settings = Settings().for_board(board)
    assert settings.for_board(board) == settings and settings.alarm_limits == (40, 140, 1440)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("ecg_pin = 4", "ecg_pin: 4 is not an ADC1 pin on esp32; choose from 32, 33"),
        ("led_pin = 35", "led_pin: 35 is not a free output"),
        ("buzzer_pin = 6", "buzzer_pin: 6 is not a free output"),
        ("lead_off_pins = [1]", "lead_off_pins: 1 is not a free pin"),
        ("ecg_pin = 32", "pin 32 is already used by ecg_pin"),
        ("led_pin = true", "led_pin"),
        ("mains_hz = 55", "mains_hz: Input should be 50 or 60"),
        ("brady_bpm = 90\ntachy_bpm = 80", "brady_bpm must be below tachy_bpm"),
        ("rail_low_mv = 3000", "rail_low_mv must be below"),
        ("gain = nan", "gain"),
        ("version = 2", "version"),
        ("gian = 100", "unknown key 'gian'"),
        ("gain 100", "not valid TOML"),
    ],
)
def test_a_mistake_in_the_settings_gets_one_line(text, cause, tmp_path, capsys):
    (tmp_path / "settings.toml").write_text(text)
    arguments = ["--settings", str(tmp_path / "settings.toml"), "--out", str(tmp_path / "out")]
    assert main(["build", "--board", "esp32", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and not (tmp_path / "out").exists()


def test_the_settings_reach_the_build(model, tmp_path):
    (tmp_path / "settings.toml").write_text("mains_hz = 50\npause_s = 2.5\ngain = 1100\nbuzzer_pin = false")
    build(model, "esp32c3", tmp_path, load_settings(tmp_path / "settings.toml"))
    stored = json.loads((tmp_path / "device/cardiolet_a/settings.json").read_text())
    wanted = {
        "monitor": {
            "mains_hz": 50,
            "brady_bpm": 40,
            "tachy_bpm": 140,
            "pause_s": 2.5,
            "vt_bpm": 100,
            "vt_beats": 4,
        },
        "gain_thousandths": 1_100_000,
        "buzzer_pin": -1,
    }
    assert stored == stored | wanted | {"ecg_pin": 3}
