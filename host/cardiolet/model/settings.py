"""The one settings file: mains frequency, alarm limits, the front end's gain and the pins."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cardiolet.errors import CardioletError
from cardiolet.model.schema import Table, read_toml
from cardiolet_codegen.design_alarms import MOST_VT_BEATS
from cardiolet_firmware import layout

NOT_FITTED = -1
VIRTUAL_GAIN = 200  # of the virtual board's front end, which leaves room for 5.5 mV either way


@dataclass(frozen=True)
class Pins:
    """What a chip's GPIO numbers can do, and the wiring that the manual shows for it."""

    adc1: tuple[int, ...]  # ADC2 fails while Wi-Fi is on
    free: tuple[int, ...]  # all but those of flash, USB and the serial console
    input_only: tuple[int, ...]
    ecg: int
    lead_off: tuple[int, ...]
    led: int
    buzzer: int
    button: int  # BOOT, which is free once the chip has started
    strapping: tuple[int, ...] = ()  # their level at a reset decides how the chip boots


_ESP32_FREE = (0, 2, 4, 5, *range(12, 20), 21, 22, 23, 25, 26, 27, *range(32, 40))
CHIP_PINS = {
    "esp32": Pins((*range(32, 40),), _ESP32_FREE, (*range(34, 40),), 34, (32, 33), 2, 25, 0, (0, 2, 12)),
    "esp32s3": Pins(
        (*range(1, 11),),
        (*range(19), 21, *range(33, 43), *range(45, 49)),
        (),
        4,
        (5, 6),
        7,
        15,
        0,
        (0, 45, 46),
    ),
    "esp32c3": Pins((*range(5),), (*range(11),), (), 3, (4, 5), 6, 7, 9, (8, 9)),
    "esp32c6": Pins((*range(7),), (*range(12), 14, 15, *range(18, 24)), (), 3, (18, 19), 20, 21, 9, (8, 9)),
}
CHIP_PINS["virtual"] = CHIP_PINS["esp32"]
# Nothing is known of another port's pins, so any number passes.
_ANY_PINS = Pins((*range(256),), (*range(256),), (), 34, (), NOT_FITTED, NOT_FITTED, NOT_FITTED)

_Pin = Annotated[int, Field(ge=0, le=255, strict=True)]
_Optional = Annotated[
    int,
    Field(ge=NOT_FITTED, le=255, strict=True),
    BeforeValidator(lambda pin: NOT_FITTED if pin is False else pin),
]


class Settings(Table):
    """A pin that is left out takes the chip's default. `led_pin = false` says that there is no LED."""

    version: Literal[1] = 1
    mains_hz: Literal[50, 60] = 60
    brady_bpm: int = Field(default=40, ge=20, le=100)
    tachy_bpm: int = Field(default=140, ge=60, le=250)
    pause_s: float = Field(default=4.0, ge=2, le=10)
    vt_bpm: int = Field(default=100, ge=100, le=250)
    vt_beats: int = Field(default=4, ge=3, le=MOST_VT_BEATS)
    gain: float = Field(default=800, ge=50, le=5000)  # from the electrodes to the ADC pin
    rail_low_mv: int = Field(default=150, ge=0, le=3300)
    rail_high_mv: int = Field(default=2350, ge=0, le=3300)
    ecg_pin: _Pin | None = None
    lead_off_pins: tuple[_Pin, ...] | None = Field(default=None, max_length=2)
    led_pin: _Optional | None = None
    buzzer_pin: _Optional | None = None
    button_pin: _Optional | None = None

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.brady_bpm >= self.tachy_bpm:
            raise ValueError("brady_bpm must be below tachy_bpm")
        if self.rail_low_mv >= self.rail_high_mv:
            raise ValueError("rail_low_mv must be below rail_high_mv")
        return self

    @property
    def pause_samples(self) -> int:
        return round(self.pause_s * layout.SAMPLE_RATE_HZ)

    @property
    def alarm_limits(self) -> tuple[int, int, int]:
        return self.brady_bpm, self.tachy_bpm, self.pause_samples

    @property
    def io(self) -> dict[int, int]:
        """The slots that bring these settings to the signal path."""
        return {
            layout.IO_MAINS_HZ: self.mains_hz,
            layout.IO_BRADY_BPM: self.brady_bpm,
            layout.IO_TACHY_BPM: self.tachy_bpm,
            layout.IO_PAUSE_SAMPLES: self.pause_samples,
            layout.IO_VT_BPM: self.vt_bpm,
            layout.IO_VT_BEATS: self.vt_beats,
        }

    def warnings(self, board: str) -> list[str]:
        return [
            f"lead-off pin {pin} is a strapping pin on {board}: the front end may stop the chip from booting"
            for pin in self.for_board(board).lead_off_pins or ()
            if pin in CHIP_PINS.get(board, _ANY_PINS).strapping
        ]

    def for_board(self, board: str) -> "Settings":
        """These settings with every pin filled in and checked against the board's chip."""
        chip = CHIP_PINS.get(board, _ANY_PINS)
        ecg = chip.ecg if self.ecg_pin is None else self.ecg_pin
        lead_off = chip.lead_off if self.lead_off_pins is None else self.lead_off_pins
        led = chip.led if self.led_pin is None else self.led_pin
        buzzer = chip.buzzer if self.buzzer_pin is None else self.buzzer_pin
        # Settings from before there was a button may use its pin.
        boot = NOT_FITTED if chip.button in (ecg, *lead_off, led, buzzer) else chip.button
        button = boot if self.button_pin is None else self.button_pin

        outputs = tuple(pin for pin in chip.free if pin not in chip.input_only)
        uses = [("ecg_pin", ecg, "an ADC1 pin", chip.adc1)]
        uses += [("lead_off_pins", pin, "a free pin", chip.free) for pin in lead_off]
        uses += [
            (key, pin, "a free output", outputs)
            for key, pin in (("led_pin", led), ("buzzer_pin", buzzer))
            if pin != NOT_FITTED
        ]
        uses += [("button_pin", button, "a free pin with a pull-up", outputs)] * (button != NOT_FITTED)
        taken: dict[int, str] = {}
        for key, pin, role, choices in uses:
            if pin not in choices:
                listed = ", ".join(map(str, choices))
                raise CardioletError(f"settings: {key}: {pin} is not {role} on {board}; choose from {listed}")
            if pin in taken:
                raise CardioletError(f"settings: {key}: pin {pin} is already used by {taken[pin]} on {board}")
            taken[pin] = key
        pins = {
            "ecg_pin": ecg,
            "lead_off_pins": lead_off,
            "led_pin": led,
            "buzzer_pin": buzzer,
            "button_pin": button,
        }
        gain = VIRTUAL_GAIN if board == "virtual" and "gain" not in self.model_fields_set else self.gain
        return self.model_copy(update={**pins, "gain": gain})


def load_settings(path: str | Path | None = None) -> Settings:
    return Settings() if path is None else read_toml(Settings, Path(path), "settings")
