"""The ADS1292R's second channel. It has no FIFO, so each sample takes a callback; see docs/front-ends.md."""

from time import sleep_us, ticks_diff, ticks_us

import micropython
from machine import Pin

from cardiolet_firmware.layout import CLOCK_MASK, HALF_TICKS, INVALID_COUNT, TICKS_MASK
from cardiolet_firmware.spi_chip import CLOCK, MASK, OWN_SLOTS, RUNNING, SAMPLE, SpiChip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    ptr8 = bytearray
    ptr32 = array[int]

_RESET, _START, _STOP, _SDATAC, _RDATA, _READ, _WRITE = 0x06, 0x08, 0x0A, 0x11, 0x12, 0x20, 0x40
_ID, _CONFIG1, _CONFIG2, _LOFF, _CH1SET, _CH2SET, _RLD_SENS, _LOFF_SENS = range(8)
_RESP1, _RESP2 = 9, 10
_BYTE_US = 10  # that it takes to decode one
_MOST_GARBLED = 4  # frames in a row

# More slots of its state: when the last sample was made, the period in 1/256 us, and two counts.
_MADE_US, _PERIOD, _MISSED, _GARBLED = OWN_SLOTS, OWN_SLOTS + 1, OWN_SLOTS + 2, OWN_SLOTS + 3


@micropython.viper
def _store(state: ptr32, ring: ptr32, frame: ptr8, now_us: int) -> int:
    """The chip counts nothing, so the time since the last sample tells how many were missed."""
    clock, mask, period_us = state[CLOCK], state[MASK], state[_PERIOD] >> 8
    passed_us = ((now_us - state[_MADE_US] + HALF_TICKS) & TICKS_MASK) - HALF_TICKS
    steps = (passed_us + (period_us >> 3)) // period_us
    if steps < 1:  # the last was read so late that it was taken for this one
        steps = 0
        clock -= 1
    # Its clock may be 1.5% out, so the period is learnt, and the schedule gives way by a little more.
    delay_us, slack_us = passed_us - steps * period_us, period_us >> 5
    if steps == 1 and delay_us < slack_us and delay_us > 0 - slack_us:
        state[_PERIOD] += ((passed_us << 8) - state[_PERIOD] + 32) >> 6
    state[_MADE_US] = (now_us - (delay_us - slack_us if steps and delay_us > slack_us else 0)) & TICKS_MASK
    for _ in range(1, steps):
        ring[clock & mask] = INVALID_COUNT
        clock += 1
        state[_MISSED] += 1
    count = ((frame[7] << 16 | frame[8] << 8 | frame[9]) ^ 0x800000) - 0x800000
    if frame[1] >> 4 != 0xC:
        count = INVALID_COUNT
        state[_GARBLED] += 1
        state[_MISSED] += 1
    else:
        state[_GARBLED] = 0
        if frame[1] & 6:  # either of its electrodes is off
            count = INVALID_COUNT
    ring[clock & mask] = count
    state[CLOCK] = (clock + 1) & CLOCK_MASK
    return 0


