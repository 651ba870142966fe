"""`cardiolet budget`, and the limits that the default model must keep to."""

import json
from dataclasses import replace
from functools import cache
from unittest import mock

import numpy as np
import pytest

from cardiolet import records
from cardiolet.cli import main
from cardiolet.errors import CardioletError
from cardiolet.jobs.budget import Measured, budget, measure
from cardiolet.jobs.simulator import Simulator
from cardiolet.model import load_model
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.board import deploy, slot_files, virtual_board
from cardiolet.targets.engines import xtensa

pytestmark = pytest.mark.slow

LIMITS = {
    "instructions_per_second": 900_000,
    "longest_call_instructions": 80_000,
    "ram_bytes": 20_000,
    "memory_bytes": 120_000,
}
model = cache(load_model)


@cache
def short():
    whole = records.excerpt()
    return replace(whole, samples=whole.samples[:7200])


@pytest.fixture(autouse=True, scope="module")
def counted_once():
    """Most of these tests count the same code on the same ECG."""
    count, counts = engines.count, {}

    def remembered(engine, program, samples, *, block):
        key = engine, program, samples.tobytes(), block
        if key not in counts:
            counts[key] = count(engine, program, samples, block=block)
        return counts[key]

    with mock.patch.object(engines, "count", remembered):
        yield


def run(capsys, *arguments):
    status = main(["budget", "--seconds", "12", *arguments])
    return status, *capsys.readouterr()


@pytest.mark.parametrize("board", ["esp32", "esp32c3"])
def test_the_default_model_keeps_to_its_limits(board, require):
    require(board == "esp32c3" or engines.available("xtensa"), "no qemu-system-xtensa")
    result = budget(model(), board)
    assert result.passed
    assert all(result.basis[name] == "counted" for name in LIMITS if name != "memory_bytes")
    assert {
        name: getattr(result, name) for name in LIMITS if not 0 < getattr(result, name) <= LIMITS[name]
    } == {}


def test_json_adds_up(capsys):
    status, output, _ = run(capsys, "--board", "esp32c3", "--json")
    result = json.loads(output)
    assert (status, result["passed"], result["target"], result["seconds"]) == (0, True, "rv32", 12)
    assert {stage["name"] for stage in result["stages"]} == set(model().program.stages.values())
    assert result["instructions_per_second"] == sum(
        each["instructions_per_second"] for each in result["stages"]
    )
    whole = result["instructions_per_second"] + sum(result["bytecode"].values())
    assert result["load_percent"][1] == pytest.approx(100 * whole * 2.5 / 160e6, abs=0.01)
    files = slot_files(model().program, "esp32c3")
    assert result["native_code_bytes"] < len(files["cardiolet_model.mpy"]) < result["flash_bytes"]
    assert result["heap_bytes"] > result["ram_bytes"] + result["table_bytes"]
    assert result["memory_bytes"] > result["heap_bytes"] + result["native_code_bytes"]
    assert (
        result["standalone_instructions_per_second"]
        == whole - result["bytecode"]["protocol, with a host watching"]
    )


def test_a_kernel_that_never_ran_is_named():
    result = budget(model(), "esp32c3", [Simulator().rhythm(12, 60).recording("eleven intervals")])
    assert "atrial_inputs" in result.never_ran and "atrial_inputs" in result.notes[0]


@pytest.mark.parametrize("flag", ["--max-ram", "--max-heap", "--max-flash", "--max-load"])
def test_a_gate_fails_and_is_named(capsys, flag):
    status, output, _ = run(capsys, "--board", "esp32c6", flag, "1")
    assert status == 1
    assert output.splitlines()[-1].startswith("FAIL") and flag in output.splitlines()[-1]


def test_a_gate_passes_at_its_limit():
    needs = budget(model(), "esp32c3", [short()])
    limits = {"max_ram": needs.ram_bytes, "max_flash": needs.flash_bytes, "max_load": needs.load_percent[1]}
    assert budget(model(), "esp32c3", [short()], **limits).passed
    assert not budget(model(), "esp32c3", [short()], max_ram=needs.ram_bytes - 1).passed


def test_the_most_demanding_record_sets_the_rate():
    flat = replace(short(), samples=np.zeros(7200, np.int16))
    quiet, busy, both = (budget(model(), "esp32c3", given) for given in ([flat], [short()], [flat, short()]))
    assert quiet.instructions_per_second < busy.instructions_per_second == both.instructions_per_second


