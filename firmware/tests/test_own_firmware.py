"""The example of a user's own firmware, on the virtual board."""

import time
from pathlib import Path

import numpy as np
import pytest

from cardiolet.cli import main
from cardiolet.jobs.hil import board_suite, open_bench, suite
from cardiolet.model import load_model
from cardiolet.targets import engines
from cardiolet.targets.board import image, virtual_board

pytestmark = pytest.mark.slow

EXAMPLE, LAMP = Path(__file__).parents[2] / "examples/own_firmware.py", 2


@pytest.fixture
def board(require):
    """Its patient has no beats."""
    require(engines.available("desktop"), "no desktop MicroPython")
    library = image.modules(load_model().program, "virtual", library=True)
    files = {f"lib/{path}": file for path, file in library.items()} | {"main.py": EXAMPLE.read_bytes()}
    with virtual_board(signal=np.zeros(9, np.int16), speed=10, files=files) as board:
        yield board


def lit(board, times):
    deadline = time.monotonic() + 60
    while board.chip.edges.get(LAMP, 0) < times and time.monotonic() < deadline:
        time.sleep(0.02)
    return board.chip.edges.get(LAMP, 0) >= times


def test_it_monitors_passes_hil_and_then_monitors_afresh(board):
    model = load_model()
    assert lit(board, 1)
    with open_bench(model, port=board.port) as bench:
        assert bench.run(suite(model)[-1]).result.passed
        assert "only streamed samples" in bench.why_not(board_suite(model)[0])
    assert lit(board, 2)


def test_the_commands_say_what_it_cannot_do(board, tmp_path, capsys):
    assert main(["monitor", "--port", board.port]) == main(["monitor", "--port", board.port, "--log"]) == 2
    assert capsys.readouterr().err.count("firmware of its own") == 2
    assert main(["hil", "--port", board.port, "--suite", "--model", "himabindu", "--json"]) == 2
    assert "runs model" in capsys.readouterr().err
