"""The LED, the buzzer, and the button."""

from time import ticks_ms

from machine import Pin

from cardiolet_firmware.kinds import AUDIBLE, LETHAL
from cardiolet_firmware.layout import SOUND_PAUSED
from cardiolet_firmware.protocol import ANALYSING

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

SHORT_PRESS, LONG_PRESS = 1, 2
_SHORT_BATCHES = 2  # a serial port that closes pulls BOOT low for a moment, and that is no press
_LONG_BATCHES = 8  # 1.4 s
# What the light and the buzzer do at each batch, from the lowest bit up to the one before the highest.
_ANSWERS = {"shock": 0x1FFFFFF, "no_shock": 0x1000C, "unclear": 0x4F1E3C}


class Indicators:
    """The LED blinks with each beat and stays lit in an episode. The buzzer has its own oscillator."""

    def __init__(self, settings: dict) -> None:
        self.fault, self._busy = "", False  # busy while anything is on, or is still to come
        self._audible = self._since = self._held = self._answer = 0
        self.led, self.buzzer = self._pin(settings["led_pin"], True), self._pin(settings["buzzer_pin"], True)
        self.button: Callable[[], int] | None = self._pin(settings["button_pin"], False)

    def _pin(self, number: int, output: bool) -> Pin | None:
        if number < 0:
            return None
        try:
            return Pin(number, Pin.OUT, value=0) if output else Pin(number, Pin.IN, Pin.PULL_UP)
        except (OSError, TypeError, ValueError) as error:  # a pin that this module lacks
            self.fault = repr(error)
            return None

    def press(self) -> int:
        """Call it once a batch. A short press counts as it ends, and a long one while it lasts."""
        if self.button and not self.button():
            self._held = min(self._held + 1, _LONG_BATCHES + 1)
            return LONG_PRESS if self._held == _LONG_BATCHES else 0
        held, self._held = self._held, 0
        return SHORT_PRESS if _SHORT_BATCHES <= held < _LONG_BATCHES else 0

    def answer(self, advice: str) -> None:
        """Give an analysis's answer: one long tone to shock, one short beep not to, and three if unclear."""
        self._answer = _ANSWERS.get(advice, 0)
        self._busy = True

    def show(self, active: int, beat: bool, clock: int) -> None:
        """Lethal alarms sound three times a second; the others chirp every six seconds."""
        if not (active or beat or self._busy):  # most batches
            return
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

    def show_stopped(self) -> None:
        """The light stays on, with no beat to make it blink."""
        self._audible = self._held = self._answer = 0
        self._set(True, False)

    def _set(self, light: bool, sound: bool) -> None:
        self._busy = light or sound or self._audible != 0 or self._answer > 1
        if self.led:
            self.led(light)
        if self.buzzer:
            self.buzzer(sound)
