"""What the settings need to know of each front end. The drivers are in the firmware."""

from dataclasses import dataclass

from cardiolet_firmware.layout import SAMPLE_RATE_HZ

DEFAULT = "ad8232"
SPI_PINS = ("sck_pin", "mosi_pin", "miso_pin", "cs_pin", "ready_pin", "reset_pin")
ADC_PINS = ("ecg_pin", "lead_off_pins")


@dataclass(frozen=True)
class FrontEnd:
    driver: str  # its class
    input_hz: int  # this and the next are the defaults
    gain: float
    pins: tuple[str, ...]  # the keys that its driver takes
    rates_hz: tuple[int, ...] = ()  # this and the next are all that it has; none stands for any
    gains: tuple[int, ...] = ()
    test_uv: int = 0  # its built-in square wave of 1 Hz, from peak to peak
    clock_error: float = 0.05  # the most that `flash` lets its rate be out


FRONT_ENDS = {
    "ad8232": FrontEnd("AD8232", SAMPLE_RATE_HZ, 800, ADC_PINS),
    # At 128 Hz its FIFO lasts for 250 ms, which is longer than a usual write to flash.
    "max30003": FrontEnd(
        "MAX30003", 128, 20, SPI_PINS[:4], (125, 128, 250, 256, 500, 512), (20, 40, 80, 160), 1000, 0.01
    ),
    "ads1292r": FrontEnd(
        "ADS1292R", 250, 6, SPI_PINS, (125, 250, 500, 1000), (1, 2, 3, 4, 6, 8, 12), 2016, 0.02
    ),
}
OWN = FrontEnd("FrontEnd", SAMPLE_RATE_HZ, 1, SPI_PINS + ADC_PINS)  # in a file of the user's


def front_end_of(name: object) -> FrontEnd:
    if isinstance(name, str) and (name in FRONT_ENDS or name.endswith(".py")):
        return FRONT_ENDS.get(name, OWN)
    raise ValueError(f"front_end: {name!r} is not {', '.join(FRONT_ENDS)} or a driver's .py file")
