import json
import re
import subprocess
import sys
from dataclasses import replace
from unittest import mock
from xml.etree import ElementTree

import numpy as np
import pytest

from cardiolet import records
from cardiolet.cli import main
from cardiolet.errors import CardioletError
from cardiolet.jobs.hil import Agreement, hil, open_bench
from cardiolet.jobs.hil.pairing import pair
from cardiolet.jobs.hil.tracing import SPEED, choose_blocks
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet.model import load_model
from cardiolet.model.model import TRAINED
from cardiolet.records.physionet.locating import record_names
from cardiolet.reference.features import FEATURES
from cardiolet.reference.output import decode
from cardiolet.reports.hil_text import format_result
from cardiolet.targets import engines
from cardiolet.targets.board import Link, deploy, virtual_board
from cardiolet.targets.board.port import BAUD
from cardiolet_codegen import design
from cardiolet_firmware import packing

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def model():
    return load_model()


@pytest.fixture(scope="module")
def ecg():
    excerpt = records.excerpt()
    return replace(excerpt, samples=excerpt.between(0, 40))


@pytest.fixture(scope="module")
def csv(ecg, tmp_path_factory):
    path = tmp_path_factory.mktemp("hil") / "ecg.csv"
    np.savetxt(path, ecg.between(0, 20), "%d")
    return [str(path), "--fs", "360", "--unit", "uV"]


@pytest.fixture
def board(require):
    require(engines.available("desktop"), "no desktop MicroPython")
    with virtual_board() as board:
        yield board


def wrong_tap(program):
    """The default model's program under its own fingerprint, with one db4 tap 5% too large."""
    real = design.wavelet_taps

    def taps(name):
        low, high = real(name)
        if name == "db4":
            high[2] *= 1.05
        return low, high

    with mock.patch.object(design, "wavelet_taps", taps):
        return replace(load_model().program, fingerprint=program.fingerprint)


def wrong_scale(program):
    model = load_model()
    for row in model.networks["beat"].layers[0].weights:
        row[:] = [weight / 2 for weight in row]
    return replace(model.program, fingerprint=program.fingerprint)


FAULTS = [(wrong_tap, "db4 wavelet"), (wrong_scale, "beat scores")]


def answering(monkeypatch, change):
    """Make the rv32 target a fast stand-in, whose words pass through `change`."""
    real = engines.run

    def run(engine, *arguments, **options):
        words = real("portable", *arguments, **options)
        return words if engine == "portable" else change(words)

    monkeypatch.setattr(engines, "run", run)


@pytest.mark.parametrize(
    ("name", "target"),
    [("default", "rv32"), *((path.stem, "virtual") for path in sorted(TRAINED.glob("*.json")))],
)
def test_every_shipped_model_passes(name, target, require):
    """test_signal_path_bits.py shows that each gives the same bits on the other CPUs."""
    require(target == "rv32" or engines.available("desktop"), "no desktop MicroPython")
    with open_bench(load_model(name), target) as bench:
        result = bench.run(records.excerpt(), seconds=60).result
    assert result.passed, format_result(result)
    assert (result.target, result.samples) == (target, 21_600)
    assert result.agreement.wavelet_snr_db > 50
    assert result.agreement.labels > 30


def test_xtensa_passes(model, require):
    require(engines.available("xtensa"), "no qemu-system-xtensa")
    result = hil(model, synthetic_vf(), "xtensa")
    assert result.passed, format_result(result)


def test_a_long_hard_record_passes(model, physionet, monkeypatch):
    real = engines.run
    monkeypatch.setattr(engines, "run", lambda _, *rest, **more: real(engines.fastest(), *rest, **more))
    result = hil(model, records.read("vfdb/430", physionet, span_s=(0, 610)), "rv32")
    assert result.passed, format_result(result)


@pytest.mark.parametrize(("fault", "stage"), FAULTS)
def test_a_fault_on_the_board_fails_at_its_stage(fault, stage, board, model, ecg):
    deploy(board.port, fault(model.program))
    result = hil(model, ecg, port=board.port)
    assert result.first_divergence.name == stage
    assert result.first_difference.startswith(stage)
    assert f"FAIL: first diverging stage: {stage}" in format_result(result)


@pytest.mark.parametrize(("fault", "stage"), FAULTS)
def test_a_fault_that_the_host_shares_is_caught_by_the_floats_alone(fault, stage, ecg):
    model = load_model()
    vars(model)["program"] = fault(model.program)
    result = hil(model, ecg, "rv32", seconds=20)
    assert result.bit_exact
    assert result.first_divergence.name == stage


