"""The SPI bus, and the wires between the board and a front end on it."""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import gc

import messages
from board_clock import faults, load, options, pass_time, start_signal, state

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

OPEN = 2  # the level of a line that nothing drives
# Far quicker than any board, so that a driver cannot lean on its interpreter for a wait.
_DRIVE_US, _LOOK_US = 1, 5

wiring: dict[str, int] = {}  # the chip's pins, once there is one
levels, listeners = bytearray([OPEN] * 41), [None] * 41  # of each pin, and last of -1, which is not fitted


def install() -> None:
    state.chip_faults = options["chip_faults"]
    if len(options["chips"]) == 1:
        _wire(next(iter(options["chips"])))


def _wire(name: str) -> None:
    wiring.update(options["chips"][name])
    gc.collect()
    state.chip = load(name).Chip()
    gc.collect()
    start_signal()


def drive(pin: int, level: int) -> bool:
    """Whether that pin leads to the chip."""
    before, levels[pin] = levels[pin], level
    if not state.chip or (pin != wiring["cs_pin"] and pin != wiring["reset_pin"]):
        return False
    if level != before and state.chip.powered():
        if pin == wiring["cs_pin"]:
            state.chip.select(not level)
        else:
            state.chip.hold_in_reset(not level)
    pass_time(_DRIVE_US)
    return True


def ready_level(pulled_up: bool) -> int:
    pass_time(_LOOK_US)
    level = state.chip.ready_level() if state.chip.powered() and not faults() & messages.READY_CUT else OPEN
    return int(pulled_up) if level == OPEN else level


class SPI:
    """A board that was given no front end gets the one whose mode is first asked for, on its default pins."""

    MSB, LSB = 0, 1

    def __init__(self, number: int, baudrate: int = 500_000, **settings: "Any") -> None:
        if number not in (1, 2):
            raise ValueError(f"SPI({number}) doesn't exist")
        self._settings = {"polarity": 0, "phase": 0, "bits": 8, "firstbit": 0}
        self._settings.update(sck=None, mosi=None, miso=None)
        self.init(baudrate, **settings)
        if options["chips"] and not state.chip:
            _wire("ads1292r" if self._mode == 1 else "max30003")

    def init(self, baudrate: int = 0, **settings: "Any") -> None:
        own = self._settings
        for key, value in settings.items():
            if key not in own:
                raise TypeError("extra keyword arguments given")
            own[key] = getattr(value, "number", value)
        self._baudrate = baudrate or self._baudrate
        self._mode = 2 * own["polarity"] + own["phase"] if own["bits"] == 8 and not own["firstbit"] else -1
        self._on = True

    def deinit(self) -> None:
        self._on = False

    def write(self, sent: bytes) -> None:
        self._transfer(len(sent), sent, None, 0)

    def readinto(self, received: bytearray, write: int = 0) -> None:
        self._transfer(len(received), None, received, write)

    def write_readinto(self, sent: bytes, received: bytearray) -> None:
        if len(sent) != len(received):
            raise ValueError("buffers must be the same length")
        self._transfer(len(sent), sent, received, 0)

    def read(self, count: int, write: int = 0) -> bytes:
        received = bytearray(count)
        self.readinto(received, write)
        return bytes(received)

    def _transfer(self, count: int, sent: bytes | None, received: bytearray | None, filler: int) -> None:
        """A line that nothing drives reads high."""
        if not self._on:
            raise OSError("transfer on deinitialized SPI")
        chip, own, flags = state.chip, self._settings, faults()
        baudrate, swapped = self._baudrate, flags & messages.MISWIRED
        clocked = chip and chip.powered() and own["sck"] == wiring["sck_pin"]
        selected = clocked and levels[wiring["cs_pin"]] == 0
        unsent = 0 if selected and own["mosi"] == wiring["mosi_pin"] and not swapped else 0xFF
        heard = selected and own["miso"] == wiring["miso_pin"] and not swapped
        high = 0 if heard and not flags & messages.DATA_HIGH else 0xFF
        kept = 0 if flags & messages.DATA_LOW else 0xFF
        # On the wrong edge, or too fast, each side catches the bit before.
        late = selected and (self._mode not in chip.MODES or baudrate > chip.FASTEST_HZ)
        byte_us, before, answer = -(-8_000_000 // baudrate), 0, 0
        for place in range(count):
            if state.now_us + byte_us < state.quiet_us:
                state.now_us += byte_us
            else:
                pass_time(byte_us, True)
            byte = (sent[place] if sent else filler) | unsent
            if late:
                answer = (answer & 1) << 8 | chip.exchange((before << 8 | byte) >> 1 & 0xFF, baudrate)
                before = byte
            elif selected:
                answer = chip.exchange(byte, baudrate)
            if received:
                received[place] = ((answer >> 1 if late else answer) | high) & kept
        if clocked:
            chip.clocked()
        pass_time(0)
