"""A MAX30003, from its data sheet. Left out: R-to-R detection, lead-on detection, SAMP and INT2B."""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

from array import array

import messages
from board_clock import faults, state
from board_spi import OPEN
from converter import LEADS, NEVER_US, OFFSET_NV, RAIL_NV, Converter

STATUS, EN_INT, MNGR_INT, MNGR_DYN, SW_RST, SYNCH, FIFO_RST, INFO = 1, 2, 4, 5, 8, 9, 10, 15
GEN, CAL, EMUX, ECG, BURST, FIFO = 0x10, 0x12, 0x14, 0x15, 0x20, 0x21
_FIFO_READS, _FIFO_RESETS = (BURST, FIFO), (SYNCH, FIFO_RST)  # built in place, they would allocate
# Each register that keeps a value: its address, its value after a reset, and the bits that it has.
_REGISTERS = (
    (EN_INT, 0x000003, 0xF00F03),
    (3, 0x000003, 0xF00F03),
    (MNGR_INT, 0x780004, 0xF80077),
    (MNGR_DYN, 0x3F0000, 0xFF0000),
    (GEN, 0x000004, 0xF83FFF),
    (CAL, 0x004800, 0x707FFF),
    (EMUX, 0x300000, 0xBF0000),
    (ECG, 0x805000, 0xC37000),
    (0x1D, 0x3F2300, 0xFFBF00),
    (0x1E, 0x202400, 0x3F3700),
)
_EINT, _EOVF, _FSTINT, _DCLOFFINT, _PLLINT = 1 << 23, 1 << 22, 1 << 21, 1 << 20, 1 << 8
_EN_ECG, _IDENTITY = 1 << 19, 0x513000
_FAST_TAG, _LAST_TAG, _EMPTY_TAG, _OVERFLOW_TAG = 1 << 3, 2 << 3, 6 << 3, 7 << 3
_WORDS, _FULL_SCALE = 32, 1 << 17

_MASTER_HZ = (32768, 32000, 32000, 31969)
# By the master clocks in a sample: the delay in such clocks, without the low-pass and with it.
_DELAYS = {64: (650, 1034), 128: (2922, 3690), 256: (3370, 4906), 160: (1242, 2202)}
_LOW_PASS_HZ = (256, 40, 100, 150)
_CURRENTS_NA, _THRESHOLDS_MV = (0, 5, 10, 20, 50, 100, 0, 0), (300, 400, 450, 500)
_LOCK_US = 50_000  # the data sheet gives no time
_LEAD_OFF_US, _SATURATED_US, _RECOVERY_US = 140_000, 125_000, 500_000
_MOST_OFFSET_NV = 650_000_000  # which its analog high-pass takes out


