import json
import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import wfdb

from cardiolet import records
from cardiolet.cli import main
from cardiolet.errors import CardioletError
from cardiolet.jobs.monitor import Recorder, Timeline, follow
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.model import load_model
from cardiolet.reports.monitor_text import status_line
from cardiolet.targets import engines
from cardiolet.targets.board import LiveBeat, LiveChange, Update, deploy, virtual_board
from cardiolet_firmware.layout import CLOCK_MASK, INVALID

pytestmark = pytest.mark.slow


def update(first, stop, beats=(), changes=(), active=()):
    """A board whose samples count its clock."""
    samples = (np.arange(first, stop) % 1000).astype(np.int16)
    beats, changes = [LiveBeat(*beat) for beat in beats], [LiveChange(*change) for change in changes]
    return Update(first, samples, beats, changes, 72, active, 0, 0, 0, 0, 0)


@pytest.fixture
def board(require):
    """It plays ten seconds of sinus rhythm and then VT and VF, at five times real time."""
    require(engines.available("desktop"), "no desktop MicroPython")
    with virtual_board(signal=synthetic_vf().between(20, 60), speed=5) as board:
        deploy(board.port, load_model().program)
        yield board


def until(progresses, condition):
    return next(progress for progress in progresses if condition(progress.status))


@pytest.mark.parametrize("start", [0, CLOCK_MASK - 1500])
def test_a_short_outage_repeats_nothing_and_loses_nothing(start):
    timeline, alarm = Timeline(), ("AF", True, start + 720, start + 1080)
    first = timeline.resume([update(start, start + 1800, [(start + 360, "N")], [alarm], ("AF",))], 0)
    timeline.lose("unplugged")
    assert "72" not in status_line(timeline.status)
    wrap = CLOCK_MASK + 1 if start else 0  # a new link knows nothing of the wrap
    beats = [(start - wrap + 360, "N"), (start - wrap + 2160, "V")]
    alarm = ("AF", True, alarm[2] - wrap, alarm[3] - wrap)
    second = timeline.resume([update(start - wrap + 700, start - wrap + 2520, beats, [alarm], ("AF",))], 2)
    assert (len(first.samples), len(second.samples), second.changes) == (1800, 720, [])
    assert [(beat.time_s, beat.label) for beat in timeline.beats] == [(1, "N"), (6, "V")]
    assert [(each.kind, each.start_s, each.raised_s, each.end_s) for each in timeline.episodes] == [
        ("AF", 2, 3, 7)
    ]
    assert (timeline.status.missed_s, timeline.status.restarts) == (0, 0)


def test_a_long_outage_is_a_gap_and_its_alarms_are_caught_up():
    timeline = Timeline()
    timeline.resume([update(0, 1800)], 0)
    changes = [("VT", True, 3600, 3960), ("VT", False, 7200, 7560)]
    progress = timeline.resume([update(10800, 12600, changes=changes)], 30)
    assert np.array_equal(np.flatnonzero(progress.samples == INVALID), np.arange(9000))
    assert (progress.status.time_s, progress.status.missed_s) == (35, 25)
    assert [(each.kind, each.start_s, each.end_s) for each in timeline.episodes] == [("VT", 10, 20)]


@pytest.mark.parametrize("since_boot", [360, 1900])
def test_after_a_restart_the_clock_runs_on_and_open_episodes_end(since_boot):
    timeline = Timeline()
    timeline.resume([update(0, 1800, active=("AF",))], 0)
    progress = timeline.resume([update(0, since_boot, [(since_boot - 180, "N")])], 60)
    assert (progress.status.time_s, progress.status.restarts, timeline.beats[0].time_s) == (65, 1, 64.5)
    assert [(each.kind, each.end_s) for each in timeline.episodes] == [("AF", 5)]


def test_a_record_holds_the_samples_gaps_beats_and_rhythms(tmp_path):
    timeline, sent = Timeline(), []
    with Recorder(tmp_path / "night.hea", timeline) as recorder:
        for each, absent_s in (
            (update(0, 1800, [(360, "N")]), 0),
            (update(3600, 5400, [(4000, "V")], [("VF", True, 4500, 5000)], ("VF",)), 10),
        ):
            sent.append(timeline.resume([each], absent_s).samples)
            recorder.add(sent[-1])
    record = wfdb.rdrecord(tmp_path / "night", physical=False)
    assert np.array_equal(record.d_signal[:, 0], np.concatenate(sent))
    assert (record.fs, record.checksum[0] % 65536) == (360, record.calc_checksum()[0])
    assert np.isnan(record.dac()[1800:3600]).all()
    marks = wfdb.rdann(str(tmp_path / "night"), "cardiolet")
    assert list(zip(marks.sample, marks.symbol, marks.aux_note, strict=True))[1:4] == [
        (360, "N", ""),
        (4000, "V", ""),
        (4500, "+", "(VF"),
    ]
    for name, cause in (("night", "exists"), ("two words", "letters, digits")):
        with pytest.raises(CardioletError, match=cause):
            Recorder(tmp_path / name, timeline)


