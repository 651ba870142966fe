"""The MAX30003, read in bursts from its FIFO. It needs no timer and no interrupt; see docs/front-ends.md."""

from time import ticks_diff, ticks_us

import micropython

from cardiolet_firmware.layout import CLOCK_MASK, INVALID_COUNT
from cardiolet_firmware.spi_chip import CLOCK, MASK, RUNNING, SAMPLE, SpiChip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    ptr8 = bytearray
    ptr32 = array[int]

_STATUS, _EN_INT, _MNGR_INT, _MNGR_DYN, _SW_RST, _SYNCH, _FIFO_RST = 0x01, 0x02, 0x04, 0x05, 0x08, 0x09, 0x0A
_INFO, _CNFG_GEN, _CNFG_CAL, _CNFG_EMUX, _CNFG_ECG = 0x0F, 0x10, 0x12, 0x14, 0x15
_READ_BURST = 0x41
_FILLED, _OVERFLOWED, _LEAD_OFF = 0x80, 0x40, 0x10  # in the first byte of STATUS
_UNLOCKED = 0x01  # in its second
_FAST, _LAST_WORD, _EMPTY, _OVERFLOW = 1, 2, 6, 7  # a word's tag
_LOCK_MS, _LOCK_TRIES = 50, 20
_NO_CLOCK = "the MAX30003 has no clock: check for 32.768 kHz at FCLK"


@micropython.viper
def _unpack(burst: ptr8, ring: ptr32, state: ptr32, size_and_off: int) -> int:
    """Give the last word's tag. It stops at one that holds no sample."""
    clock, mask, tag = state[CLOCK], state[MASK], 0
    dropped = size_and_off & 1
    place = 1
    while place < size_and_off >> 1:
        word = burst[place] << 16 | burst[place + 1] << 8 | burst[place + 2]
        tag = word >> 3 & 7
        if tag > 3:
            break
        ring[clock & mask] = INVALID_COUNT if dropped | tag & _FAST else (word >> 6 ^ 0x20000) - 0x20000
        clock += 1
        place += 3
    state[CLOCK] = clock & CLOCK_MASK
    return tag


