"""An ESP32's `machine`, clocks and console, with the limits that the firmware has to live with.

Timer callbacks run only while the firmware waits for input, so all else counts as native code. They
follow a simulated clock, and so a busy desktop makes the board slow but never makes a sample late: only
`stall` does, as for a write to flash. Like the firmware, nothing here allocates for a sample.
"""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import builtins
import gc
import os
import select
import sys
import termios
import time
from array import array

import messages
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_INVALID = -32768
_ADC1_PINS = range(32, 40)
_MIDDLE_MV, _FULL_SCALE_MV = 1250, 3100
_QUEUED_CALLBACKS = 8
_TIMER_HZ = 10_000_000
_TICKS_PERIOD = 1 << 30
_FEED_EVERY_MS = 100
_SECTOR_BYTES = 4096
_FOLDER = 0x4000
_ERASE_MS = 45  # LittleFS erases a sector for nearly every write
_USB_TIMEOUT_MS = 200
_LONGEST_STEP_MS = 200  # of the desktop's time, however slowly the board runs
_FLAWS = (os.getenv("CARDIOLET_FLAWS") or "").split(",")


class _State:
    control: "Any" = None
    timer: "Timer | None" = None
    # Both clocks start short of their wrap, so that every run crosses it.
    start_ms = time.ticks_ms() + 2000
    now_us = -2_000_000
    real_us = time.ticks_us()  # the desktop's clock when `now_us` was set; 0 inside a callback
    sample_uv = _INVALID
    usb_host_gone = False
    timer_starts = 0
    button: "Any" = None
    released_us = now_us


_state = _State()
_message = array("i", (0, 0, 0))
_commands = select.poll()
_open = open


def report(message: int, first: int = 0, second: int = 0) -> None:
    if _state.control:
        _message[0], _message[1], _message[2] = message, first, second
        _state.control.write(_message)


def ticks_us() -> int:
    return (_state.now_us + (time.ticks_us() - _state.real_us if _state.real_us else 0)) % _TICKS_PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _TICKS_PERIOD // 2) % _TICKS_PERIOD - _TICKS_PERIOD // 2


