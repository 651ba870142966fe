"""What a budget is made for, besides the model: the chip and its clock, the front end, and the firmware."""

from dataclasses import dataclass
from typing import Self

from cardiolet.errors import CardioletError
from cardiolet.jobs.budget import power
from cardiolet.model.front_ends import DEFAULT, FRONT_ENDS
from cardiolet.model.settings import Settings
from cardiolet_codegen.boards import BOARDS, Board, Capacity


@dataclass(frozen=True)
class Product:
    board: Board
    capacity: Capacity
    clock_hz: int
    settings: Settings
    library: bool

    @classmethod
    def of(cls, board: str, settings: Settings, library: bool, cpu_mhz: float | None) -> Self:
        if board not in BOARDS or not (capacity := BOARDS[board].capacity):
            choices = ", ".join(name for name, each in BOARDS.items() if each.capacity)
            raise CardioletError(f"no budget for a board named {board!r}; choose from {choices}")
        if cpu_mhz is None:
            return cls(BOARDS[board], capacity, capacity.clock_hz, settings, library)
        if (clocks := power.clocks_mhz(board)) and cpu_mhz not in clocks:
            choices = ", ".join(map(str, clocks))
            raise CardioletError(f"no budget for {board} at {cpu_mhz:g} MHz; choose from {choices}")
        if not 1 <= cpu_mhz <= 10_000:
            raise CardioletError(f"a CPU's clock is 1 to 10000 MHz, not {cpu_mhz:g}")
        return cls(BOARDS[board], capacity, round(cpu_mhz * 1e6), settings, library)

    @property
    def front_end(self) -> str | None:
        """As in `build`, a library has a driver only if the settings name one."""
        named = "front_end" in self.settings.model_fields_set
        return self.settings.front_end if named or not self.library else None

    @property
    def has_own_driver(self) -> bool:
        return self.front_end not in (None, *FRONT_ENDS)

    @property
    def takes_counts(self) -> bool:
        """A user's driver is taken to give them, which costs more than microvolts."""
        return self.front_end not in (None, DEFAULT)

    @property
    def samples_in_callbacks(self) -> bool:
        """Without a FIFO, each sample must be read before the next."""
        return self.front_end in (DEFAULT, "ads1292r")
