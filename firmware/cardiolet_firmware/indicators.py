"""The LED, the buzzer, and the button."""

from time import ticks_ms

from machine import Pin

from cardiolet_firmware.kinds import AUDIBLE, LETHAL
from cardiolet_firmware.layout import SOUND_PAUSED
from cardiolet_firmware.protocol import ANALYSING

SHORT_PRESS, LONG_PRESS = 1, 2
_LONG_BATCHES = 8  # 1.4 s
# What the light and the buzzer do at each batch, from the lowest bit up to the one before the highest.
_ANSWERS = {"shock": 0x1FFFFFF, "no_shock": 0x1000C, "unclear": 0x13C783C}


class Indicators:
    """The LED blinks with each beat and stays lit in an episode. The buzzer has its own oscillator."""

    def __init__(self, settings: dict) -> None:
        self.fault = ""
        self.pressed = False
        self._audible = self._since = self._held = self._answer = 0
        self._led, self._buzzer = (
            self._pin(settings["led_pin"], True),
            self._pin(settings["buzzer_pin"], True),
        )
        self._button = self._pin(settings["button_pin"], False)

    def _pin(self, number: int, output: bool) -> Pin | None:
        if number < 0:
            return None
        try:
            if output:
                return Pin(number, Pin.OUT, value=0)
            pin = Pin(number, Pin.IN, Pin.PULL_UP)
            pin.irq(self._press, Pin.IRQ_FALLING)  # a press can be shorter than a pass of the main loop
            return pin
        except (OSError, TypeError, ValueError) as error:  # a pin that this module lacks
            self.fault = repr(error)
            return None

    def _press(self, _: Pin) -> None:
        self.pressed = True

    def press(self) -> int:
        """Call it once a batch. A short press counts as it ends, and a long one while it lasts."""
        if self._button and not self._button():
            self._held = min(self._held + 1, _LONG_BATCHES + 1)
            return LONG_PRESS if self._held == _LONG_BATCHES else 0
        short = self.pressed and self._held < _LONG_BATCHES
        self.pressed, self._held = False, 0
        return SHORT_PRESS if short else 0

    def answer(self, advice: str) -> None:
        """Give an analysis's answer: one long tone to shock, one short beep not to, and three if unclear."""
        self._answer = _ANSWERS.get(advice, 0)

    def show(self, active: int, beat: bool, clock: int) -> None:
        """Lethal alarms sound three times a second; the others chirp every six seconds."""
        audible = 0 if active & 1 << SOUND_PAUSED else active & AUDIBLE
        if audible & ~self._audible:
            self._since = clock  # so that a new one sounds at once
        self._audible = audible
        if self._answer > 1:
            self._set(self._answer & 1 == 1, self._answer & 1 == 1)
            self._answer >>= 1
            return
        self._set(
            clock & 64 != 0 if active & ANALYSING else beat or active != 0,
            audible != 0 and (clock - self._since) & (127 if audible & LETHAL else 2047) < 64,
        )

    def show_fault(self) -> None:
        """Both go on and off once a second."""
        on = ticks_ms() & 512 != 0  # type: ignore[operator]
        self._set(on, on)

    def _set(self, light: bool, sound: bool) -> None:
        if self._led:
            self._led(light)
        if self._buzzer:
            self._buzzer(sound)
