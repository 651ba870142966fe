"""The LED, the buzzer, and the button that silences it."""

from time import ticks_ms

from machine import Pin

from cardiolet_firmware.kinds import AUDIBLE, LETHAL
from cardiolet_firmware.layout import SOUND_PAUSED


class Indicators:
    """The LED blinks with each beat and stays lit in an episode. The buzzer has its own oscillator."""

    def __init__(self, settings: dict) -> None:
        self.fault = ""
        self.pressed = False
        self._audible = self._since = 0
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

    def show(self, active: int, beat: bool, clock: int) -> None:
        """Lethal alarms sound three times a second; the others chirp every six seconds."""
        audible = 0 if active & 1 << SOUND_PAUSED else active & AUDIBLE
        if audible & ~self._audible:
            self._since = clock  # so that a new one sounds at once
        self._audible = audible
        self._set(
            beat or active != 0,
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
