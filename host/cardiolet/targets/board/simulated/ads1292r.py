"""An ADS1292R, from its data sheet, with START tied low and the ECG on channel 2.

Left out: respiration, the right-leg drive, offset calibration, AC lead-off and the GPIO pins.
"""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import messages
from board_clock import faults, state
from board_spi import levels, wiring
from converter import LEADS, NEVER_US, OFFSET_NV, RAIL_NV, Converter

WAKEUP, STANDBY, RESET, START, STOP, RDATAC, SDATAC, RDATA = 2, 4, 6, 8, 0x0A, 0x10, 0x11, 0x12
RREG, WREG = 0x20, 0x40
CONFIG1, CONFIG2, CH1SET, LOFF_SENS, LOFF_STAT, RESP1, RESP2 = 1, 2, 4, 7, 8, 9, 10
# Built in place, these would allocate.
_MODES, _STOPS, _STARTS, _ACCESSES = (RDATAC, SDATAC), (STOP, STANDBY), (START, WAKEUP), (RREG, WREG)
_RESTARTING = CONFIG1, LOFF_STAT, RESP1, RESP2
_AFTER_RESET = b"\x73\x02\x80\x10\x00\x00\x00\x00\x00\x00\x02\x0c"
_WRITABLE = b"\x00\x87\xfb\xfd\xff\xff\xff\x3f\x40\xff\x87\x0f"
_GAINS = (6, 1, 2, 3, 4, 8, 12, 0)
_FULL_SCALE, _FRAME_BYTES, _MODULATOR_HZ = (1 << 23) - 1, 9, 128_000

_REGISTER_HZ = 1_024_000
_DECODE_US, _DESELECTED_US = 8, 4
_POWER_ON_US, _PULSE_US, _POWER_DOWN_US, _AFTER_PULSE_US, _AFTER_RESET_US = 32_000, 8, 4000, 36, 71
_REFERENCE_US = 100_000


def _put(frame: bytearray, first: int, word: int) -> None:
    frame[first], frame[first + 1], frame[first + 2] = word >> 16 & 0xFF, word >> 8 & 0xFF, word & 0xFF