def test_without_qemu_xtensa_is_estimated_and_says_so(require, monkeypatch):
    require(engines.available("xtensa"), "no qemu-system-xtensa")
    counted = budget(model(), "esp32s3", [short()])
    monkeypatch.setattr(xtensa, "available", lambda: False)
    estimated = budget(model(), "esp32s3", [short()])
    assert (estimated.target, estimated.basis["instructions_per_second"]) == ("rv32", "estimated")
    assert "qemu-system-xtensa is missing" in estimated.notes[0]
    assert estimated.instructions_per_second == pytest.approx(counted.instructions_per_second, rel=0.1)
    assert estimated.native_code_bytes == counted.native_code_bytes


def test_portable_has_no_native_code():
    result = budget(model(), "portable", [short()])
    assert (result.native_code_bytes, result.basis["instructions_per_second"]) == (0, "estimated")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--seconds", "3"], "10 s of ECG"),
        (["nowhere.csv"], "nowhere.csv"),
        (["--board", "esp32c3", "--cpu-mhz", "240"], "choose from 80, 160"),
        (["--board", "portable", "--battery-mah", "100"], "not known"),
        (["--input-hz", "7"], "not 7"),
        (["--model", "no.json"], "no.json"),
    ],
)
def test_bad_input_gets_one_line(capsys, arguments, cause):
    status, output, complaint = run(capsys, *arguments)
    assert (status, output, complaint.count("\n")) == (2, "", 1)
    assert cause in complaint


def test_a_slow_board_fails_only_its_own_budget():
    slow = Measured("COM3", "esp32c3", 32, 80_000, 90_000, 90.0, 50_000)
    assert not budget(model(), "esp32c3", [short()], measured=slow).passed
    assert budget(model(), "esp32c6", [short()], measured=slow).passed


def test_a_port_gives_its_own_figures(capsys, require):
    require(engines.available("desktop"), "no desktop MicroPython")
    with virtual_board() as board:
        deploy(board.port, model().program)
        status, output, _ = run(capsys, "--board", "esp32c3", "--port", board.port, "--json")
        other = model().model_copy()
        other.__dict__["program"] = replace(model().program, fingerprint="0" * 16)
        with pytest.raises(CardioletError, match="cardiolet flash"):
            measure(other, board.port)
    measured = json.loads(output)["measured"]
    assert (status, measured["chip"]) == (0, "virtual")
    assert 0 < measured["mean_block_us"] <= measured["worst_block_us"]
    assert measured["free_bytes"] > 0


def test_with_a_max30003_the_whole_c3_keeps_to_its_target():
    minute = replace(short(), samples=records.excerpt().samples[:21_600])
    result = budget(model(), "esp32c3", [minute], settings=Settings(front_end="max30003"))
    assert (result.passed, result.input_hz, result.stages[0].name) == (True, 128, "resampler")
    assert result.standalone_instructions_per_second <= 1_900_000
    assert result.stages[0].instructions_per_second <= 150_000
    assert "longest call" not in [check.name for check in result.checks]  # its FIFO waits


def test_a_product_s_flags_reach_the_json(capsys, tmp_path):
    (settings := tmp_path / "settings.toml").write_text('front_end = "ads1292r"')
    flags = ["--input-hz", "500", "--cpu-mhz", "80", "--keep-free", "60000", "--battery-mah", "500"]
    status, output, _ = run(capsys, "--board", "esp32c3", "--settings", str(settings), *flags, "--json")
    result = json.loads(output)
    assert (status, result["front_end"], result["input_hz"], result["clock_hz"]) == (1, "ads1292r", 500, 80e6)
    limits = {check["name"]: check["limit"] for check in result["checks"]}
    assert (limits["heap and native code"], limits["longest call"]) == (92_000, 2)
    assert result["spare_bytes"] == 92_000 - result["memory_bytes"] < 0
    busy = result["standalone_instructions_per_second"] / 80e6
    least, most = 13 + 4 * 1.2 * busy + 0.28, 18 + 4 * 2.5 * busy + 0.28
    assert result["power"]["current_ma"] == pytest.approx([least, most], abs=0.011)
    assert result["power"]["battery_hours"] == pytest.approx([500 / least, 500 / most], rel=0.001)
    assert result["basis"]["power"] == "estimated"


def test_a_library_leaves_out_the_firmware_and_says_so(capsys, tmp_path):
    whole, alone = (budget(model(), "esp32c3", [short()], library=library) for library in (False, True))
    assert alone.watched_instructions_per_second == alone.standalone_instructions_per_second < 1_500_000
    assert alone.memory_bytes < whole.memory_bytes - 25_000
    assert [part.name for part in alone.power.parts] == ["esp32c3"]
    page = tmp_path / "page.html"
    flags = ["--library", "--battery-mah", "200", "--keep-free", "1e6", "--report", str(page)]
    status, output, _ = run(capsys, "--board", "esp32c3", *flags)
    assert status == 1 and "watching" not in output
    for text in (output, page.read_text()):
        assert all(words in text for words in ("200 mAh", "C3 Series Datasheet", "Left out", "--keep-free"))
