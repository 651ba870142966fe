"""docs/tutorial.md, command by command."""

import re
import runpy
import shlex
from pathlib import Path

import joblib
import pytest

from cardiolet import records
from cardiolet.cli import main
from cardiolet.reports.monitor_web import LivePage
from cardiolet.targets import engines
from cardiolet.targets.board import virtual_board

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]


def test_a_new_alarm_goes_from_label_files_to_the_live_page_and_the_log(
    physionet, require, tmp_path, monkeypatch, capsys, short_excerpt
):
    require(engines.available("desktop"), "no desktop MicroPython")
    text = (ROOT / "docs/tutorial.md").read_text()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CARDIOLET_DATA", str(physionet))
    runpy.run_path(ROOT / "examples/make_ward.py")
    Path("ward.toml").write_text(re.search(r"(?s)```toml\n(.*?)```", text)[1])
    shown, show = set(), LivePage.show

    def note_what_is_shown(page, progress):
        show(page, progress)
        shown.update(
            (each["kind"], page.view()["priorities"][each["kind"]]) for each in page.view()["episodes"]
        )

    monkeypatch.setattr(LivePage, "show", note_what_is_shown)
    printed = {}
    with (
        virtual_board(signal=records.read("bed5.csv", fs=360).samples, speed=10) as board,
        joblib.parallel_config("sequential"),  # each worker would import and compile all over again
    ):
        for command in re.findall(r"(?m)^cardiolet (.*)", text):
            assert (
                main(shlex.split(command.replace("PORT", board.port).replace("--seconds 25", "--seconds 8")))
                == 0
            ), capsys.readouterr()
            printed[command.split()[0]] = capsys.readouterr().out
    assert "Warning" not in printed["train"] + printed["flash"]
    assert re.search(r"all +BIGEMINY +46 ", printed["evaluate"]) and "*" not in printed["evaluate"]
    assert "PASS" in printed["compare"] and "haar low-pass" in printed["inspect"]
    assert ("BIGEMINY", "medium") in shown and "BIGEMINY" in printed["monitor"]
    assert list(Path("cardiolet_strips").glob("*_BIGEMINY.hea"))