class Pin:
    """An input with an interrupt is the button, and any other a lead-off output of the front end."""

    IN, OUT, PULL_DOWN, PULL_UP, IRQ_FALLING = 1, 3, 1, 2, 2

    def __init__(self, number: int, mode: int = -1, pull: int = -1, *, value: int = 0) -> None:
        if not 0 <= number < 40:
            raise ValueError("invalid pin")
        if mode == Pin.OUT and number >= 34:
            raise ValueError("pin can only be input")
        self.number, self._level = number, value

    def value(self, level: int | None = None) -> int | None:
        if level is None and _state.button and _state.button[0] is self:
            return int(_state.now_us >= _state.released_us)
        if level is None:
            return int(_state.sample_uv == _INVALID)
        if int(level) != self._level:
            self._level = int(level)
            report(messages.PIN, self.number, self._level)
        return None

    __call__ = value

    def irq(self, handler: "Callable[[Pin], None]", trigger: int) -> None:
        _state.button = self, handler


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin, *, atten: int) -> None:
        if pin.number not in _ADC1_PINS:
            raise ValueError("invalid pin")
        self._gain = int(os.getenv("CARDIOLET_SIGNAL_GAIN"))

    def _level_mv(self) -> int:
        return min(max(_MIDDLE_MV + (_state.sample_uv * self._gain + 500) // 1000, 0), _FULL_SCALE_MV)

    def read_uv(self) -> int:
        if "no calibration" in _FLAWS:
            raise OSError(-258, "ESP_ERR_INVALID_ARG")
        return self._level_mv() * 1000

    def read_u16(self) -> int:
        return -(-self._level_mv() * 0xFFFF // _FULL_SCALE_MV)


class Timer:
    """It also moves the signal on, a sample for each tick."""

    def __init__(self, number: int) -> None:
        self._signal = vfs.VfsPosix().open(os.getenv("CARDIOLET_SIGNAL"), "rb")  # it is not on the flash
        self._sample = array("h", (_INVALID,))
        self.speed_thousandths = max(1, int(1000 * float(os.getenv("CARDIOLET_SPEED"))))

    def init(self, *, freq: int, callback: "Callable[[Timer], None]") -> None:
        _state.timer_starts += 1
        if "dead timer" in _FLAWS:
            return
        self._period_counts, self._callback = _TIMER_HZ // (333 if "slow timer" in _FLAWS else freq), callback
        self._ticks = 0
        self._started_us = _state.now_us
        self._real_start_us = time.ticks_us()
        _state.timer, _state.real_us = self, 0  # the clock stands until the first wait

    def deinit(self) -> None:
        _state.timer = None

    def ahead_ms(self) -> int:
        """How long the desktop has to wait to catch up with the simulated clock."""
        due_us = (_state.now_us - self._started_us) * 1000 // self.speed_thousandths
        return (due_us - (time.ticks_us() - self._real_start_us)) // 1000

    def advance(self, span_us: int, stalled: bool = False) -> None:
        end_us, queued = _state.now_us + span_us, 0
        _state.real_us = 0
        while True:
            tick_us = self._started_us + (self._ticks + 1) * self._period_counts * 1_000_000 // _TIMER_HZ
            if tick_us > end_us:
                break
            self._ticks += 1
            if not self._signal.readinto(self._sample):
                self._signal.seek(0)
                self._signal.readinto(self._sample)
            _state.now_us, _state.sample_uv = tick_us, self._sample[0]
            if stalled:
                queued += 1
            else:
                self._callback(self)
        _state.now_us = end_us
        for _ in range(min(queued, _QUEUED_CALLBACKS)):
            self._callback(self)
        _state.real_us = time.ticks_us()


class WDT:
    """The virtual board does the counting, so it bites even when this process is stuck."""

    def __init__(self, *, timeout: int) -> None:
        self._timeout_ms = timeout
        self._fed_ms = time.ticks_ms()
        report(messages.FEED, timeout)

    def feed(self) -> None:
        if time.ticks_ms() - self._fed_ms >= _FEED_EVERY_MS:
            self._fed_ms = time.ticks_ms()
            report(messages.FEED, self._timeout_ms)


def reset() -> None:
    report(messages.RESET)
    time.sleep(10)


def stall(duration_ms: int) -> None:
    """Time passes, and the timer's callbacks queue and then drop."""
    if _state.timer:
        _state.timer.advance(1000 * duration_ms, True)


class FlashFile:
    """Opening it stalls the board for an erase, and so does each write that reaches a new sector."""

    def __init__(self, name: str, mode: str) -> None:
        stall(_ERASE_MS)
        self._file = _open(name, mode)

    def write(self, content: bytes) -> int:
        before = self._file.tell()
        written = self._file.write(content)
        if self._file.tell() // _SECTOR_BYTES > before // _SECTOR_BYTES:
            stall(_ERASE_MS)
        return written

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> "FlashFile":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_on_flash(name: str, mode: str = "r") -> "Any":
    return FlashFile(name, mode) if "w" in mode or "a" in mode else _open(name, mode)


def mount_flash() -> None:
    """Make the working folder the root, or `mpremote`'s paths would reach the desktop's own files."""
    flash = vfs.VfsPosix(os.getcwd())  # noqa: PTH109
    vfs.umount("/")
    vfs.mount(flash, "/")
    os.chdir("/")
    sys.path.append("/lib")
    _replace("os", ilistdir=_with_sizes)


def _with_sizes(path: str = ".") -> "Iterator[tuple]":
    for entry in os.ilistdir(path):
        yield entry + (os.stat(f"{path}/{entry[0]}")[6] * (entry[1] != _FOLDER),)  # noqa: PTH116, RUF005


class Output:
    """Standard output. The first write after a USB host has gone waits for it in vain."""

    def __init__(self) -> None:
        self.buffer, self._write = self, sys.stdout.buffer.write

    def write(self, content: bytes) -> int:
        if _state.usb_host_gone:
            _state.usb_host_gone = False
            stall(_USB_TIMEOUT_MS)
        return self._write(content)


class Poll:
    def __init__(self) -> None:
        poll = select.poll()
        self.register, self._ipoll = poll.register, poll.ipoll

    def ipoll(self, timeout_ms: int) -> "Iterator[Any]":
        if not timeout_ms:
            return self._ipoll(0)
        for _ in _commands.ipoll(0):
            _state.control.readinto(_message)
            if _message[0] == messages.USB_HOST_GONE:
                _state.usb_host_gone = True
            elif _message[0] == messages.PRESS:
                _state.released_us = _state.now_us + 1000 * _message[1]
                if _state.button:
                    _state.button[1](_state.button[0])
            else:
                gc.collect()
                time.sleep_ms(_message[1])
                stall(_message[1])
        timer = _state.timer
        if not timer:
            return self._ipoll(timeout_ms)
        ahead_ms = timer.ahead_ms()
        if ahead_ms > 0:
            return self._ipoll(ahead_ms)
        timer.advance(min(1000 * timeout_ms, _LONGEST_STEP_MS * timer.speed_thousandths))
        return self._ipoll(0)


def kbd_intr(character: int) -> None:
    """The desktop's own would have Ctrl-C kill the process, where a board passes the byte on."""
    if _state.control:
        mode = termios.tcgetattr(0)
        signals = 0x80 if sys.platform == "darwin" else 1  # ISIG
        mode[3] = mode[3] | signals if character == 3 else mode[3] & ~signals
        termios.tcsetattr(0, termios.TCSANOW, mode)


def _replace(name: str, **attributes: object) -> None:
    original = __import__(name)
    module = type(name, (), {})()
    for attribute in dir(original):
        if not attribute.startswith("__"):
            setattr(module, attribute, getattr(original, attribute))
    for attribute, value in attributes.items():
        setattr(module, attribute, value)
    sys.modules[name] = module


def install(control: "Any" = None, cause: int = messages.POWER_ON) -> None:
    _state.control = control
    if control:
        _commands.register(control, select.POLLIN)
    _replace("machine", ADC=ADC, Pin=Pin, Timer=Timer, WDT=WDT, reset=reset)
    _replace("machine", reset_cause=lambda: cause, WDT_RESET=messages.WATCHDOG_RESET)
    _replace("micropython", kbd_intr=kbd_intr)
    _replace("select", poll=Poll)
    builtins.open = open_on_flash
    _replace("sys", stdout=Output())
    _replace(
        "time",
        ticks_us=ticks_us,
        ticks_ms=lambda: (time.ticks_ms() - _state.start_ms) % _TICKS_PERIOD,
        ticks_add=lambda ticks, step: (ticks + step) % _TICKS_PERIOD,
        ticks_diff=ticks_diff,
    )
