"""A scenario for a whole board: a signal, and what happens to its pins meanwhile."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cardiolet.jobs.hil.scenario import Scenario
from cardiolet.model.settings import Settings
from cardiolet.targets.board.simulated import messages

RATE_HZ, BATCH = 360, 64  # a board sets its outputs, and reads its other pins, once a batch of samples
SHORTEST_PRESS_S, LONG_PRESS_S = 0.3, 1.35
Span = tuple[float, float]

_CHIP_FAULTS = (
    messages.MISSING | messages.MISWIRED | messages.NO_CLOCK | messages.STUCK | messages.FROZEN
    | messages.DATA_LOW | messages.DATA_HIGH | messages.READY_CUT
)  # fmt: skip
_MAX30003_DELAYS_S = {125: 0.153, 128: 0.15, 250: 0.115, 256: 0.113, 500: 0.032, 512: 0.032}


def during(count: int, spans: Iterable[Span], late_s: float, early_s: float) -> np.ndarray:
    """Which of `count` samples lie from `late_s` after a span starts to `early_s` before it ends."""
    within = np.zeros(count, bool)
    for start_s, end_s in spans:
        within[max(round((start_s + late_s) * RATE_HZ), 0) : round((end_s - early_s) * RATE_HZ)] = True
    return within


@dataclass(frozen=True)
class BoardScenario(Scenario):
    """The circuit is the one that its settings describe."""

    pins: tuple[tuple[int, float, float], ...] = ()  # a flag of `messages`, and from when to when it is set
    commands: tuple[tuple[float, str], ...] = ()  # when a host asks to "silence" or "advise"
    railed: tuple[Span, ...] = ()  # the signal lies at a rail
    advice: tuple[str, ...] = ()  # of each analysis that is asked for
    flaws: tuple[str, ...] = ()  # of the virtual board
    power_cut: bool = False  # before the log is read
    only_for: tuple[str, ...] = ()  # the front ends that can have its fault; none stands for all
    offset_mv: float = 0  # between a chip's electrodes
    clock_error: float = 0  # the share by which a chip runs fast

    @property
    def circuit(self) -> Settings:
        return self.settings.for_board("virtual")

    @property
    def needs_simulation(self) -> bool:
        return bool(self.flaws or self.power_cut or self.only_for)

    @property
    def resamples(self) -> bool:
        return self.settings.input_hz != RATE_HZ

    @property
    def delay_s(self) -> float:
        """Of the front end's own filter, by which the board's times are late."""
        if self.settings.front_end == "max30003":
            return _MAX30003_DELAYS_S[self.settings.input_hz]
        return 1.5 / self.settings.input_hz if self.settings.front_end == "ads1292r" else 0

    @property
    def lag_s(self) -> float:
        """The most by which bursts and the resampler hold a batch back."""
        return 0.35 * self.resamples

    @property
    def chip_faults(self) -> list[Span]:
        """Those that the board must report as its own."""
        return self.spans(_CHIP_FAULTS)

    def spans(self, flags: int) -> list[Span]:
        return [(start_s, end_s) for flag, start_s, end_s in self.pins if flag & flags]

    def levels_mv(self, rate_hz: int = RATE_HZ) -> np.ndarray:
        """At the ADC's pin."""
        swing_mv = (self.recording.samples_at(rate_hz).astype(int) * round(self.circuit.gain) + 500) // 1000
        return np.clip(messages.MIDDLE_MV + swing_mv, 0, messages.FULL_SCALE_MV)

    @property
    def inputs(self) -> np.ndarray:
        """The flags that the board finds at the end of each batch."""
        flags = np.zeros(len(self.recording.samples) // BATCH + 1, int)
        for flag, start_s, end_s in self.pins:
            flags[round(start_s * RATE_HZ / BATCH) :][: round((end_s - start_s) * RATE_HZ / BATCH)] |= flag
        return flags