def test_it_follows_a_board_through_an_unplug_and_a_reset_and_gets_its_log(board, tmp_path, capsys):
    timeline = Timeline()
    with closing(follow(board.port, timeline, 90)) as progresses:
        until(progresses, lambda status: "SHOCK_ADVISED" in status.active)
        board.unplug()
        assert until(progresses, lambda status: status.outage).status.active == ()
        board.plug_in()
        before = until(progresses, lambda status: not status.outage).status
        board.reset()
        after = until(progresses, lambda status: status.restarts > before.restarts).status
    assert after.time_s > before.time_s
    assert np.all(np.diff([beat.time_s for beat in timeline.beats]) > 0)

    assert main(["monitor", "--port", board.port, "--log", str(tmp_path / "log.csv"), "--json"]) == 0
    assert "SHOCK_ADVISED" in [json.loads(line)["kind"] for line in capsys.readouterr().out.splitlines()]
    assert ",SHOCK_ADVISED," in (tmp_path / "log.csv").read_text()


@pytest.mark.parametrize(("ending", "status"), [("SIGKILL", -9), ("SIGTERM", 0)])
def test_a_killed_monitor_leaves_a_record(ending, status, board, tmp_path):
    command = [
        sys.executable,
        "-m",
        "cardiolet",
        "monitor",
        "--port",
        board.port,
        "--json",
        "--seconds",
        "90",
    ]
    with subprocess.Popen([*command, "--record", tmp_path / "run"], stdout=subprocess.PIPE) as process:
        for line in process.stdout:
            shown_s = json.loads(line)["time_s"]
            if shown_s > 10 and (tmp_path / "run.cardiolet").exists():
                break
        process.send_signal(getattr(signal, ending))
        process.communicate()
    assert process.returncode == status
    recording = records.read(str(tmp_path / "run"))
    assert recording.duration_s >= shown_s - 0.001
    assert 800 < np.ptp(recording.samples[recording.samples != INVALID]) < 3000
    assert wfdb.rdann(str(tmp_path / "run"), "cardiolet").fs == 360


def test_no_board_is_one_line_and_leaves_no_record(tmp_path, capsys):
    assert main(["monitor", "--port", str(tmp_path / "port"), "--record", str(tmp_path / "run")]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_the_log_comes_with_its_strips_as_records_and_as_a_page(board, tmp_path, capsys):
    with closing(follow(board.port, Timeline(), 90)) as progresses:
        until(progresses, lambda status: list(board.folder.glob("cardiolet_strips/[0-9]*")))
    command = ["monitor", "--port", board.port, "--log", str(tmp_path / "log.csv"), "--json"]
    assert main([*command, "--report", str(tmp_path / "log.html")]) == 0
    episode = next(each for each in map(json.loads, capsys.readouterr().out.splitlines()) if each["strip"])
    assert Path(episode["strip"]).parent == tmp_path / "log_strips"
    assert "(VT" in wfdb.rdann(episode["strip"], "cardiolet").aux_note
    assert records.read(episode["strip"]).duration_s > episode["raised_s"] - episode["start_s"] + 8
    assert "data:image/svg+xml" in (tmp_path / "log.html").read_text()

    Path(episode["strip"] + ".dat").write_bytes(b"another board's")
    assert main(command) == 0
    assert Path(episode["strip"] + ".dat").read_bytes() == b"another board's"
    assert episode["strip"] + "_2" in capsys.readouterr().out


def test_keys_silence_the_board_and_start_an_analysis(require):
    require(engines.available("desktop"), "no desktop MicroPython")
    ours, theirs = os.openpty()
    claim = "import fcntl, termios, cardiolet.cli as cli; fcntl.ioctl(0, termios.TIOCSCTTY); cli.main()"
    with virtual_board(speed=3) as board:
        deploy(board.port, load_model().program)
        command = [sys.executable, "-c", claim, "monitor", "--port", board.port, "--seconds", "40"]
        with subprocess.Popen(
            command, stdin=theirs, stdout=subprocess.PIPE, text=True, start_new_session=True
        ) as watching:
            assert any("ALARM LEAD_OFF" in line for line in watching.stdout)
            os.write(ours, b"s")
            assert any("the sound is paused" in line for line in watching.stdout)
            os.write(ours, b"a")
            assert any("unclear" in line.lower() for line in watching.stdout)
            watching.terminate()
    os.close(ours)
    os.close(theirs)
