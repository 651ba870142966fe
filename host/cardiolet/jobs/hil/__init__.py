"""Hardware in the loop: does a target give the host's bits, and are they close to the float reference?"""

from cardiolet.jobs.hil.bench import TARGETS, Bench, hil, open_bench
from cardiolet.jobs.hil.golden import Golden, load_golden
from cardiolet.jobs.hil.results import Agreement, Result, Run, Stage
from cardiolet.jobs.hil.scenario import Scenario
from cardiolet.jobs.hil.suite import beyond, board_suite, suite

__all__ = [
    "TARGETS",
    "Agreement",
    "Bench",
    "Golden",
    "Result",
    "Run",
    "Scenario",
    "Stage",
    "beyond",
    "board_suite",
    "hil",
    "load_golden",
    "open_bench",
    "suite",
]
