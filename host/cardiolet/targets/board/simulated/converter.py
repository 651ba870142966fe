"""What the two simulated front ends share: their power, their clock, and the faults of a converter."""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import messages
from board_clock import faults, options, state
from board_spi import listeners, wiring
from electrodes import Electrodes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NEVER_US = 1 << 60
LEADS = messages.LO_PLUS | messages.LO_MINUS
OFFSET_NV = round(1_000_000 * options["offset_mv"])  # between the electrodes
RAIL_NV = 3_000_000_000
_SPEED_PPM = round(1_000_000 * (1 + options["clock_error"]))
_NOISE_NV = 2000  # either way
_WATCH_US = 10_000  # between two looks at its power and clock, while it converts nothing


class Converter:
    """A chip adds `power_on`, `select`, `exchange`, `ready_level` and `convert`."""

    def __init__(self) -> None:
        self.electrodes, self.next_us = Electrodes(), state.now_us
        self._random, self._powered = 1, True
        self.stop_converting()

    def powered(self) -> bool:
        was, self._powered = self._powered, not faults() & messages.MISSING
        if self._powered and not was:
            self.power_on()
        return self._powered

    def wake_at(self, due_us: int) -> None:
        self.next_us = min(self.next_us, due_us)
        state.quiet_us = min(state.quiet_us, due_us)

    def clocked(self) -> None:
        """SCLK has run, whether or not the chip was selected."""

    def hold_in_reset(self, held: bool) -> None:
        """For a chip that has such a pin."""

    def watch(self) -> None:
        """For whatever goes on between conversions."""

    def start_converting(self, clock_hz: int, period_clocks: int, first_clocks: int) -> None:
        self.clock_hz, self.period_clocks, self.clocks = clock_hz, period_clocks, first_clocks
        self._from_us = state.now_us
        self._schedule()
        self.wake_at(self._due_us)

    def stop_converting(self) -> None:
        self.converting, self._due_us = False, NEVER_US

    def _schedule(self) -> None:
        nominal_us = self.clocks * 1_000_000 // self.clock_hz
        seconds_us = (
            nominal_us // _SPEED_PPM * 1_000_000
        )  # in two parts, or the product would be a long integer
        self._due_us = self._from_us + seconds_us + nominal_us % _SPEED_PPM * 1_000_000 // _SPEED_PPM
        self.converting = True

    def tick(self) -> "Any":
        """The pin whose interrupt this raises, if any."""
        powered, flags = self.powered(), faults()
        self.was_high = self.ready_level() != 0
        if powered:
            self.watch()
        if state.now_us >= self._due_us:
            self.clocks += self.period_clocks
            self._schedule()
            if powered and not flags & (messages.NO_CLOCK | messages.STUCK):
                self.convert(flags)
        self.next_us = min(self._due_us, state.now_us + _WATCH_US)
        fell = powered and self.was_high and self.ready_level() == 0
        return listeners[wiring["ready_pin"]] if fell and not flags & messages.READY_CUT else None

    def noise_nv(self) -> int:
        self._random = self._random * 48271 % 0x7FFFFFFF
        return self._random % (2 * _NOISE_NV + 1) - _NOISE_NV
