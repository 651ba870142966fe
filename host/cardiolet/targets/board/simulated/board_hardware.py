"""An ESP32's `machine`, with the limits that the firmware has to live with, and the circuit around it."""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import builtins
import select
import sys
import time

import board_clock
import board_console
import board_flash
import board_spi
import messages
from board_clock import TICKS_PERIOD, open_on_desktop, options, report, sample, state, ticks_diff, ticks_ms
from board_console import events

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_ADC1_PINS = range(32, 40)
_FEED_EVERY_MS, _FULL_SCALE_MV = 100, messages.FULL_SCALE_MV
_wiring = options["wiring"]


class Pin:
    """With no wiring given, an input that is pulled up is the button, and any other a lead-off output."""

    IN, OUT, PULL_DOWN, PULL_UP, IRQ_RISING, IRQ_FALLING = 1, 3, 1, 2, 1, 2

    def __init__(self, number: int, mode: int = -1, pull: int = -1, *, value: int = 0) -> None:
        if not 0 <= number < 40:
            raise ValueError("invalid pin")
        if mode == Pin.OUT and number >= 34:
            raise ValueError("pin can only be input")
        self.number, self._output, self._pulled_up = number, mode == Pin.OUT, pull == Pin.PULL_UP
        self._button, self._lead = self._pulled_up, messages.LO_PLUS | messages.LO_MINUS
        if _wiring:
            self._button = number == _wiring["button_pin"]
            self._lead = sum(1 << bit for bit, pin in enumerate(_wiring["lead_off_pins"]) if pin == number)
        self._level, self.handler = 0, None
        self.value(value)

    def value(self, level: int | None = None) -> int | None:
        if level is not None:
            if self._output:
                if not board_spi.drive(self.number, int(level)) and int(level) != self._level:
                    if (state.chip or state.electrodes) and (model := sys.modules.get("cardiolet_model")):
                        report(messages.CLOCK, model.io[options["clock_slot"]], state.played)
                    report(messages.PIN, self.number, int(level), state.played)
                self._level = int(level)
            return None
        if self._output:
            return self._level
        if state.chip and self.number == board_spi.wiring["ready_pin"]:
            return board_spi.ready_level(self._pulled_up)
        if self._button and (sample[1] & messages.BUTTON_DOWN or state.now_us < events.released_us):
            return 0
        return int(sample[1] & self._lead != 0 if self._lead and not self._button else self._pulled_up)

    __call__ = value

    def irq(self, handler: "Callable[[Pin], None] | None" = None, trigger: int = 3) -> None:
        """Only falling edges are simulated. Firmware of protocol 2 has the button on one."""
        self.handler = handler if trigger & Pin.IRQ_FALLING else None
        board_spi.listeners[self.number] = self if self.handler else None
        if self._button and handler and not state.chip:
            events.on_press = lambda: state.chip or handler(self)


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin: Pin, *, atten: int) -> None:
        if pin.number not in _ADC1_PINS:
            raise ValueError("invalid pin")
        wired = not _wiring or pin.number == _wiring["ecg_pin"]
        self._middle_mv, self._gain = (messages.MIDDLE_MV, options["gain"]) if wired else (0, 0)

    def _level_mv(self) -> int:
        input_uv = state.electrodes.read_nv() // 1000 if state.electrodes else sample[0]
        level_mv = self._middle_mv + (input_uv * self._gain + 500) // 1000
        return 0 if level_mv < 0 else level_mv if level_mv < _FULL_SCALE_MV else _FULL_SCALE_MV

    def read_uv(self) -> int:
        if "no calibration" in options["flaws"]:
            raise OSError(-258, "ESP_ERR_INVALID_ARG")
        return self._level_mv() * 1000

    def read_u16(self) -> int:
        return -(-self._level_mv() * 0xFFFF // _FULL_SCALE_MV)


class WDT:
    """The virtual board does the counting, so it bites even when this process is stuck."""

    def __init__(self, *, timeout: int) -> None:
        self._timeout_ms = timeout
        self._fed_ms = ticks_ms()
        report(messages.FEED, timeout)

    def feed(self) -> None:
        if ticks_diff(ticks_ms(), self._fed_ms) >= _FEED_EVERY_MS:
            self._fed_ms = ticks_ms()
            report(messages.FEED, self._timeout_ms, state.played)


class RTC:
    def memory(self, content: bytes | None = None) -> bytes | None:
        """It outlasts every reset but a loss of power."""
        with open_on_desktop("rtc", "rb" if content is None else "wb") as file:
            return file.read() if content is None else file.write(content)


def reset() -> None:
    report(messages.RESET)
    time.sleep(10)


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
    state.control = control
    if control:
        board_console.commands.register(control, select.POLLIN)
    if cause == messages.POWER_ON:
        RTC().memory(b"")
        cause = messages.WATCHDOG_RESET if "early chip" in options["flaws"] else cause
    _replace("machine", ADC=ADC, Pin=Pin, RTC=RTC, Timer=board_clock.Timer, WDT=WDT, reset=reset)
    _replace("machine", SPI=board_spi.SPI, reset_cause=lambda: cause, WDT_RESET=messages.WATCHDOG_RESET)
    _replace("micropython", kbd_intr=board_console.kbd_intr)
    _replace("select", poll=board_console.Poll)
    _replace("sys", stdout=board_console.Output())
    _replace("time", ticks_us=board_clock.ticks_us, ticks_ms=ticks_ms, ticks_diff=ticks_diff)
    _replace("time", sleep_us=board_clock.pass_time, sleep_ms=board_clock.sleep_ms)
    _replace("time", ticks_add=lambda ticks, step: (ticks + step) % TICKS_PERIOD)
    board_flash.mount()
    _replace("os", ilistdir=board_flash.with_sizes, statvfs=board_flash.statvfs)
    builtins.open = board_flash.open_on_flash
    board_spi.install()
