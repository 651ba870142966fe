"""Reading the front end at 360 Hz into a ring, and owning up to every sample that was not on time.

The timer's callback only stores a reading and its time. `collect` does the rest, many samples at once.
"""

from array import array
from time import ticks_add, ticks_us

import micropython
from machine import ADC, Pin, Timer

from cardiolet_firmware.bridging import bridge
from cardiolet_firmware.layout import CLOCK_MASK, INVALID, SAMPLE_RATE_HZ

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    ptr16 = array[int]
    ptr32 = array[int]

RING_SAMPLES = 2048  # also how far a watching host may fall behind

READINGS = 128
TICKS_MASK, _HALF_TICKS = (1 << 30) - 1, 1 << 29
PERIOD_US = 2778  # a shade long; `_convert` pulls the schedule back to the timer's
_RAIL_SAMPLES = 72  # a clipped R wave is shorter
_SPIKE_SAMPLES = 24  # what one reading away from the rail takes off that count
_SCALE_BITS, _MV_BITS = 10, 19
_HALF_MV = 1 << (_MV_BITS - 1)
_NOMINAL_MV = 3100  # the full scale of an ADC that has no calibration

# Slots of the sampler's state.
_TAKEN, _DUE_US, _CLOCK, _LATE, _LOST, _RAILED = range(6)
_LOW_MV, _HIGH_MV, _SCALE, _SHIFT, _TO_MV = range(6, 11)

_readings = array("i", bytes(4 + 8 * READINGS))  # their count, then a level and a time for each
_read: "Callable[[], int]"


@micropython.viper
def _tick(timer: object):  # type: ignore[no-untyped-def]
    readings = ptr32(_readings)  # type: ignore[call-overload]
    count = readings[0]
    place = (count & (READINGS - 1)) << 1
    readings[place + 1] = int(_read())
    readings[place + 2] = int(ticks_us())  # type: ignore[call-overload]
    readings[0] = (count + 1) & CLOCK_MASK


@micropython.viper
def _convert(state: ptr32, readings: ptr32, ring: ptr16, off: int) -> int:
    """Go by the time and not by the calls, so that the sample clock survives dropped callbacks.

    It stops after a reading that follows lost ones, and gives the steps to that from the last. Else 0.
    """
    newest = readings[0]
    count = (newest - state[_TAKEN]) & CLOCK_MASK
    if count > READINGS:
        count = READINGS
    for number in range(newest - count, newest):
        state[_TAKEN] = number + 1
        place = (number & (READINGS - 1)) << 1
        delay_us = ((readings[place + 2] - state[_DUE_US] + _HALF_TICKS) & TICKS_MASK) - _HALF_TICKS
        if delay_us < -PERIOD_US // 4:
            # It was queued behind a late call, which filled its place and took it for lost.
            state[_LOST] -= int(state[_LOST] > 0)
            state[_LATE] = (state[_LATE] + 1) & CLOCK_MASK
            continue
        level_mv = ((readings[place + 1] >> state[_SHIFT]) * state[_TO_MV] + _HALF_MV) >> _MV_BITS
        # A rail is noisy, so an input that has touched one is there for as long as it stays near.
        near_mv = (state[_HIGH_MV] - state[_LOW_MV]) >> 4 if state[_RAILED] else 0
        if level_mv > state[_LOW_MV] + near_mv and level_mv < state[_HIGH_MV] - near_mv:
            state[_RAILED] = state[_RAILED] - _SPIKE_SAMPLES if state[_RAILED] > _SPIKE_SAMPLES else 0
        elif state[_RAILED] <= _RAIL_SAMPLES + 2 * _SPIKE_SAMPLES:
            state[_RAILED] += 1
        sample = (level_mv - ((state[_LOW_MV] + state[_HIGH_MV]) >> 1)) * state[_SCALE] >> _SCALE_BITS
        if sample > 32767:
            sample = 32767
        elif sample < -32767:
            sample = -32767
        if off or state[_RAILED] > _RAIL_SAMPLES:
            sample = INVALID

        clock = state[_CLOCK]
        steps = 1
        if delay_us > PERIOD_US // 2:
            steps = delay_us // PERIOD_US + 1
            state[_LATE] = (state[_LATE] + 1) & CLOCK_MASK
            state[_LOST] = (state[_LOST] + steps - 1) & CLOCK_MASK
            for _ in range(1, steps):
                ring[clock & (RING_SAMPLES - 1)] = INVALID
                clock += 1
        ring[clock & (RING_SAMPLES - 1)] = sample
        state[_CLOCK] = (clock + 1) & CLOCK_MASK
        state[_DUE_US] = (state[_DUE_US] + steps * PERIOD_US - int(delay_us < 0)) & TICKS_MASK
        if steps > 1:
            return steps
    return 0


class Sampler:
    """It takes samples once it is connected, unless that leaves a `fault`."""

    def __init__(self, settings: dict) -> None:
        self.ring = array("h", bytes(2 * RING_SAMPLES))
        self.fault, self.calibrated = "", True
        self.readings, self._mains_hz = _readings, settings["monitor"]["mains_hz"]
        self.pins: list[Callable[[], int]] = []
        self._timer: Timer | None = None
        self._state = state = array("i", bytes(4 * (_TO_MV + 1)))
        state[_LOW_MV], state[_HIGH_MV] = settings["rail_low_mv"], settings["rail_high_mv"]
        state[_SCALE] = (1000_000 << _SCALE_BITS) // settings["gain_thousandths"]
        state[_SHIFT], state[_TO_MV] = 3, (8 << _MV_BITS) // 1000

    def connect(self, settings: dict) -> None:
        global _read
        state = self._state
        try:
            adc = ADC(Pin(settings["ecg_pin"]), atten=ADC.ATTN_11DB)
            try:
                adc.read_uv()  # the first reading sets up the calibration, which is slow
                _read = adc.read_uv
            except OSError:  # the chip's eFuses hold none
                adc.read_u16()
                _read, state[_SHIFT], state[_TO_MV] = adc.read_u16, 0, _NOMINAL_MV << (_MV_BITS - 16)
                self.calibrated = False
            self.pins = [Pin(pin, Pin.IN, Pin.PULL_DOWN) for pin in settings["lead_off_pins"]]
            # Only once: on some releases each start leaks a reference, and the 256th stops the clock.
            self._timer = Timer(0)
            self._timer.init(freq=SAMPLE_RATE_HZ, callback=_tick)
            state[_DUE_US] = ticks_add(ticks_us(), PERIOD_US)  # type: ignore[call-overload]
        except (AttributeError, OSError, TypeError, ValueError) as error:
            self.fault = repr(error)  # another port's ADC, or a pin that this module lacks

    def start(self, clock: int) -> None:
        """Count afresh from `clock`."""
        self.collect()
        state = self._state
        state[_CLOCK] = clock
        state[_LATE] = state[_LOST] = 0

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()

    def collect(self) -> int:
        """Put the new readings in the ring, and give its clock. It also keeps in step with the timer."""
        off = 0
        for pin in self.pins:
            off |= pin()
        while True:
            steps = _convert(self._state, self.readings, self.ring, off)
            if not steps:
                return self._state[_CLOCK]
            bridge(self.ring, self._state[_CLOCK] - 1, steps, self._mains_hz)

    def counts(self) -> tuple[int, int]:
        """Of the samples that were late, and of those that were lost."""
        return self._state[_LATE], self._state[_LOST]
