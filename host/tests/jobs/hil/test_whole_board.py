"""The suite's scenarios for a board that monitors. Each planted bug must fail at its own stage."""

import pytest

from cardiolet.jobs.hil import board_suite, open_bench
from cardiolet.jobs.hil.monitoring import judge_monitoring, on_a_virtual_board
from cardiolet.jobs.monitor import download_log
from cardiolet.model import load_model
from cardiolet.reports.hil_text import format_result
from cardiolet.targets import engines
from cardiolet.targets.board import image, virtual_board

pytestmark = pytest.mark.slow

ASYSTOLE = "monitoring asystole, and the button"


@pytest.fixture(scope="module")
def model(require):
    require(engines.available("desktop"), "no desktop MicroPython")
    return load_model()


def scenario(model, start):
    return next(each for each in board_suite(model) if each.name.startswith(start))


@pytest.mark.parametrize(
    ("bug", "name", "stage"),
    [
        (("ad8232", "off |= pin()", "off |= 1 - pin()"), "monitoring real", "monitored samples"),
        (("ad8232", "(1000_000 <<", "(100_000 <<"), "monitoring real", "monitored samples"),
        (
            ("bridging", "ring[last & mask], _LOUDEST", "ring[last & mask], 0"),
            "monitoring asystole under 50",
            "known answer",
        ),
        (("monitor", "start < words:", "start < words - 6:"), "monitoring real", "monitored beats"),
        (("indicators", "audible & LETHAL", "audible & 15"), ASYSTOLE, "buzzer"),
        (("indicators", "beat or active != 0", "beat"), ASYSTOLE, "light"),
        (("monitoring", "= 120 *", "= 110 *"), ASYSTOLE, "button"),
        (("episode_log", "else 0, active, time, now", "else 0, active, now, now"), ASYSTOLE, "log"),
        (("strips", "total >> 2", "total >> 4"), ASYSTOLE, "strips"),
        (
            ("app", "if wait_ms and self._watchdog", "if self._watchdog"),
            "monitoring with a timer",
            "watchdog",
        ),
    ],
    ids=lambda each: each[0] if isinstance(each, tuple) else "",
)
def test_a_bug_in_the_firmware_fails_its_stage(bug, name, stage, model, plant):
    plant(*bug)
    played = scenario(model, name)
    stages, _, _ = judge_monitoring(model, played, on_a_virtual_board(model, played))
    assert next(each.name for each in stages if not each.passed) == stage


def test_on_a_port_it_says_what_is_untested_and_leaves_the_log_alone(model):
    with virtual_board(files=image.board_files(model.program, "virtual")) as board:
        with open_bench(model, port=board.port) as bench:
            runnable = [each for each in board_suite(model) if not bench.why_not(each)]
            results = [bench.run(each).result for each in runnable]
        log = download_log(board.port)
    assert len(results) == len(board_suite(model)) - 3
    for result in results:
        assert result.passed, format_result(result)
        assert "leaves untested" in result.notes[0]
    assert not log.strips and {each.kind for each in log.episodes} <= {"LEAD_OFF"}


def test_on_a_port_a_silent_buzzer_fails(model, plant):
    plant("indicators", "self.buzzer(sound)", "self.buzzer(False)")
    with (
        virtual_board(files=image.board_files(model.program, "virtual")) as board,
        open_bench(model, port=board.port) as bench,
    ):
        assert bench.run(scenario(model, ASYSTOLE)).result.first_divergence.name == "buzzer"