def test_one_value_that_is_three_steps_out_fails_with_its_time_name_and_both_values(ecg, monkeypatch):
    real = FEATURES["beat"]["timing"]

    def skewed(beats):
        columns = real(beats)
        columns["before_vs_after"] += (np.arange(len(beats.times)) == 20) * 3 / 4096
        return columns

    monkeypatch.setitem(FEATURES["beat"], "timing", skewed)
    stage = hil(load_model(), ecg, "rv32", seconds=20).first_divergence
    assert stage.name == "beat features"
    assert re.fullmatch(
        r"at 1\d\.\d+ s, timing.before_vs_after is 0.\d+ where the reference has 0.\d+", stage.note
    )


def test_columns_in_another_order_fail_by_name(ecg, monkeypatch):
    real = FEATURES["beat"]["timing"]
    monkeypatch.setitem(FEATURES["beat"], "timing", lambda beats: dict(reversed(real(beats).items())))
    note = hil(load_model(), ecg, "rv32", seconds=10).first_divergence.note
    assert note == "a column is timing.before_vs_mean where the reference has timing.deviation"


def test_one_wrong_bit_fails(model, ecg, monkeypatch):
    def flip(words):
        words[10] += 1
        return words

    answering(monkeypatch, flip)
    result = hil(model, ecg, "rv32", seconds=10)
    assert result.first_divergence.name == "front end"
    assert result.first_difference.startswith("front end: at 0.089 s, ecg.7 is")


@pytest.mark.parametrize("change", [lambda words: words[:0], lambda words: words[:-1], np.flip])
def test_silence_or_nonsense_fails_at_the_link(change, model, ecg, monkeypatch):
    answering(monkeypatch, change)
    result = hil(model, ecg, "rv32", seconds=10)
    assert result.first_divergence.name == "link"
    json.dumps(result.as_json(), allow_nan=False)


def test_a_lost_block_fails_at_the_link(board, model, ecg, monkeypatch):
    deploy(board.port, model.program)
    real, calls = packing.pack_samples, iter(range(1000))
    monkeypatch.setattr(packing, "pack_samples", lambda block: real([] if next(calls) == 20 else block))
    stage = hil(model, ecg, port=board.port).first_divergence
    assert (stage.name, stage.error) == ("link", 128)


def test_the_boards_own_alarms_must_be_the_hosts(board, model, monkeypatch):
    deploy(board.port, model.program)
    real = Link.stream

    def forgetful(*arguments, **options):
        streamed = real(*arguments, **options)
        return replace(streamed, changes=streamed.changes[:-1])

    monkeypatch.setattr(Link, "stream", forgetful)
    result = hil(model, synthetic_vf(), port=board.port)
    assert result.first_divergence.name == "alarms"
    assert "no change where the host has" in result.first_difference


@pytest.mark.parametrize("samples", [np.zeros(3600), np.full(3600, -32768), np.arange(40), np.zeros(0)])
def test_a_run_that_compared_nothing_fails(samples, model, ecg):
    result = hil(model, replace(ecg, samples=samples.astype(np.int16)), "rv32")
    assert result.first_divergence.name == "coverage"


def test_another_model_is_refused(board, model, csv, capsys):
    deploy(board.port, replace(model.program, fingerprint="0123456789abcdef"))
    assert main(["hil", *csv, "--port", board.port]) == 2
    assert "runs model 0123456789abcdef, not" in capsys.readouterr().err


