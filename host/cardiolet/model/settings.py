"""The one settings file: mains frequency, alarm limits, the front end and the pins."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from cardiolet.errors import CardioletError
from cardiolet.model.front_ends import ADC_PINS, DEFAULT, OWN, SPI_PINS, FrontEnd, front_end_of
from cardiolet.model.schema import Table, read_toml
from cardiolet_codegen.design.alarms import MOST_VT_BEATS
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_codegen.errors import GeneratorError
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
    spi: tuple[int, ...] = (18, 23, 19, 22, 26, 27)  # in the order of SPI_PINS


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
        (12, 11, 13, 10, 5, 6),
    ),
    "esp32c3": Pins((*range(5),), (*range(11),), (), 3, (4, 5), 6, 7, 9, (8, 9), (4, 5, 3, 10, 1, 0)),
    "esp32c6": Pins(
        (*range(7),),
        (*range(12), 14, 15, *range(18, 24)),
        (),
        3,
        (18, 19),
        20,
        21,
        9,
        (8, 9),
        (6, 7, 2, 18, 19, 3),
    ),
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
    front_end: str = DEFAULT
    input_hz: int = layout.SAMPLE_RATE_HZ
    mains_hz: Literal[50, 60] = 60
    brady_bpm: int = Field(default=40, ge=20, le=100)
    tachy_bpm: int = Field(default=140, ge=60, le=250)
    pause_s: float = Field(default=4.0, ge=2, le=10)
    vt_bpm: int = Field(default=100, ge=100, le=250)
    vt_beats: int = Field(default=4, ge=3, le=MOST_VT_BEATS)
    gain: float = Field(default=800, gt=0, le=5000)  # from the electrodes to the converter
    rail_low_mv: int = Field(default=150, ge=0, le=3300)
    rail_high_mv: int = Field(default=2350, ge=0, le=3300)
    ecg_pin: _Pin | None = None
    lead_off_pins: tuple[_Pin, ...] | None = Field(default=None, max_length=2)
    sck_pin: _Pin | None = None
    mosi_pin: _Pin | None = None
    miso_pin: _Pin | None = None
    cs_pin: _Pin | None = None
    ready_pin: _Optional | None = None
    reset_pin: _Optional | None = None
    led_pin: _Optional | None = None
    buzzer_pin: _Optional | None = None
    button_pin: _Optional | None = None

    @model_validator(mode="before")
    @classmethod
    def _fill_in_for_the_front_end(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.get("front_end", DEFAULT) == DEFAULT:
            return given
        sensor = front_end_of(given["front_end"])
        return {"input_hz": sensor.input_hz, "gain": sensor.gain} | given

    @model_validator(mode="after")
    def _check_the_front_end(self) -> Self:
        sensor, name = self.sensor, self.front_end.upper()
        for key, choices in (("input_hz", sensor.rates_hz), ("gain", sensor.gains)):
            if choices and getattr(self, key) not in choices:
                listed = ", ".join(map(str, choices))
                raise ValueError(f"{key}: the {name} has no {getattr(self, key):g}; choose from {listed}")
        if self.front_end == DEFAULT and self.gain < 50:
            raise ValueError("gain: that of an AD8232 and its divider is 50 to 5000")
        for key in (*ADC_PINS, *SPI_PINS):
            if key not in sensor.pins and getattr(self, key) not in (None, NOT_FITTED):
                raise ValueError(f"{key}: the {name}'s driver has no use for it; see front_end")
        if self.front_end == "ads1292r" and self.ready_pin == NOT_FITTED:
            raise ValueError("ready_pin: the ADS1292R needs DRDY")
        return self

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.brady_bpm >= self.tachy_bpm:
            raise ValueError("brady_bpm must be below tachy_bpm")
        if self.rail_low_mv >= self.rail_high_mv:
            raise ValueError("rail_low_mv must be below rail_high_mv")
        try:
            ratio_of(self.input_hz)
        except GeneratorError as error:
            raise ValueError(str(error)) from error
        return self

    @property
    def sensor(self) -> FrontEnd:
        return front_end_of(self.front_end)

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
        pins = self.for_board(board)
        inputs = [("lead-off", pin) for pin in pins.lead_off_pins or ()]
        return [
            f"{role} pin {pin} is a strapping pin on {board}: the front end may stop the chip from booting"
            for role, pin in (*inputs, ("MISO", pins.miso_pin), ("ready", pins.ready_pin))
            if pin in CHIP_PINS.get(board, _ANY_PINS).strapping
        ]

    def for_board(self, board: str) -> "Settings":
        """These settings with every pin that is used filled in, and checked against the board's chip."""
        chip, sensor = CHIP_PINS.get(board, _ANY_PINS), self.sensor
        usual = dict(zip((*ADC_PINS, *SPI_PINS), (chip.ecg, chip.lead_off, *chip.spi), strict=True))
        pins: dict[str, Any] = {key: None if sensor is OWN else usual[key] for key in sensor.pins}
        pins |= {"led_pin": chip.led, "buzzer_pin": chip.buzzer}
        pins |= self.model_dump(include={*pins, "button_pin"}, exclude_none=True)
        uses = [
            (key, pin)
            for key, given in pins.items()
            for pin in (given if isinstance(given, tuple) else (given,))
            if pin not in (None, NOT_FITTED)
        ]
        # Settings from before there was a button may use its pin.
        pins.setdefault(
            "button_pin", NOT_FITTED if any(pin == chip.button for _, pin in uses) else chip.button
        )

        outputs = tuple(pin for pin in chip.free if pin not in chip.input_only)
        roles = dict.fromkeys(("lead_off_pins", "miso_pin", "ready_pin"), ("a free pin", chip.free))
        roles |= {"ecg_pin": ("an ADC1 pin", chip.adc1), "button_pin": ("a free pin with a pull-up", outputs)}
        taken: dict[int, str] = {}
        for key, pin in uses:
            role, choices = roles.get(key, ("a free output", outputs))
            if pin not in choices:
                listed = ", ".join(map(str, choices))
                raise CardioletError(f"settings: {key}: {pin} is not {role} on {board}; choose from {listed}")
            if pin in taken:
                raise CardioletError(f"settings: {key}: pin {pin} is already used by {taken[pin]} on {board}")
            taken[pin] = key
        gain = VIRTUAL_GAIN if board == "virtual" and "gain" not in self.model_fields_set else self.gain
        return self.model_copy(update={**pins, "gain": gain})


def load_settings(path: str | Path | None = None) -> Settings:
    if path is None:
        return Settings()
    settings = read_toml(Settings, Path(path), "settings")
    if settings.sensor is not OWN:
        return settings
    return settings.model_copy(update={"front_end": str(Path(path).parent / settings.front_end)})
