"""The analysis on demand on a board, from the button to the log."""

import numpy as np
import pytest

from cardiolet.jobs.monitor import Timeline, download_log, follow
from cardiolet.jobs.simulator import Simulator
from cardiolet.model.settings import CHIP_PINS
from cardiolet.targets.board import connect

pytestmark = pytest.mark.slow

BUZZER = CHIP_PINS["virtual"].buzzer
SINUS, VF = (
    each.recording("").samples for each in (Simulator().rhythm(600, 75), Simulator().fibrillation(599))
)


def test_a_long_press_is_answered_with_one_beep_and_kept_with_its_strip(running_board, wait_for):
    board = running_board(signal=SINUS, speed=10)
    with connect(board.port) as link:
        wait_for(lambda: link.watch().heart_rate_bpm)
        board.press_button(2000)
        wait_for(lambda: list(link.strips()))
    assert board.chip.edges[BUZZER] == 1
    log = download_log(board.port)
    (entry,) = log.episodes
    assert (entry.kind, entry.reason) == ("ADVICE_NO_SHOCK", "organised rhythm")
    assert 7 < entry.raised_s - entry.start_s < 8
    strip = log.strip_of(entry)
    assert strip.start_s <= entry.start_s < entry.raised_s <= strip.end_s


def test_a_short_press_starts_none(running_board, wait_for):
    board = running_board(signal=SINUS, speed=10)
    with connect(board.port) as link:
        started = wait_for(lambda: link.watch().next_sample)
        board.press_button(900)
        wait_for(lambda: link.watch().next_sample > started + 15 * 360)
        assert link.episode_log() == []


@pytest.mark.parametrize(
    ("signal", "advice"), [(VF, ("shock", "VF")), (np.full(9, -32768, np.int16), ("unclear", "lead off"))]
)
def test_the_host_asks_for_one_and_gets_the_answer(signal, advice, running_board):
    timeline, asked = Timeline(), [["advise"], []]  # what is asked for before it connects is dropped
    board = running_board(signal=signal, speed=5)
    for _ in follow(board.port, timeline, 60, lambda: asked.pop() if asked else []):
        if timeline.advice:
            break
    assert (timeline.advice.advice, timeline.advice.reason) == advice
    assert not timeline.status.analysing
