"""Kinds of episode and their priorities are data of the model, which every layer carries."""

import pytest

import cardiolet
from cardiolet.jobs.monitor import download_log
from cardiolet.jobs.simulator import Simulator
from cardiolet.model import Model, load_model
from cardiolet.model.settings import CHIP_PINS
from cardiolet.targets.board import connect

pytestmark = pytest.mark.slow

BUZZER = CHIP_PINS["virtual"].buzzer
NOISY = Simulator().rhythm(600, 75).noise(20, 600, 500, 20, 25).recording("")


@pytest.fixture(scope="module")
def model():
    """The default, whose noise head raises a kind of its own that sounds."""
    content = load_model().model_dump()
    content["recipe"]["heads"]["noise"] |= {"classes": ("none", "TREMOR"), "favour": {}}
    content["recipe"]["heads"]["noise"]["data"] = [{"database": "cudb"}]
    content["recipe"]["priorities"] = {"TREMOR": "high", "TACHY": "silent"}
    return Model.model_validate(content)


def test_it_is_raised_as_its_twin_says(model):
    assert "TREMOR" in [each.kind for each in cardiolet.analyze(NOISY, model).episodes]
    assert cardiolet.hil(model, NOISY, "rv32", seconds=40).passed


def test_a_board_names_it_sounds_it_and_keeps_it(running_board, wait_for):
    board = running_board(signal=NOISY.samples, speed=20)
    with connect(board.port) as link:
        assert (link.hello.priorities["TREMOR"], link.hello.priorities["TACHY"]) == ("high", "silent")
        wait_for(lambda: "TREMOR" in link.watch().active and board.chip.edges.get(BUZZER, 0) > 9)
        wait_for(lambda: list(link.strips()))
    log = download_log(board.port)
    assert log.strip_of(next(each for each in log.episodes if each.kind == "TREMOR"))
