"""The LED and the buzzer."""

from machine import Pin

from cardiolet_firmware.layout import EPISODE_KINDS


def _mask(*kinds: str) -> int:
    return sum(1 << EPISODE_KINDS.index(kind) for kind in kinds)


_URGENT = _mask("VT", "VFL", "VF", "SHOCK_ADVISED", "ASYSTOLE")
_AUDIBLE = _mask("BRADY", "TACHY", "LEAD_OFF")


class Indicators:
    """The LED blinks with each beat and stays lit in an episode. The buzzer has its own oscillator."""

    def __init__(self, settings: dict) -> None:
        self._led, self._buzzer = (
            Pin(pin, Pin.OUT, value=0) if pin >= 0 else None
            for pin in (settings["led_pin"], settings["buzzer_pin"])
        )

    def show(self, active: int, beat: bool, clock: int) -> None:
        """Urgent alarms sound three times a second; the others chirp every six seconds."""
        if self._led:
            self._led.value(beat or active != 0)
        if self._buzzer:
            if active & _URGENT:
                self._buzzer.value(clock & 127 < 64)
            else:
                self._buzzer.value(active & _AUDIBLE != 0 and clock & 2047 < 32)