class MAX30003(SpiChip):
    def __init__(
        self,
        *,
        sck_pin: int,
        mosi_pin: int,
        miso_pin: int,
        cs_pin: int,
        input_hz: int = 128,
        gain: int = 20,
        spi_id: int = 1,
    ) -> None:
        rates_hz, gains = (512, 500, 256, 250, 128, 125), (20, 40, 80, 160)
        if input_hz not in rates_hz or gain not in gains:
            raise ValueError(
                "needs input_hz of 125, 128, 250, 256, 500 or 512, and gain of 20, 40, 80 or 160"
            )
        super().__init__(input_hz, 18, 0, 4_000_000, (spi_id, sck_pin, mosi_pin, miso_pin, cs_pin))
        self.scale_uv = 1e6 / 131072 / gain
        rate = rates_hz.index(input_hz)
        self._general = (rate & 1) << 20 | 0x080017  # ECG on, and both inputs biased through 100 megohms
        self._channel = rate >> 1 << 22 | gains.index(gain) << 16 | (0x1000 if input_hz < 250 else 0x2000)
        # Of the FIFO's 32 words. 23 make a batch for the firmware, and leave 70 ms to come for them.
        self._words = 23 if input_hz < 250 else 16
        self._burst, self._ask_burst = bytearray(1 + 3 * self._words), bytearray(1 + 3 * self._words)
        self._ask_burst[0] = _READ_BURST
        self._ask, self._answer = bytearray(4), bytearray(4)
        self._ask_status = bytes((_STATUS << 1 | 1, 0, 0, 0))
        self._early = 0  # by how much `_owed` was ahead of a FIFO that had not filled

    def wait_ms(self) -> int:
        if self._step != RUNNING:
            return SpiChip.wait_ms(self)
        due = (self._words * SAMPLE + SAMPLE // 2 + self._early - self._owed) * 100 // self._hz
        due -= ticks_diff(ticks_us(), self._then_us)
        return due // 1000 + 1 if due > 0 else 1

    def _exchange(self, sent: bytes | bytearray, received: bytearray) -> None:
        self._select(0)
        self._spi.write_readinto(sent, received)
        self._select(1)

    def _register(self, address: int, value: int = -1) -> int:
        """Write it, or with no value read it."""
        ask, answer = self._ask, self._answer
        ask[0] = address << 1 | (value < 0)
        for place in range(1, 4):
            ask[place] = max(value, 0) >> (24 - 8 * place) & 0xFF
        self._exchange(ask, answer)
        return answer[1] << 16 | answer[2] << 8 | answer[3]

    def _halt(self) -> None:
        self._register(_SW_RST, 0)

    def _set_up(self, step: int) -> int:
        if not step:
            self._halt()
            return 10
        if step == 1:
            return self._configure()
        if self._register(_STATUS) >> 8 & _UNLOCKED:  # it stays set until it is read
            return _LOCK_MS if step < _LOCK_TRIES else self._fail(_NO_CLOCK)
        self._register(_SYNCH, 0)
        self._owed += SAMPLE // 2  # its samples start afresh, so the part of one that is owed is rounded
        self._lose()
        self._step, self._early, self._owed = RUNNING, 0, 0
        return 0

    def _configure(self) -> int:
        self._register(_STATUS)  # INFO is wrong as the first command after a reset
        info = self._register(_INFO)
        if info in (0, 0xFFFFFF):
            return self._fail("no MAX30003 answers: check its supply, MISO, CS, SCK and MOSI")
        if info & 0xF03000 != 0x503000:
            return self._fail("the chip is no MAX30003: check front_end, and the SPI wires")
        testing = self._testing
        general = self._general if testing else self._general | 0x1200  # lead-off detection, with 10 nA
        self._register(_CNFG_GEN, general)
        self._register(_CNFG_CAL, 0x704800 if testing else 0x004800)  # 0.5 mV either way, at 1 Hz
        self._register(_CNFG_EMUX, 0x390000 if testing else 0)  # that against VMID, or the electrodes
        self._register(_CNFG_ECG, self._channel if testing else self._channel | 0x4000)  # the high-pass
        self._register(_MNGR_DYN, 0xBF0000)  # recover from saturation by itself
        self._register(_MNGR_INT, self._words - 1 << 19 | 4)
        self._register(_EN_INT, 0xC00003)  # INTB is low while a burst waits, for firmware that sleeps
        if self._register(_CNFG_GEN) != general:
            return self._fail("the MAX30003 does not keep its settings: check its supply, MOSI and SCK")
        return _LOCK_MS

    def _read(self) -> bool:
        """A read past the last word can corrupt the FIFO, so it takes just what STATUS vouches for."""
        full = self._words * SAMPLE
        if self._owed < full + self._early:
            return False
        answer = self._answer
        self._exchange(self._ask_status, answer)
        status = answer[1]
        if answer[2] & _UNLOCKED:
            self._fail(_NO_CLOCK)
            return False
        if status & _OVERFLOWED:
            return self._start_over()
        if not status & _FILLED:
            self._early = self._owed - full + SAMPLE // 2
            if self._early > self._hz * (SAMPLE // 2):
                self._fail("the MAX30003 gives no samples: check its supply, FCLK and MISO")
            return False
        state, burst = self._state, self._burst
        self._exchange(self._ask_burst, burst)
        last = burst[-1] >> 3 & _LAST_WORD
        if self._early:
            self._fall_back(last)
        clock = state[CLOCK]
        tag = _unpack(burst, self.ring, state, len(burst) << 1 | (status & _LEAD_OFF != 0))
        self._owed -= ((state[CLOCK] - clock) & CLOCK_MASK) * SAMPLE
        if tag >= _EMPTY:
            return self._start_over()
        # The FIFO shows where the chip's clock stands against the board's.
        if last and self._owed >= SAMPLE:
            self._owed = SAMPLE - 1
        elif not last and self._owed < SAMPLE:
            self._owed = SAMPLE
        return True

    def _fall_back(self, last: int) -> None:
        """The burst came late. By a little, that is the chip's clock; by more, it had stopped."""
        if self._early < 3 * SAMPLE:
            self._owed -= self._early - SAMPLE // 2
        elif last and self._state[CLOCK]:
            self._lose(self._words)
        self._early = 0

    def _start_over(self) -> bool:
        """All in the FIFO is lost, and the board's clock tells how much that was."""
        self._register(_FIFO_RST, 0)
        self._lose()
        self._early = 0
        return False
