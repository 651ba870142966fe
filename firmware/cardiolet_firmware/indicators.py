"""The LED and the buzzer."""

from time import ticks_ms

from machine import Pin

from cardiolet_firmware.layout import ASYSTOLE, BRADY, LEAD_OFF, SHOCK_ADVISED, TACHY, VF, VFL, VT

_URGENT = 1 << VT | 1 << VFL | 1 << VF | 1 << SHOCK_ADVISED | 1 << ASYSTOLE
_AUDIBLE = 1 << BRADY | 1 << TACHY | 1 << LEAD_OFF


class Indicators:
    """The LED blinks with each beat and stays lit in an episode. The buzzer has its own oscillator."""

    def __init__(self, settings: dict) -> None:
        self.fault = ""
        self._led, self._buzzer = self._output(settings["led_pin"]), self._output(settings["buzzer_pin"])

    def _output(self, pin: int) -> Pin | None:
        try:
            return Pin(pin, Pin.OUT, value=0) if pin >= 0 else None
        except (OSError, TypeError, ValueError) as error:  # a pin that this module lacks
            self.fault = repr(error)
            return None

    def show(self, active: int, beat: bool, clock: int) -> None:
        """Urgent alarms sound three times a second; the others chirp every six seconds."""
        sound = clock & 127 < 64 if active & _URGENT else active & _AUDIBLE != 0 and clock & 2047 < 64
        self._set(beat or active != 0, sound)

    def show_fault(self) -> None:
        """Both go on and off once a second."""
        on = ticks_ms() & 512 != 0  # type: ignore[operator]
        self._set(on, on)

    def _set(self, light: bool, sound: bool) -> None:
        if self._led:
            self._led(light)
        if self._buzzer:
            self._buzzer(sound)