class Chip(Converter):
    MODES, FASTEST_HZ = (1,), 20_000_000

    def __init__(self) -> None:
        super().__init__()
        self._registers = bytearray(_AFTER_RESET)
        self._frames = bytearray(_FRAME_BYTES), bytearray(_FRAME_BYTES)
        self._frame = self._latched = self._frames[0]  # the newest, and the one that RDATA gives
        self._deselected_us = state.now_us - _DESELECTED_US
        self.power_on()
        self._deaf_until_us = state.booted_us + _POWER_ON_US

    def power_on(self) -> None:
        self._reset(_POWER_ON_US)
        # PWDN/RESET has to be driven high, unless it is tied there.
        held = wiring["reset_pin"] >= 0 and levels[wiring["reset_pin"]] != 1
        self._held_us = state.now_us - _POWER_DOWN_US - 1 if held else NEVER_US

    def _reset(self, deaf_us: int) -> None:
        for address in range(len(_AFTER_RESET)):
            self._registers[address] = _AFTER_RESET[address]
        for place in range(_FRAME_BYTES):
            self._frame[place] = 0
        self._deaf_until_us, self._reference_us = state.now_us + deaf_us, NEVER_US
        self._continuous = True
        self._standby = self._started = self._ready = False
        self._reset_interface()
        self.stop_converting()

    def _reset_interface(self) -> None:
        self._byte_us = NEVER_US  # when the byte came that is being decoded
        self._byte = self._opcode = self._left = self._address = self._place = self._asked = 0

    def hold_in_reset(self, held: bool) -> None:
        low_us, self._held_us = state.now_us - self._held_us, state.now_us if held else NEVER_US
        if held and low_us > 0:
            self._held_us -= low_us
        elif low_us >= _PULSE_US:
            self._reset(_POWER_ON_US if low_us > _POWER_DOWN_US else _AFTER_PULSE_US)

    def select(self, selected: bool) -> None:
        """Raising CS drops a byte that is still being decoded, and a brief rise goes unseen."""
        self.watch()
        if not selected:
            self._deselected_us, self._byte_us = state.now_us, NEVER_US
        elif state.now_us - self._deselected_us >= _DESELECTED_US:
            self._reset_interface()

    def clocked(self) -> None:
        self._ready = False

    def ready_level(self) -> int:
        return int(not self._ready)

    def exchange(self, byte: int, baudrate: int) -> int:
        if self._asked and not byte and self._byte_us == NEVER_US:  # the usual case, in short
            self._place += 1
            return self._latched[(self._place - 1) % _FRAME_BYTES]
        self.watch()
        now_us = state.now_us
        begun_us = now_us - 8_000_000 // baudrate
        if self._held_us != NEVER_US or begun_us < self._deaf_until_us or faults() & messages.NO_CLOCK:
            return 0
        answer = 0
        if self._opcode == RREG and self._left:
            answer = self._read(self._address) if baudrate <= _REGISTER_HZ else 0
        elif self._continuous or self._asked:
            answer = (self._frame if self._continuous else self._latched)[self._place % _FRAME_BYTES]
            self._place += 1
        busy, too_fast = self._byte_us != NEVER_US, self._opcode and baudrate > _REGISTER_HZ
        if byte == RDATA and not (self._opcode or self._continuous or busy):  # the one that needs no wait
            self._latched = self._frame
            self._asked, self._place = 1, 0
        elif (byte or self._opcode) and not (busy or too_fast):
            self._byte, self._byte_us = byte, now_us
            self.wake_at(now_us + _DECODE_US)
        return answer

    def watch(self) -> None:
        if state.now_us - self._byte_us < _DECODE_US:
            return
        byte, self._byte_us = self._byte, NEVER_US
        if not self._opcode:
            self._obey(byte)
        elif not self._left:
            self._left = (byte & 0x1F) + 1
        else:
            if self._opcode == WREG and self._address < len(_WRITABLE):
                self._write(self._address, byte)
            self._address, self._left = self._address + 1, self._left - 1
            self._opcode = self._opcode if self._left else 0

    def _obey(self, command: int) -> None:
        self._asked = 0
        if self._standby and command != WAKEUP:
            return
        if command == RESET:
            self._reset(_AFTER_RESET_US - _DECODE_US)
        elif command in _MODES:
            self._continuous, self._place = command == RDATAC, 0
        elif command in _STOPS:
            self._started, self._standby = self._started and command == STANDBY, command == STANDBY
            self.stop_converting()
        elif command in _STARTS:
            self._started, self._standby = self._started or command == START, False
            if self._started and not self.converting:
                self._start()
        elif command & 0xE0 in _ACCESSES and not self._continuous:
            self._opcode, self._address = command & 0xE0, command & 0x1F

    def _read(self, address: int) -> int:
        if address == LOFF_STAT:
            return self._registers[address] | self._leads_off()
        return self._registers[address] if address < len(self._registers) else 0

    def _write(self, address: int, value: int) -> None:
        before = self._registers[address]
        self._registers[address] = value = before & ~_WRITABLE[address] | value & _WRITABLE[address]
        if address == CONFIG2:
            self._reference_us = min(self._reference_us, state.now_us) if value & 0x20 else NEVER_US
        elif address in _RESTARTING and value != before and self.converting:
            self._start()

    def _start(self) -> None:
        """The first sample takes four periods, and each lies one and a half behind the input."""
        rate = self._registers[CONFIG1] & 7
        clock_hz, period = _MODULATOR_HZ >> (2 if self._registers[LOFF_STAT] else 0), 1024 >> rate
        self._ready = False
        self.stop_converting()
        if rate < 7:
            self.electrodes.delay_us = 1_500_000 * period // clock_hz
            self.electrodes.low_pass(max(clock_hz * 3 // (8 * period), 40))
            self.start_converting(clock_hz, period, 4 * period + 4)

    def _leads_off(self) -> int:
        """Both channels are on the same two electrodes."""
        off = faults() & LEADS if self._registers[CONFIG2] & 0x40 else 0
        return (off << 2 | off) & self._registers[LOFF_SENS]

    def _input_nv(self, channel: int, reference_mv: int) -> int:
        source, test = self._registers[CH1SET + channel] & 0x0F, self._registers[CONFIG2] & 3
        if source == 5 and test & 2:
            low = test & 1 and self.clocks % _MODULATOR_HZ >= _MODULATOR_HZ // 2
            return reference_mv * 1_000_000 // 2400 * (-1 if low else 1)
        if source or not channel:
            return 0
        input_nv, flags = self.electrodes.read_nv(), faults()
        if flags & messages.SATURATED or flags & self._registers[LOFF_SENS] >> 2 & LEADS:
            return RAIL_NV  # the lead-off current pulls an open input there
        return 0 if flags & LEADS else input_nv + OFFSET_NV

    def _count(self, channel: int) -> int:
        setting, reference_mv = self._registers[CH1SET + channel], 2420
        if setting & 0x80:
            return 0
        if self._registers[CONFIG2] & 0x10:
            reference_mv = 4033
        input_nv = (self._input_nv(channel, reference_mv) + self.noise_nv()) * _GAINS[setting >> 4 & 7]
        # Against a reference that is off or still rising, any input looks too large.
        risen_us = max(0, min(state.now_us - self._reference_us, _REFERENCE_US))
        count = input_nv * _FULL_SCALE // max(reference_mv * risen_us * (1_000_000 // _REFERENCE_US), 1)
        return max(-_FULL_SCALE - 1, min(count, _FULL_SCALE))

    def convert(self, flags: int) -> None:
        """In RDATAC the new frame replaces the old one at once, even in the middle of a read."""
        if self._held_us != NEVER_US:
            return
        if not flags & messages.FROZEN:
            self._frame = frame = self._frames[self._latched is self._frames[0]]
            _put(frame, 3, self._count(0))
            _put(frame, 6, self._count(1))
        _put(self._frame, 0, 0xC00000 | self._leads_off() << 15)
        self._ready = self.was_high = True  # after a sample that nobody read, DRDY first rises briefly
        if self._continuous:
            self._place = 0
        if self._registers[CONFIG1] & 0x80:  # a single shot
            self._started = False
            self.stop_converting()
