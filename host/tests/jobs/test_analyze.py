import csv
import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import wfdb

from cardiolet import records
from cardiolet.cli import main
from cardiolet.jobs.analyze import analyze
from cardiolet.model import Model, load_model
from cardiolet.records.signals.writing import annotation_file
from cardiolet.reference.findings import Episode
from cardiolet.reports.analysis_text import analysis_text
from cardiolet.targets import engines

SAMPLES = records.excerpt().samples[: 30 * 360]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Half a minute with a lead off from 12 s to 18 s."""
    monkeypatch.chdir(tmp_path)
    rows = ["!" if 12 * 360 <= number < 18 * 360 else str(value) for number, value in enumerate(SAMPLES)]
    (tmp_path / "ecg.txt").write_text("# fs = 360\necg_uv\n" + "\n".join(rows))
    return tmp_path


def run_json(capsys, *words, status=0):
    assert main(["analyze", *words, "--json"]) == status
    printed = capsys.readouterr()
    return [json.loads(line) for line in printed.out.splitlines()], printed.err


def test_json_says_what_was_read_and_found(folder, capsys):
    [result], _ = run_json(capsys, "ecg.txt")
    assert [result[key] for key in ("record", "lead", "fs_hz", "unit")] == ["ecg.txt", "ecg_uv", 360, "uv"]
    assert result["target"] == engines.fastest()
    assert 35 < len(result["beats"]) < 50
    assert not [beat for beat in result["beats"] if 12.2 < beat["time_s"] < 18]
    [episode] = [episode for episode in result["episodes"] if episode["kind"] == "LEAD_OFF"]
    assert (episode["start_s"], episode["end_s"]) == pytest.approx((12, 18), abs=1.5)


def test_text(folder, capsys):
    assert main(["analyze", "ecg.txt"]) == 0
    text = capsys.readouterr().out
    assert "0:30.0 of ecg_uv at 360 Hz, unit uv" in text
    assert "gaps take up 6.00 s" in text
    assert "LEAD_OFF" in text


def test_a_bad_file_does_not_stop_a_batch(folder, capsys):
    (folder / "bad.csv").write_text("1\n2\n3\n")
    results, errors = run_json(capsys, "bad.csv", "absent", "ecg.txt", status=2)
    assert [result["record"] for result in results] == ["ecg.txt"]
    assert [line.split(": ")[1] for line in errors.splitlines()] == ["bad.csv", "absent"]


def test_csv_and_annotations_hold_what_json_does(folder, capsys):
    (folder / "ecg.txt").rename("=1+1 ecg.txt")
    [result], _ = run_json(capsys, "=1+1 ecg.txt", "--csv", "out.csv", "--annotations", "out")
    rows = list(csv.DictReader((folder / "out.csv").read_text().splitlines()))
    beats = [{"time_s": float(row["time_s"]), "label": row["label"]} for row in rows if row["type"] == "beat"]
    assert beats == result["beats"]
    assert {row["record"] for row in rows} == {"'=1+1 ecg.txt"}
    written = wfdb.rdann("out/=1+1 ecg", "cardiolet")
    is_beat = np.isin(written.symbol, ["N", "V"])
    assert written.sample[is_beat] / written.fs == pytest.approx(
        [beat["time_s"] for beat in beats], abs=0.001
    )
    assert {"LEAD_OFF on", "LEAD_OFF off"} <= set(written.aux_note)


def test_overlapping_episodes_become_one_rhythm_at_a_time(tmp_path):
    episodes = [Episode("NOISE", 0, 1, 2), Episode("AF", 2, 9, 50), Episode("VF", 10, 15, 20)]
    (tmp_path / "r.cardiolet").write_bytes(annotation_file([], episodes, 250))
    (tmp_path / "r.hea").write_text("r 0 250 15000\n")
    rhythms = records.read_annotations("r", tmp_path, "cardiolet").rhythms
    assert rhythms == [(0, 2, "N"), (2, 10, "AFIB"), (10, 20, "VF"), (20, 50, "AFIB"), (50, 60, "N")]
    assert "NOISE on" in wfdb.rdann(str(tmp_path / "r"), "cardiolet").aux_note


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--csv", "./ecg.txt"], "would destroy"),
        (["other/ecg.csv", "--annotations", "out"], "both be written"),
    ],
)
def test_outputs_overwrite_neither_inputs_nor_each_other(folder, capsys, words, cause):
    before = (folder / "ecg.txt").read_bytes()
    assert cause in run_json(capsys, "ecg.txt", *words, status=2)[1]
    assert (folder / "ecg.txt").read_bytes() == before


def test_settings_move_the_alarm_limits(folder, capsys):
    (folder / "settings.toml").write_text("tachy_bpm = 80\n")
    for words, expected in (([], False), (["--settings", "settings.toml"], True)):
        [result], _ = run_json(capsys, "ecg.txt", *words)
        assert any(episode["kind"] == "TACHY" for episode in result["episodes"]) == expected


def test_classes_that_raise_no_episode_are_listed_as_decisions(folder):
    content = load_model().model_dump()
    name, head = next(
        (name, head) for name, head in content["recipe"]["heads"].items() if head["on"] == "window"
    )
    head["classes"] = [f"class_{number}" for number in range(len(head["classes"]))]
    head["favour"], head["data"] = {}, [{"records": ["none"]}]
    assert analyze("ecg.txt").decisions == {}
    decisions = analyze("ecg.txt", Model.model_validate(content)).decisions[name]
    assert len(decisions) > 10
    assert {decision.label for decision in decisions} <= set(head["classes"])


def test_without_a_desktop_micropython_the_emulator_runs_and_says_so(folder, capsys, monkeypatch):
    [fastest], _ = run_json(capsys, "ecg.txt")
    monkeypatch.setattr(engines, "micropython_command", lambda: None)
    assert run_json(capsys, "ecg.txt")[0] == [fastest | {"target": "rv32"}]


def test_the_summary_counts_a_lead_off_as_unread_and_not_as_a_pause(folder, capsys):
    [result], _ = run_json(capsys, "ecg.txt")
    summary = result["summary"]
    assert 6 <= summary["unread_s"] < 8 and summary["longest_pause_s"] < 1.2
    assert sum(summary["counts"].values()) == len(result["beats"])
    assert summary["sdnn_ms"] == pytest.approx(analyze("ecg.txt").summary.sdnn_ms, abs=0.001)


@pytest.mark.slow
def test_a_part_has_the_beats_and_times_of_the_whole(folder, capsys):
    [whole], _ = run_json(capsys, "ecg.txt")
    [part], _ = run_json(capsys, "ecg.txt", "--start", "0:15", "--seconds", "10", "--report", "part.html")
    assert part["beats"] == [beat for beat in whole["beats"] if 15 <= beat["time_s"] < 25]
    assert part["episodes"] == [whole["episodes"][0] | {"start_s": 15}]
    assert (part["duration_s"], part["summary"]["start_s"], part["summary"]["end_s"]) == (10, 15, 25)


def test_a_late_part_is_read_from_shortly_before_it(folder):
    np.savetxt("long.txt", records.excerpt().samples, "%d", header="fs = 360\necg_uv", comments="")
    whole, part = (
        analyze(records.excerpt()),
        analyze(records.read("long.txt", fs=360, span_s=(80, 230)), start_s=200, seconds=20),
    )
    times_s = [beat.time_s for beat in whole.beats if 200 <= beat.time_s < 220]
    assert [beat.time_s for beat in part.beats] == pytest.approx(times_s, abs=0.01)
    assert part.recording.start_s == part.summary.start_s == 200


@pytest.mark.parametrize("start", ["31", "5000"])
def test_a_part_past_the_end_is_refused(folder, capsys, start):
    assert "no samples there; it ends at 30 s" in run_json(capsys, "ecg.txt", "--start", start, status=2)[1]


@pytest.mark.parametrize("start", ["-1", "nan", "1:75", "1:2:3:4", ""])
def test_a_start_that_is_no_time_is_refused(capsys, start):
    with pytest.raises(SystemExit):
        main(["analyze", "ecg.txt", f"--start={start}"])
    assert "is not seconds from the start" in capsys.readouterr().err


def test_a_screen_gets_every_kind_of_episode_and_the_clock_time(folder):
    analysis = analyze("ecg.txt")
    episodes = [Episode("NOISE", start_s, start_s, start_s + 0.5) for start_s in range(25)]
    recording = replace(analysis.recording, began=datetime(2026, 3, 14, 23, 59, 50))
    crowded = replace(analysis, recording=recording, episodes=[*episodes, Episode("VT", 28, 29, 28.1)])
    text = analysis_text(crowded, most_episodes=5)
    assert "5 of 26 episodes" in text and "starting at 23:59:50 on Sat 2026-03-14" in text
    assert text.splitlines()[-1].split() == ["VT", "0:28.0", "0:29.0", "0:28.1", "0.1", "00:00:18"]
    assert "starting at" not in analysis_text(
        replace(crowded, recording=replace(recording, began=datetime.max))
    )
