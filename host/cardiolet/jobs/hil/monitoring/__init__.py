"""The board while it monitors: from the front end to the buzzer, the log and what a host receives.

What is expected here is restated from the manual. None of it is imported from the firmware that it tests.
"""

from cardiolet.jobs.hil.monitoring.fitting import through, unfit
from cardiolet.jobs.hil.monitoring.judging import judge_monitoring
from cardiolet.jobs.hil.monitoring.observing import (
    NO_CHIP_ON_A_PORT,
    UNTESTED_ON_A_PORT,
    on_a_port,
    on_a_virtual_board,
)
from cardiolet.jobs.hil.monitoring.scenario import BoardScenario

__all__ = [
    "NO_CHIP_ON_A_PORT",
    "UNTESTED_ON_A_PORT",
    "BoardScenario",
    "judge_monitoring",
    "on_a_port",
    "on_a_virtual_board",
    "through",
    "unfit",
]