class Chip(Converter):
    MODES, FASTEST_HZ = (0, 3), 12_000_000

    def __init__(self) -> None:
        super().__init__()
        self._registers, self._fifo = array("i", bytes(4 * 128)), array("i", bytes(4 * _WORDS))
        self._place = self._command = self._word = self._count = 0
        self.power_on()

    def power_on(self) -> None:
        for address, value, _ in _REGISTERS:
            self._registers[address] = value
        self._fresh, self._latched, self._causes = True, 0, 0
        self._locked_us = self._off_us = self._saturated_us = NEVER_US
        self._recovered_us = self._settled_us = state.now_us
        self._baseline = self._first = self._unread = 0
        self._overflowed = False
        self.stop_converting()

    def select(self, selected: bool) -> None:
        self._place = 0

    def exchange(self, byte: int, baudrate: int) -> int:
        place, self._place = self._place, self._place + 1
        if not place:
            self._command, self._word = byte, 0
            self._first_command, self._fresh = self._fresh, False
            return 0
        address, part = self._command >> 1, (place - 1) % 3
        if place > 3 and self._command != 2 * BURST + 1:
            return 0
        if not self._command & 1:
            self._word = self._word << 8 | byte
            if part == 2:
                self._write(address, self._word)
            return 0
        if part == 0:
            self._word = self._read(address)
        elif part == 2 and address == STATUS:
            self._latched = self._causes & ~(_FSTINT if self._registers[MNGR_INT] & 1 << 6 else 0)
        elif part == 2 and address in _FIFO_READS and not self._word & 4 << 3:
            self._first, self._unread = (self._first + 1) % _WORDS, self._unread - 1
        return self._word >> 16 - 8 * part & 0xFF

    def ready_level(self) -> int:
        enabled = self._registers[EN_INT]
        if enabled & 3 and self._status() & enabled & 0xFFFF00:
            return 0
        return 1 if enabled & 1 else OPEN

    def _status(self) -> int:
        full = self._unread > self._registers[MNGR_INT] >> 19
        return self._latched | _EINT * full | _EOVF * self._overflowed

    def _read(self, address: int) -> int:
        if address == STATUS:
            return self._status()
        if address == INFO:
            return 0 if self._first_command else _IDENTITY
        if address == ECG:
            return self._registers[ECG] & ~0x3000 | self._low_pass() << 12
        if address not in _FIFO_READS:
            return self._registers[address]
        if self._overflowed or not self._unread:
            return (_OVERFLOW_TAG if self._overflowed else _EMPTY_TAG) | 7
        return self._fifo[self._first] | _LAST_TAG * (self._unread == 1) | 7

    def _write(self, address: int, value: int) -> None:
        registers, before = self._registers, self._registers[address]
        if address == SW_RST and not value:
            self.power_on()
        elif address in _FIFO_RESETS and not value:
            self._unread, self._overflowed = 0, False
            if address == SYNCH and self.converting:
                self._start()
        for own, _, bits in _REGISTERS:
            if own == address:
                registers[address] = value & bits
        if address == GEN and not value & _EN_ECG:
            registers[GEN] &= ~0x30  # the bias
            self._locked_us = NEVER_US
            self.stop_converting()
        elif address == GEN and (value ^ before) & (_EN_ECG | 3 << 20):
            self._unlock()
        elif address == ECG and value != before and self.converting:
            self._start()
        self.watch()

    def _unlock(self) -> None:
        self._locked_us = state.now_us + _LOCK_US
        self.stop_converting()

    def _low_pass(self) -> int:
        """The code of the one in use, which at a low rate is not the one that was asked for."""
        rate, code = self._registers[ECG] >> 22, self._registers[ECG] >> 12 & 3
        return code if code + rate <= 3 else 1

    def _start(self) -> None:
        master, rate = self._registers[GEN] >> 20 & 3, self._registers[ECG] >> 22
        if rate == 3 or (master > 1 and rate != 2):  # reserved
            self.stop_converting()
            return
        clock_hz, period, code = _MASTER_HZ[master], 160 if master > 1 else 64 << rate, self._low_pass()
        self.electrodes.delay_us = _DELAYS[period][code > 0] * 1_000_000 // clock_hz
        self.electrodes.low_pass(min(_LOW_PASS_HZ[code], clock_hz // period // 2))
        self._baseline, self._settled_us = 0, state.now_us + self.electrodes.delay_us
        self.start_converting(clock_hz, period, period)

    def watch(self) -> None:
        now_us, flags, causes = state.now_us, faults(), 0
        if self._registers[GEN] & _EN_ECG:
            if flags & messages.NO_CLOCK:
                self._unlock()
            if now_us < self._locked_us:
                causes = _PLLINT
            elif not self.converting:
                self._start()
            off = self._pulled_off(flags)
            self._off_us = min(self._off_us, now_us) if off else NEVER_US
            if now_us - self._off_us >= _LEAD_OFF_US:
                pulled = 0b0110 if self._registers[GEN] & 1 << 11 else 0b1001
                causes |= _DCLOFFINT | pulled & (0, 0b1100, 0b0011, 0b1111)[off]
            causes |= _FSTINT * (self._registers[MNGR_DYN] >> 22 == 1 or now_us < self._recovered_us)
        self._latched |= causes & ~(self._causes & _FSTINT)
        self._causes = causes

    def _pulled_off(self, flags: int) -> int:
        """The electrodes that are off, and that the lead-off current pulls past its threshold."""
        general = self._registers[GEN]
        if not flags & LEADS or general >> 12 & 3 != 1 or self._registers[EMUX] & 0x3F0000:
            return 0
        current_na, biased = _CURRENTS_NA[general >> 8 & 7], general >> 4 & 3 == 1 and general & 3
        pulled_mv = current_na * (50 << (general >> 2 & 3) if biased else 1000)
        return flags & LEADS if pulled_mv > _THRESHOLDS_MV[general >> 6 & 3] else 0

    def _calibration_nv(self, choice: int) -> int:
        """Of an input that is switched to nothing, the middle, VCALP or VCALN."""
        setting = self._registers[CAL]
        if choice < 2 or not setting & 1 << 22:
            return 0
        period = 128 << 2 * (setting >> 12 & 7)
        high = self.clocks % period < (period // 2 if setting & 1 << 11 else setting & 0x7FF)
        level_nv = (250_000 << (setting >> 20 & 1)) * (1 if high else -(setting >> 21 & 1))
        return level_nv if choice == 2 else -level_nv

    def _input_nv(self) -> int:
        switches = self._registers[EMUX]
        if switches & 0x3F0000:  # an open switch cuts the ECG off, and a calibration source overrides it
            return self._calibration_nv(switches >> 18 & 3) - self._calibration_nv(switches >> 16 & 3)
        input_nv = self.electrodes.read_nv()
        flags = self.electrodes.flags | state.chip_faults
        if flags & messages.SATURATED or self._pulled_off(flags) or abs(OFFSET_NV) > _MOST_OFFSET_NV:
            return RAIL_NV
        return 0 if flags & LEADS else input_nv

    def convert(self, flags: int) -> None:
        registers, now_us = self._registers, state.now_us
        input_nv = self._input_nv() * (now_us >= self._settled_us) * (-1 if registers[EMUX] >> 23 else 1)
        count = (input_nv + self.noise_nv()) * _FULL_SCALE * (20 << (registers[ECG] >> 16 & 3)) // 10**9
        count = max(-_FULL_SCALE, min(count, _FULL_SCALE - 1))

        over = registers[MNGR_DYN] >> 22 == 2 and abs(count) > 2048 * (registers[MNGR_DYN] >> 16 & 0x3F)
        self._saturated_us = min(self._saturated_us, now_us) if over else NEVER_US
        if now_us - self._saturated_us > _SATURATED_US and now_us >= self._recovered_us:
            self._recovered_us = now_us + _RECOVERY_US
            self.watch()
        if self._causes & _FSTINT:
            self._baseline = 0
        elif registers[ECG] & 1 << 14:  # one pole at 0.5 Hz, with 16 fraction bits
            step = ((count << 16) - self._baseline) * 355 * self.period_clocks // (113 * self.clock_hz)
            count -= self._baseline + step // 2 + (1 << 15) >> 16
            self._baseline += step
        if not flags & messages.FROZEN:
            self._count = max(-_FULL_SCALE, min(count, _FULL_SCALE - 1))

        if self._unread == _WORDS or flags & messages.OVERFLOW:
            self._overflowed = True
        else:
            tag = _FAST_TAG if self._causes & _FSTINT else 0
            self._fifo[(self._first + self._unread) % _WORDS] = (self._count & 0x3FFFF) << 6 | tag
            self._unread += 1
