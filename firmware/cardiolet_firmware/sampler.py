"""Reading the front end at 360 Hz into a ring, and owning up to every sample that was not on time."""

from array import array
from time import ticks_add, ticks_diff, ticks_us

from machine import ADC, Pin, Timer
from micropython import const

from cardiolet_firmware.layout import CLOCK_MASK, INVALID, SAMPLE_RATE_HZ

RING_SAMPLES = const(2048)  # also how far a watching host may fall behind

_PERIOD_US = const(2778)  # a shade long; `_tick` pulls the schedule back to the timer's
_QUEUED_CALLBACKS = const(8)  # MicroPython drops any more
_BRIDGED_SAMPLES = const(36)  # a write to flash stalls for about this long, and must not read as a lead off
_RAIL_SAMPLES = const(72)  # a clipped R wave is shorter
_SCALE_BITS = const(10)
_MOST_COUNTED = const(0x3FF00000)  # counters stop here, short of where an integer would allocate


class Sampler:
    def __init__(self, settings: dict) -> None:
        self._adc = ADC(Pin(settings["ecg_pin"]), atten=ADC.ATTN_11DB)
        self._adc.read_uv()  # the first reading sets up the calibration, which is slow
        self._lead_off_pins = [Pin(pin, Pin.IN, Pin.PULL_DOWN) for pin in settings["lead_off_pins"]]
        self._low_mv: int = settings["rail_low_mv"]
        self._high_mv: int = settings["rail_high_mv"]
        self._middle_mv = (self._low_mv + self._high_mv) // 2
        self._scale: int = (1000_000 << _SCALE_BITS) // settings["gain_thousandths"]
        self._timer = Timer(0)
        self.ring = array("h", bytes(2 * RING_SAMPLES))
        self.clock = self.late = self.lost = self._railed = 0
        self._due_us = ticks_us()

    def start(self, clock: int) -> None:
        self.clock = clock
        self.late = self.lost = self._railed = 0
        self._due_us = ticks_add(ticks_us(), _PERIOD_US)
        self._timer.init(freq=SAMPLE_RATE_HZ, callback=self._tick)

    def idle(self) -> None:
        """Stop sampling but keep ticking. A UART's input wakes nothing, so each wait would take 10 ms."""
        self._timer.init(freq=SAMPLE_RATE_HZ, callback=lambda timer: None)

    def stop(self) -> None:
        self._timer.deinit()

    def _read(self) -> int:
        level_mv = self._adc.read_uv() // 1000
        if self._low_mv < level_mv < self._high_mv:
            self._railed = 0
        elif self._railed < _RAIL_SAMPLES:
            self._railed += 1
        else:
            return INVALID
        for pin in self._lead_off_pins:
            if pin.value():
                return INVALID
        sample_uv = (level_mv - self._middle_mv) * self._scale >> _SCALE_BITS
        return sample_uv if -32767 <= sample_uv <= 32767 else 32767 if sample_uv > 0 else -32767

    def _tick(self, timer: Timer) -> None:
        """Go by the time and not by the calls, so that the sample clock survives dropped callbacks."""
        delay_us = ticks_diff(ticks_us(), self._due_us)
        if delay_us < -_PERIOD_US // 4:
            return  # queued behind a late call, which has filled this one's place
        sample = self._read()
        missed = 0
        if delay_us < 0:
            self._due_us = ticks_add(self._due_us, -1)
        elif delay_us > _PERIOD_US // 2:
            missed = delay_us // _PERIOD_US
            overdue = (delay_us + _PERIOD_US // 2) // _PERIOD_US
            late = min(overdue, _QUEUED_CALLBACKS)
            self.late = min(self.late + late, _MOST_COUNTED)
            self.lost = min(self.lost + overdue - late, _MOST_COUNTED)
        clock = self.clock
        for _ in range(missed):
            self.ring[clock & (RING_SAMPLES - 1)] = sample if missed <= _BRIDGED_SAMPLES else INVALID
            clock += 1
        self.ring[clock & (RING_SAMPLES - 1)] = sample
        self.clock = (clock + 1) & CLOCK_MASK
        self._due_us = ticks_add(self._due_us, (missed + 1) * _PERIOD_US)
