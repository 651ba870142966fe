"""What every command shares: help, one line for bad input, and outputs that destroy nothing."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import wfdb

from cardiolet import records
from cardiolet.cli import COMMANDS, main
from cardiolet.errors import CardioletError
from cardiolet.files import write_atomically
from cardiolet.model import load_model
from cardiolet.model.recipe import RECIPES, shipped_recipes
from cardiolet.records.physionet.databases import DATABASES

TOO_LONG = "x" * 300
OWN_RECIPE = """
[heads.rhythm]
on = "window"
classes = ["none", "VF"]
features = ["activity"]
data = [{ records = "ecg" }]
"""


def write_record(name, folder):
    signal = records.excerpt().samples[: 12 * 360, None].astype(float)
    wfdb.wrsamp(name, 360, ["uV"], ["II"], signal, fmt=["16"], write_dir=str(folder))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_record("ecg", tmp_path)
    load_model().save("model.json")
    Path("settings.toml").write_text("mains_hz = 50\n")
    Path("recipe.toml").write_bytes((RECIPES / "himabindu.toml").read_bytes())
    Path("golden.json").write_text("{}")
    Path("ecg-labels.csv").write_text("start_s,end_s,label\n")
    Path("ecg.mine").touch()
    Path("list.toml").write_text('data = [{ records = "ecg" }]')
    Path("own.toml").write_text(OWN_RECIPE)
    return tmp_path


def status(command):
    try:
        return main(shlex.split(command))
    except SystemExit as stop:
        return stop.code


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    assert status(f"{command} --help") == 0
    assert capsys.readouterr().out.startswith(f"usage: cardiolet {command}")


def test_the_help_of_train_names_every_shipped_recipe(capsys):
    status("train --help")
    assert set(shipped_recipes()) <= set(capsys.readouterr().out.replace(",", " ").split())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("bogus", "invalid choice"),
        ("data", "see `cardiolet data --help`"),
        ("analyze ecg --fs 0", "--fs: '0' is not a positive number"),
        ("evaluate ecg --start -1", "--start: '-1' is not a time"),
        ("evaluate ecg --start nan", "--start: 'nan' is not a time"),
        ("virtual-board --speed 1e308", "from 0.1 to 100"),
        ("virtual-board --baud 1", "9600 or more"),
        ("analyze ecg --csv /", "it is a folder"),
        ("analyze ecg --csv {long}", "cannot write"),
        ("analyze ecg --csv {long}/beats.csv", "cannot write"),
        ("analyze ecg --csv same --report ./same", "both be written"),
        ("analyze ecg --model model.json --csv model.json", "destroy the model"),
        ("budget --model model.json --report ./model.json", "destroy the model"),
        ("demo --model model.json --out model.json", "destroy the model"),
        ("evaluate ecg --settings settings.toml --report settings.toml", "destroy the settings"),
        ("hil ecg --golden golden.json --junit golden.json", "destroy the golden run"),
        ("hil ecg --junit new/{long}/hil.xml", "too long"),
        ("hil ecg --junit /proc/hil.xml", "cannot write"),
        ("hil ecg --report ecg.dat", "destroy the recording"),
        ("analyze ecg --report ecg-labels.csv", "destroy the labels of ecg"),
        ("evaluate ecg --annotator mine --report ecg.mine", "destroy the labels of ecg"),
        ("evaluate list.toml --report ecg-labels.csv", "destroy the labels"),
        ("evaluate list.toml --report list.toml", "destroy the input"),
        ("train own.toml --out ecg-labels.csv", "destroy the labels"),
        ("train own.toml --out ecg.dat", "destroy the recording"),
        ("train recipe.toml --out recipe.toml", "destroy the recipe"),
        ("train {long} --out new.json", "no recipe"),
        ("train himabindu --out new.json --data nowhere", "cardiolet data get"),
    ],
)
def test_bad_input_gets_one_line_and_changes_no_file(folder, capsys, command, cause):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert status(command.format(long=TOO_LONG)) == 2
    printed = capsys.readouterr()
    [line] = printed.err.splitlines()
    assert cause in line
    assert not printed.out
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
FULL = "cardiolet: cannot write to standard output: No space left on device\n"


@pytest.mark.slow
@needs_full_device
@pytest.mark.parametrize("command", ["--help", "--version", "analyze ecg ecg", "analyze ecg ecg --json"])
@pytest.mark.parametrize("buffering", [1, -1])
def test_a_full_standard_output_gets_one_line(folder, capsys, monkeypatch, command, buffering):
    with Path("/dev/full").open("w", buffering) as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        assert status(command) == 2
    assert capsys.readouterr().err == FULL


@needs_full_device
def test_python_adds_no_complaint_of_its_own_at_exit():
    program = "import sys; from cardiolet.cli import main; sys.exit(main(['--help']))"
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([sys.executable, "-c", program], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, FULL)


@pytest.mark.parametrize(
    "place", ["cardiolet.records.signals.reading.calibrate", "cardiolet.cli.analyze.run"]
)
def test_too_little_memory_gets_one_line(folder, capsys, monkeypatch, place):
    monkeypatch.setattr(place, lambda *_: np.empty(2**60, np.uint8))
    assert status("analyze ecg") == 2
    [line] = capsys.readouterr().err.splitlines()
    assert "not enough memory" in line


def test_a_golden_run_can_be_checked_and_renewed_at_once(folder):
    assert status("hil ecg --target rv32 --save-golden golden.json") == 0
    assert status("hil ecg --target rv32 --golden golden.json --save-golden golden.json") == 0


@pytest.mark.slow
def test_extreme_times_are_taken(folder, capsys):
    wfdb.wrann("ecg", "atr", np.array([360]), ["N"])
    assert status("budget ecg --board esp32c3 --seconds 1e308") == 0
    assert "12 s of ecg" in capsys.readouterr().out
    assert status("evaluate ecg --start 0.00 --no-peers") == 0


def test_analyze_takes_a_database_by_name(folder, capsys):
    (folder / "nstdb").mkdir()
    for name in DATABASES["nstdb"].records:
        write_record(name, folder / "nstdb")
    assert status("analyze nstdb --data . --json") == 0
    names = [json.loads(line)["record"] for line in capsys.readouterr().out.splitlines()]
    assert names == [f"nstdb/{name}" for name in DATABASES["nstdb"].records]


@pytest.mark.skipif(os.name != "posix", reason="needs links and named pipes")
def test_an_output_replaces_neither_a_link_nor_a_pipe(tmp_path):
    link, pipe = tmp_path / "link", tmp_path / "pipe"
    link.symlink_to("real")
    write_atomically(link, "new")
    assert link.is_symlink()
    assert (tmp_path / "real").read_text() == "new"
    os.mkfifo(pipe)
    with pytest.raises(CardioletError, match="a device or a pipe"):
        write_atomically(pipe, "new")
    assert pipe.is_fifo()