def test_a_port_is_traced_at_every_stage_within_the_lines_speed(model):
    ecg = records.excerpt()
    samples = ecg.between(0, 120)
    output = decode(model.program, engines.run("portable", model.program, samples, trace=True))
    traced = choose_blocks(model.program, output, -(-len(samples) // 128))
    words = engines.run("portable", model.program, samples, trace=traced)
    assert len(words) * 40 / BAUD < 0.6 * 120 / SPEED
    assert all(traced[rows.ticks].any() for rows in output.values() if len(rows.ticks))


def test_golden_runs(csv, tmp_path, capsys):
    path = tmp_path / "golden.json"
    run = ["hil", *csv, "--target", "rv32"]
    assert main([*run, "--seconds", "0.1", "--save-golden", str(path)]) == 1
    assert not path.exists()
    assert main([*run, "--save-golden", str(path)]) == 0
    assert main([*run, "--golden", str(path)]) == 0
    assert main([*run, "--golden", str(path), "--seconds", "10"]) == 2
    assert "has no such samples" in capsys.readouterr().err

    assert re.search(r'\n +\[\d+, "N"\],\n', path.read_text())  # a line for each event
    content = json.loads(path.read_text())
    other = content["runs"][0] | {"record": "another", "sha256": "0"}
    path.write_text(json.dumps(content | {"runs": [*content["runs"], other]}))
    assert main([*run, "--golden", str(path)]) == 0
    assert "(in the golden run, and not in this one): another" in capsys.readouterr().out

    beat = next(beat for beat in content["runs"][0]["events"]["beat"] if beat[1] == "N")
    beat[1] = "V"
    path.write_text(json.dumps(content))
    assert main([*run, "--golden", str(path)]) == 1
    time = f"at {beat[0] / 360:.3f} s"
    assert f"golden run; beat: V {time} became N {time}" in capsys.readouterr().out

    for text, cause in (
        ("{", "not valid JSON"),
        ("[]", "not a golden"),
        (json.dumps(content | {"version": 2}), "version 2"),
    ):
        path.write_text(text)
        assert main([*run, "--golden", str(path)]) == 2
        assert cause in capsys.readouterr().err


def test_a_batch_goes_on_past_a_bad_file_and_junit_has_all(csv, tmp_path, capsys):
    short, junit = tmp_path / "short.csv", tmp_path / "junit.xml"
    np.savetxt(short, np.resize([0, 9, 4], 90), "%d")
    names = ["<no>\x01such", str(short), *csv]
    assert main(["hil", *names, "--target", "rv32", "--json", "--junit", str(junit)]) == 2
    lines = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    assert [(line["passed"], line["samples"], line["target"]) for line in lines] == [
        (False, 90, "rv32"),
        (True, 7200, "rv32"),
    ]
    root = ElementTree.parse(junit).getroot()
    assert (root.get("failures"), root.get("errors"), len(root)) == ("1", "1", 3)


def test_no_board_is_one_line_and_replaces_an_earlier_junit(csv, tmp_path, capsys):
    junit = tmp_path / "junit.xml"
    junit.write_text("<testsuites errors='0'/>")
    assert main(["hil", *csv, "--port", str(tmp_path / "port"), "--junit", str(junit)]) == 2
    assert capsys.readouterr().err.count("\n") == 1
    assert ElementTree.parse(junit).getroot().get("errors") == "1"


def test_a_database_stands_for_its_records(physionet, tmp_path):
    assert len(record_names(["mitdb", "cudb/cu01"], physionet)) == 49
    with pytest.raises(CardioletError, match="data get mitdb"):
        record_names(["mitdb"], tmp_path)


def test_agreement_pools_by_energy_and_count():
    total = Agreement(900, 0.5, 10, 9) + Agreement(100, 0.5, 5, 5)
    assert (total.wavelet_snr_db, total.beats, total.beats_within_one_sample) == (30, 15, 14)


def test_a_moved_beat_counts_once_and_a_missing_one_counts_too():
    pairs = pair(np.array([100, 400, 700, 1000]), np.array([101, 410, 1000, 1030]))
    assert (pairs.events, pairs.within_one_sample, pairs.unpaired_times.tolist()) == (5, 2, [700, 1030])


def run_pytest(folder, *arguments):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stdout


def test_the_fixtures_serve_a_users_own_suite(board, model, tmp_path):
    deploy(board.port, wrong_tap(model.program))
    (tmp_path / "test_mine.py").write_text(
        "def test_it(assert_hil, hil_recording): assert_hil(hil_recording)"
    )
    output = run_pytest(tmp_path, ".", "--port", board.port, "--hil-seconds", "20")
    assert "first diverging stage: db4 wavelet" in output
    assert "2 failed" in output


def test_the_plugin_is_light_and_yields_its_flag_to_another(tmp_path):
    (tmp_path / "conftest.py").write_text("def pytest_addoption(parser): parser.addoption('--port')")
    (tmp_path / "test_mine.py").write_text(
        "import sys\n"
        "def test_it(pytestconfig):\n"
        "    assert (pytestconfig.option.port, pytestconfig.option.hil_port) == ('80', None)\n"
        "    assert 'cardiolet.model' not in sys.modules\n"
    )
    assert "1 passed" in run_pytest(tmp_path, "--port=80")