class ADS1292R(SpiChip):
    def __init__(
        self,
        *,
        sck_pin: int,
        mosi_pin: int,
        miso_pin: int,
        cs_pin: int,
        ready_pin: int,
        reset_pin: int = -1,
        input_hz: int = 250,
        gain: int = 6,
        spi_id: int = 1,
    ) -> None:
        rates_hz, gains = (125, 250, 500, 1000), (6, 1, 2, 3, 4, 8, 12)
        if input_hz not in rates_hz or gain not in gains:
            raise ValueError("needs input_hz of 125, 250, 500 or 1000, and gain of 1, 2, 3, 4, 6, 8 or 12")
        super().__init__(input_hz, 24, 1, 1_000_000, (spi_id, sck_pin, mosi_pin, miso_pin, cs_pin))
        self.scale_uv = 2.42e6 / 8388607 / gain
        self._rate, self._channel = rates_hz.index(input_hz), gains.index(gain) << 4
        self._ready_pin, self._reset_pin = ready_pin, reset_pin
        self._state[_PERIOD] = 256_000_000 // input_hz
        # RDATA may overlap a new sample, as a late callback does. DMA wants whole words.
        self._ask_frame, self._frame, self._byte = bytearray(12), bytearray(12), bytearray(1)
        self._ask_frame[0] = _RDATA
        self._missed = 0

    def _connect(self) -> None:
        super()._connect()
        self._reset = Pin(self._reset_pin, Pin.OUT, value=1) if self._reset_pin >= 0 else None
        self._ready = Pin(self._ready_pin, Pin.IN, Pin.PULL_UP)
        self._ready.irq(self._on_ready, Pin.IRQ_FALLING)

    def _on_ready(self, _: Pin) -> None:
        # After a stall several calls are queued, and only the first finds a sample.
        if self._step == RUNNING and not self._ready():
            now_us = ticks_us()
            self._select(0)
            self._spi.write_readinto(self._ask_frame, self._frame)
            sleep_us(_BYTE_US)
            self._select(1)
            _store(self._state, self.ring, self._frame, now_us)  # type: ignore[arg-type]

    def _send(self, command: int, value: int = -1) -> int:
        """With a `value`, it is for one register. Give the last byte that came back."""
        byte = self._byte
        self._select(0)
        for place in range(1 if value < 0 else 3):
            byte[0] = value if place == 2 else 0 if place else command
            self._spi.write_readinto(byte, byte)
            sleep_us(_BYTE_US)
        self._select(1)
        sleep_us(_BYTE_US)
        return byte[0]

    def _halt(self) -> None:
        self._ready.irq(None, Pin.IRQ_FALLING)
        self._send(_STOP)

    def _set_up(self, step: int) -> int:
        if not step:
            return 50 if self.fault else 1000  # for its power-on reset; after a fault, that second has passed
        if step == 1:
            return self._configure()
        self._state[_GARBLED] = 0
        self._owed += SAMPLE // 2  # its samples start afresh, so the part of one that is owed is rounded
        self._lose()
        self._send(_START)
        self._state[_MADE_US] = ticks_us()  # type: ignore[call-overload]
        self._step = RUNNING
        return 0

    def _configure(self) -> int:
        if self._reset:
            self._reset(0)
            sleep_us(20)
            self._reset(1)
            sleep_us(100)
        self._send(_SDATAC)
        self._send(_RESET)  # the pin may be tied high
        sleep_us(100)
        self._send(_SDATAC)
        identity = self._send(_READ | _ID, 0)
        if identity in (0, 0xFF):
            return self._fail("no ADS1292R answers: check its supply, CLKSEL, RESET, MISO, CS, SCK and MOSI")
        if identity not in (0x73, 0x53):  # the second lacks only respiration
            return self._fail("the chip is no ADS1292R: check front_end, and the SPI wires")
        testing = self._testing
        config = 0xA3 if testing else 0xE0  # the reference, and the test signal or the lead-off comparators
        self._send(_WRITE | _CONFIG1, self._rate)
        self._send(_WRITE | _CONFIG2, config)
        self._send(_WRITE | _LOFF, 0xF0)  # 6 nA
        self._send(_WRITE | _CH1SET, 0x81)  # off
        self._send(_WRITE | _CH2SET, self._channel | 5 if testing else self._channel)
        self._send(_WRITE | _RLD_SENS, 0x2C)  # drive the right leg from channel 2
        self._send(_WRITE | _LOFF_SENS, 0 if testing else 0x0C)
        self._send(_WRITE | _RESP1, 0x02)
        self._send(_WRITE | _RESP2, 0x03)
        if self._send(_READ | _CONFIG2, 0) != config:
            return self._fail("the ADS1292R does not keep its settings: check its supply, MOSI and SCK")
        return 110  # for the reference

    def _read(self) -> bool:
        state = self._state
        missed = state[_MISSED]
        self.lost, self._missed = (self.lost + missed - self._missed) & CLOCK_MASK, missed
        self._owed = ticks_diff(self._then_us, state[_MADE_US]) // 100 * self._hz  # type: ignore[type-var]
        if state[CLOCK] == self._screened:
            if self._owed > self._hz * (SAMPLE // 2):
                self._fail("the ADS1292R gives no samples: check DRDY, START, CLKSEL and its supply")
            return False
        if state[_GARBLED] >= _MOST_GARBLED:
            self._fail("the ADS1292R's samples are garbled: check MISO and its supply")
        return not state[_GARBLED]
