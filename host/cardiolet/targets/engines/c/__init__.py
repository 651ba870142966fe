"""Three ways to run the C library, all through its public `cardiolet_feed` and callbacks.

native    compiled for this machine
rv32      as RV32IMC machine code, in Unicorn
cortex-m  as Cortex-M4 machine code, in Unicorn
"""

from typing import NamedTuple

import numpy as np

from cardiolet.targets.engines.c import driver, native
from cardiolet.targets.engines.c.compilers import TARGETS, available, find
from cardiolet.targets.engines.feed import Feed
from cardiolet_codegen.tree.program import Program

__all__ = ["TARGETS", "Ran", "available", "find", "run"]


class Ran(NamedTuple):
    words: np.ndarray  # every frame's records, joined
    callbacks: list[driver.Callback]


def run(target: str, program: Program, feed: Feed) -> Ran:
    executable, setup = driver.build(target, program), driver.setup(feed)
    if target == "native":
        words, calls = native.run(executable, setup, feed)
    else:
        from cardiolet.targets.engines.c import emulated  # Unicorn is slow to import

        words, calls = emulated.run(target, executable, setup, feed)
    return Ran(words, driver.callbacks(calls))
