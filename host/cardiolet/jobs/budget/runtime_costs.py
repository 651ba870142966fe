"""What MicroPython and the chip add around the kernels. A budget marks all that rests on these as estimated.

They are from stock MicroPython 1.28 on an emulated ESP32-C3, and those for Xtensa from an emulated ESP32.
benchmarks/whole_chip.py checks them.
"""

from cardiolet.jobs.budget.product import Product
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

WATCHING = "protocol, with a host watching"

# In instructions a second.
_IDLE = {"xtensawin": 670_000, "rv32imc": 307_000}  # waiting in `poll`, which wakes at each tick
_MAIN_LOOP, _FEEDING, _RESAMPLING, _SCALING, _WATCHING = 155_000, 62_000, 53_000, 35_000, 1_400_000

# In instructions for each.
_KERNEL_CALL = 650  # `step` itself, and the conversion of arguments
_RECORD_WORD = 400  # of the records, which the firmware looks through
_COUNT = 150  # that is turned into microvolts
_ADC_SAMPLE = {"xtensawin": 7_600, "rv32imc": 6_700}  # the interrupt, waking the task, and the reading
_ADS1292R_SAMPLE = 16_300  # the same, with a transfer on SPI
_MAX30003_BURST = 60_000  # a pass of the loop, with two transfers

BYTECODE_PER_VIPER = 30.5  # instructions of the portable flavour for one of viper
XTENSA_PER_RV32 = 1.06


def per_second(product: Product, kernel_calls: float, record_words: float) -> dict[str, int]:
    """Instructions in a second of monitoring with this many calls and words, by part of the firmware."""
    arch, hz = product.board.arch or "xtensawin", product.settings.input_hz
    parts: dict[str, float] = {"the idle chip": _IDLE[arch]}
    match product.front_end:
        case "ad8232":
            parts["timer callback and ADC"] = hz * _ADC_SAMPLE[arch]
        case "ads1292r":
            parts["DRDY callback and SPI"] = hz * _ADS1292R_SAMPLE
        case "max30003":
            parts["bursts on SPI"] = hz / (23 if hz < 250 else 16) * _MAX30003_BURST  # as its driver has them
    if product.takes_counts:
        parts["scaling the counts"] = _SCALING + hz * _COUNT
    if not product.library:
        parts["main loop"] = _MAIN_LOOP
    parts["feeding the monitor"] = _FEEDING + _RESAMPLING * (hz != SAMPLE_RATE_HZ)
    parts["calls to kernels"] = kernel_calls * _KERNEL_CALL
    parts["alarms"] = record_words * _RECORD_WORD
    if not product.library:
        parts[WATCHING] = _WATCHING
    return {part: round(count) for part, count in parts.items()}
