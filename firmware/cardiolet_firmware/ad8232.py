"""The AD8232, or any amplifier, on the chip's own ADC. It owns up to every sample that was not on time.

The timer's callback only stores a reading and its time. `collect` does the rest, many samples at once.
"""

from array import array
from time import ticks_add, ticks_us

import micropython
from machine import ADC, Pin, Timer

from cardiolet_firmware.layout import (
    CLOCK_MASK,
    HALF_TICKS,
    INVALID,
    RING_SAMPLES,
    SAMPLE_RATE_HZ,
    TICKS_MASK,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    ptr16 = array[int]
    ptr32 = array[int]

READINGS = 128
_SCALE_BITS, _MV_BITS = 10, 19
_HALF_MV = 1 << (_MV_BITS - 1)
_NOMINAL_MV = 3100  # the full scale of an ADC that has no calibration

# Slots of its state.
_TAKEN, _DUE_US, _CLOCK, _LATE, _LOST, _RAILED = range(6)
_LOW_MV, _HIGH_MV, _SCALE, _SHIFT, _TO_MV, _PERIOD_US, _SPIKE = range(6, 13)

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
    """Go by the time and not by the calls, so that the sample clock survives dropped callbacks."""
    period_us, spike = state[_PERIOD_US], state[_SPIKE]
    newest = readings[0]
    count = (newest - state[_TAKEN]) & CLOCK_MASK
    if count > READINGS:
        count = READINGS
    for number in range(newest - count, newest):
        state[_TAKEN] = number + 1
        place = (number & (READINGS - 1)) << 1
        delay_us = ((readings[place + 2] - state[_DUE_US] + HALF_TICKS) & TICKS_MASK) - HALF_TICKS
        if delay_us + (period_us >> 2) < 0:
            # It was queued behind a late call, which filled its place and took it for lost.
            state[_LOST] -= int(state[_LOST] > 0)
            state[_LATE] = (state[_LATE] + 1) & CLOCK_MASK
            continue
        level_mv = ((readings[place + 1] >> state[_SHIFT]) * state[_TO_MV] + _HALF_MV) >> _MV_BITS
        # A rail is noisy, so an input that has touched one is there for as long as it stays near.
        railed, low_mv, high_mv = state[_RAILED], state[_LOW_MV], state[_HIGH_MV]
        near_mv = (high_mv - low_mv) >> 4 if railed else 0
        if level_mv > low_mv + near_mv and level_mv < high_mv - near_mv:
            railed = railed - spike if railed > spike else 0
        elif railed <= 5 * spike:
            railed += 1
        state[_RAILED] = railed
        sample = (level_mv - ((low_mv + high_mv) >> 1)) * state[_SCALE] >> _SCALE_BITS
        if sample > 32767:
            sample = 32767
        elif sample < -32767:
            sample = -32767
        if off or railed > 3 * spike:  # a clipped R wave is shorter
            sample = INVALID

        clock = state[_CLOCK]
        steps = 1
        if delay_us > period_us >> 1:
            steps = delay_us // period_us + 1
            state[_LATE] = (state[_LATE] + 1) & CLOCK_MASK
            state[_LOST] = (state[_LOST] + steps - 1) & CLOCK_MASK
            for _ in range(1, steps):
                ring[clock & (RING_SAMPLES - 1)] = INVALID
                clock += 1
        ring[clock & (RING_SAMPLES - 1)] = sample
        state[_CLOCK] = (clock + 1) & CLOCK_MASK
        # The period is up to a microsecond long, and that adds up over a stall.
        state[_DUE_US] = (state[_DUE_US] + steps * period_us - 4 * int(delay_us < 0)) & TICKS_MASK
    return state[_CLOCK]


class AD8232:
    """It takes timer 0, so there can be only one."""

    scale_uv: "float | None" = None

    def __init__(
        self,
        *,
        ecg_pin: int,
        lead_off_pins: "Sequence[int]" = (),
        input_hz: int = SAMPLE_RATE_HZ,
        gain: float = 800,
        rail_low_mv: int = 150,
        rail_high_mv: int = 2350,
    ) -> None:
        self.ring = array("h", bytes(2 * RING_SAMPLES))
        self.fault, self.calibrated = "", True
        self.late = self.lost = 0
        self.readings, self._hz, self._ecg_pin, self._lead_off_pins = (
            _readings,
            input_hz,
            ecg_pin,
            lead_off_pins,
        )
        self.pins: list[Callable[[], int]] = []
        self._timer: Timer | None = None
        self._state = state = array("i", bytes(4 * (_SPIKE + 1)))
        state[_LOW_MV], state[_HIGH_MV] = rail_low_mv, rail_high_mv
        state[_SCALE] = (1000_000 << _SCALE_BITS) // round(1000 * gain)
        state[_SHIFT], state[_TO_MV] = 3, (8 << _MV_BITS) // 1000
        state[_PERIOD_US] = -(-1000_000 // input_hz)  # a shade long; `_convert` pulls it back to the timer's
        state[_SPIKE] = input_hz // 15  # what one reading away from a rail takes off the count of those at it

    def start(self) -> None:
        global _read
        state = self._state
        try:
            adc = ADC(Pin(self._ecg_pin), atten=ADC.ATTN_11DB)
            try:
                adc.read_uv()  # the first reading sets up the calibration, which is slow
                _read = adc.read_uv
            except OSError:  # the chip's eFuses hold none
                adc.read_u16()
                _read, state[_SHIFT], state[_TO_MV] = adc.read_u16, 0, _NOMINAL_MV << (_MV_BITS - 16)
                self.calibrated = False
            self.pins = [Pin(pin, Pin.IN, Pin.PULL_DOWN) for pin in self._lead_off_pins]
            # Only once: on some releases each start leaks a reference, and the 256th stops the clock.
            self._timer = Timer(0)
            self._timer.init(freq=self._hz, callback=_tick)
            state[_DUE_US] = ticks_add(ticks_us(), state[_PERIOD_US])  # type: ignore[call-overload]
        except (AttributeError, OSError, TypeError, ValueError) as error:
            self.fault = repr(error)  # another port's ADC, or a pin that this module lacks

    def stop(self) -> None:
        if self._timer:
            self._timer.deinit()

    def collect(self) -> int:
        off, state = 0, self._state
        for pin in self.pins:
            off |= pin()
        clock = _convert(state, self.readings, self.ring, off)
        self.late, self.lost = state[_LATE], state[_LOST]
        return clock

    def wait_ms(self) -> int:
        return 1000 * READINGS // 2 // self._hz if self._hz > SAMPLE_RATE_HZ else 0
