import html
import http.client
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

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
from cardiolet.reports.monitor_web import serve
from cardiolet.targets import engines
from cardiolet.targets.board import LiveBeat, LiveChange, Update, deploy, virtual_board
from cardiolet_firmware.layout import CLOCK_MASK, INVALID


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


def test_the_page_answers_only_to_its_own_name_and_a_taken_port_is_an_error():
    with serve(0, "board", Timeline()) as page:
        address = urlsplit(page.url)

        def status(path, **headers):
            with closing(http.client.HTTPConnection(address.netloc)) as connection:
                connection.request("GET", path, headers=headers)
                return connection.getresponse().status

        assert [status("/"), status("/live"), status("/other"), status("/live", Host="other.test")] == [
            200,
            200,
            404,
            403,
        ]
        with pytest.raises(CardioletError, match="cannot serve"), serve(address.port, "board", Timeline()):
            pass


@pytest.fixture
def browse(require, tmp_path):
    """The page's elements, once its script has run in headless Chromium."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    require(chromium, "no chromium")
    flags = "headless disable-gpu no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def run(url, *more):
        profile = f"--user-data-dir={tmp_path / str(time.monotonic_ns())}"
        command = [chromium, *(f"--{flag}" for flag in flags.split()), profile, "--virtual-time-budget=1000"]
        done = subprocess.run(
            [*command, *more, "--dump-dom", url], capture_output=True, text=True, timeout=120
        )
        return done.stdout.partition("<script>")[0]

    return run


def test_the_page_shows_the_trace_beats_and_alarms_and_then_an_outage(board, browse):
    timeline, name = Timeline(), "<img src=x>"
    with serve(0, name, timeline) as page, closing(follow(board.port, timeline, 90)) as progresses:
        for progress in progresses:
            page.show(progress)
            if "SHOCK_ADVISED" in progress.status.active and timeline.beats:
                break
        shown = browse(page.url)
        page.show(timeline.lose("unplugged"))
        lost = browse(page.url)
    assert re.search(r'id="trace" d="([^"]*)', shown)[1].count("L") > 1000
    assert re.search(r'<text [^>]*class="[NV]">[NV]</text>', shown)
    assert '<body class="critical">' in shown
    assert "<b>SHOCK_ADVISED</b>" in shown
    assert html.escape(name) in shown
    assert '<body class="offline">' in lost
    assert '<span id="rate">--' in lost
    assert "<b>" not in lost


@pytest.mark.parametrize(("width", "rows"), [(1200, 2), (500, 3)])
def test_clicking_an_episode_draws_its_strip(width, rows, browse, monkeypatch, tmp_path):
    timeline, source = Timeline(), files("cardiolet.reports").joinpath("templates/monitor.html").read_text()
    click = "<script>setTimeout(() => document.querySelector('#episodes button').click(), 300)</script>"
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates/monitor.html").write_text(source.replace("</body>", click + "</body>"))
    monkeypatch.setattr("cardiolet.reports.monitor_web.files", lambda _: tmp_path)
    with serve(0, "board", timeline) as page:
        page.show(timeline.resume([update(0, 7200, [(3000, "N")], [("VF", True, 3600, 6120)], ("VF",))], 0))
        for first in range(7200, 72_000, 3600):  # long after the page's own trace has moved on
            page.show(timeline.add([update(first, first + 3600, active=("VF",))]))
        shown = browse(page.url, f"--window-size={width},900").partition('id="strip"')[2]
    assert shown.count("<svg") == rows
    assert "VF, raised at 0:17" in shown and ">N</text>" in shown
    assert sum(path.count("L") + 1 for path in re.findall(r'class="trace" d="([^"]*)', shown)) == 15 * 360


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


def test_the_pages_button_asks_for_an_analysis_and_shows_its_answer(board, browse, monkeypatch, tmp_path):
    timeline, source = Timeline(), files("cardiolet.reports").joinpath("templates/monitor.html").read_text()
    click = "<script>setTimeout(() => document.querySelector('#advise').click(), 300)</script>"
    (tmp_path / "templates").mkdir()
    (tmp_path / "templates/monitor.html").write_text(source.replace("</body>", click + "</body>"))
    monkeypatch.setattr("cardiolet.reports.monitor_web.files", lambda _: tmp_path)
    with (
        serve(0, "board", timeline) as page,
        closing(follow(board.port, timeline, 90, page.commands)) as progresses,
    ):
        page.show(next(progresses))
        assert 'role="status"></span>' in browse(page.url)
        page.show(next(progress for progress in progresses if timeline.advice))
        assert timeline.advice.reason in browse(page.url).partition('id="advice"')[2]


@pytest.mark.parametrize("headers", [{}, {"Origin": "http://localhost:1"}])
def test_no_other_page_can_ask_for_one(headers):
    with serve(0, "board", Timeline()) as page:
        with closing(http.client.HTTPConnection(urlsplit(page.url).netloc)) as connection:
            connection.request("POST", "/advise", headers=headers)
            assert connection.getresponse().status == 403
        assert not page.commands()
