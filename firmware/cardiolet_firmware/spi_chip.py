"""What the drivers of chips on SPI share: setting up without blocking, and keeping time through faults."""

from array import array
from time import sleep_ms, ticks_add, ticks_diff, ticks_us

import micropython
from machine import SPI, Pin

from cardiolet_firmware.layout import CLOCK_MASK, INVALID_COUNT

TYPE_CHECKING = False
if TYPE_CHECKING:
    ptr32 = array[int]

SAMPLE = 10_000  # the unit of `_owed`, which makes 100 us a whole number at any rate
_RETRY_MS, _LONGEST_WAIT_MS = 1000, 180
_STOPPED = -2  # this, or RUNNING, or the next step of setting up
RUNNING = -1

# Slots of a chip's state. After a fault, the next DOUBTED samples have to show that it is gone.
CLOCK, MASK, RAIL, LAST, SAME, DOUBTED, OWN_SLOTS = range(7)


@micropython.viper
def _invalidate(state: ptr32, ring: ptr32, count: int) -> int:
    clock, mask = state[CLOCK], state[MASK]
    for place in range(clock, clock + (count if count < mask else mask + 1)):
        ring[place & mask] = INVALID_COUNT
    state[CLOCK] = (clock + count) & CLOCK_MASK
    return 0


@micropython.viper
def _screen(state: ptr32, ring: ptr32, first: int, newest: int) -> int:
    """Drop the samples at a rail. Give for how many the count has stood still, which no real input does."""
    mask, rail = state[MASK], state[RAIL]
    last, same, doubted = state[LAST], state[SAME], state[DOUBTED]
    for place in range(first, first + ((newest - first) & CLOCK_MASK)):
        count = ring[place & mask]
        if count > rail or count < 0 - rail:
            ring[place & mask] = INVALID_COUNT
            continue
        if doubted:
            ring[place & mask] = INVALID_COUNT
        if count != last:
            last = count
            same = 0
        elif same < mask:
            same += 1
    state[LAST] = last
    state[SAME] = same
    return same


class SpiChip:
    """A driver adds `_set_up` and `_read`. During a `fault`, invalid samples come by the board's clock."""

    def __init__(self, input_hz: int, bits: int, phase: int, baudrate: int, pins: tuple[int, ...]) -> None:
        """`pins` are the bus's number, SCK, MOSI, MISO and CS."""
        size = 256
        while 2 * size < 3 * input_hz:
            size *= 2
        self.ring = array("i", (INVALID_COUNT for _ in range(size)))
        self.fault, self.late, self.lost = "", 0, 0
        self._hz, self._bus, self._pins = input_hz, (phase, baudrate), pins
        self._state = array("i", (0, size - 1, 63 << (bits - 7), 0, 0, 0, 0, 0, 0, 0, 0))
        self._step, self._testing = _STOPPED, False
        self._owed = self._pause = self._screened = 0  # samples that time has passed for, and 100 us
        self._then_us = ticks_us()

    def start(self, test: bool = False) -> None:
        """It returns once the chip runs, or has a `fault`. With `test`, it measures its own square wave."""
        self.fault, self._testing, self._state[DOUBTED] = "", test, 0
        try:
            self._connect()
        except (OSError, TypeError, ValueError) as error:  # a pin that this module lacks
            self.fault = repr(error)
            return
        self._step = 0
        while self._step != RUNNING and not self.fault:
            sleep_ms(self._set_up(self._next_step()))
        self._then_us, self._owed = ticks_us(), 0

    def stop(self) -> None:
        if self._step != _STOPPED:
            self._step = _STOPPED
            self._halt()
            self._spi.deinit()

    def collect(self) -> int:
        if self._step == _STOPPED:
            return self._screened
        passed = ticks_diff(ticks_us(), self._then_us) // 100
        self._then_us = ticks_add(self._then_us, 100 * passed)  # type: ignore[assignment]
        self._owed += passed * self._hz
        state = self._state
        if self._step == RUNNING:
            measured = self._read()
            newest = state[CLOCK]
            if newest != self._screened:
                same = _screen(state, self.ring, self._screened, newest)
                if 2 * same > self._hz:
                    self._fail("the front end's samples never change: check its supply")
                elif measured and self.fault:
                    state[DOUBTED] = max(1, state[DOUBTED] - ((newest - self._screened) & CLOCK_MASK))
                    if state[DOUBTED] == 1 and 8 * same < self._hz:
                        self.fault, state[DOUBTED] = "", 0
        else:
            self._lose()
            self._pause -= passed
            if self._pause <= 0:
                self._pause = 0
                wait_ms = self._set_up(self._next_step())
                self._pause += 10 * wait_ms
            newest = state[CLOCK]
        self._screened = newest
        return newest

    def wait_ms(self) -> int:
        return max(1, min(self._pause // 10 + 1, _LONGEST_WAIT_MS)) if self._step >= 0 else 0

    def _next_step(self) -> int:
        self._step += 1
        return self._step - 1

    def _connect(self) -> None:
        bus, sck, mosi, miso, cs = self._pins
        self._select = Pin(cs, Pin.OUT, value=1)
        phase, baudrate = self._bus
        self._spi = SPI(
            bus, baudrate=baudrate, polarity=0, phase=phase, sck=Pin(sck), mosi=Pin(mosi), miso=Pin(miso)
        )

    def _fail(self, fault: str) -> int:
        """Set it up afresh in a moment."""
        self.fault, self._step, self._pause = fault, 0, 10 * _RETRY_MS
        self._state[SAME], self._state[DOUBTED] = 0, self._hz // 3
        return 0

    def _lose(self, kept: int = 0) -> None:
        """Count the samples that are owed as invalid, but for `kept` of them."""
        count = self._owed // SAMPLE - kept
        if count > 0:
            _invalidate(self._state, self.ring, count)
            self._owed -= count * SAMPLE
            self.lost = (self.lost + count) & CLOCK_MASK

    def _set_up(self, step: int) -> int:
        """Give the milliseconds until the next step. The last makes `_step` RUNNING."""
        raise NotImplementedError

    def _read(self) -> bool:
        """Whether the chip gave samples."""
        raise NotImplementedError

    def _halt(self) -> None:
        raise NotImplementedError
