"""A scenario for a whole board: a signal, and what happens to its pins meanwhile."""

from dataclasses import dataclass

import numpy as np

from cardiolet.jobs.hil.scenario import Scenario
from cardiolet.model.settings import Settings
from cardiolet.targets.board.simulated import messages

RATE_HZ, BATCH = 360, 64  # a board sets its outputs, and reads its other pins, once a batch of samples
Span = tuple[float, float]


@dataclass(frozen=True)
class BoardScenario(Scenario):
    """The circuit is the one that its settings describe."""

    pins: tuple[tuple[int, float, float], ...] = ()  # a flag of `messages`, and from when to when it is set
    commands: tuple[tuple[float, str], ...] = ()  # when a host asks to "silence" or "advise"
    railed: tuple[Span, ...] = ()  # the signal lies at a rail
    advice: tuple[str, ...] = ()  # of each analysis that is asked for
    flaws: tuple[str, ...] = ()  # of the virtual board
    power_cut: bool = False  # before the log is read

    @property
    def circuit(self) -> Settings:
        return self.settings.for_board("virtual")

    @property
    def needs_simulation(self) -> bool:
        return bool(self.flaws or self.power_cut or self.spans(messages.TIMER_STOPPED))

    def spans(self, flags: int) -> list[Span]:
        return [(start_s, end_s) for flag, start_s, end_s in self.pins if flag & flags]

    @property
    def levels_mv(self) -> np.ndarray:
        """At the ADC's pin."""
        swing_mv = (self.recording.samples.astype(int) * round(self.circuit.gain) + 500) // 1000
        return np.clip(messages.MIDDLE_MV + swing_mv, 0, messages.FULL_SCALE_MV)

    @property
    def inputs(self) -> np.ndarray:
        """The flags that the board finds at the end of each batch."""
        flags = np.zeros(len(self.recording.samples) // BATCH + 1, int)
        for flag, start_s, end_s in self.pins:
            flags[round(start_s * RATE_HZ / BATCH) :][: round((end_s - start_s) * RATE_HZ / BATCH)] |= flag
        return flags
