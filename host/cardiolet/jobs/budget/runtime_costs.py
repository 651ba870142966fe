"""What MicroPython and the chip add around the kernels. A budget marks all that rests on these as estimated.

They are from stock MicroPython 1.28 on an emulated ESP32 and ESP32-C3; benchmarks/whole_chip.py checks them.
"""

# In instructions a second, by CPU.
_IDLE = {"xtensawin": 670_000, "rv32imc": 320_000}  # at the REPL's prompt
_SAMPLING = {"xtensawin": 2_730_000, "rv32imc": 2_460_000}  # the interrupt, waking the task, and `read_uv`
_MAIN_LOOP = 170_000
WATCHING = 1_400_000

_KERNEL_CALL = 1_900  # `step` itself, its look-ups and the conversion of arguments
_RECORD_WORD = 600  # for each word of the records, which the firmware looks through

BYTECODE_PER_VIPER = 27.9  # instructions of the portable flavour for one of viper
XTENSA_PER_RV32 = 1.06

FIRMWARE_HEAP_BYTES = 34_500  # its code, rings and objects
OBJECT_BYTES = 48  # for each kernel of the generated module, and in bytecode each array
WORKING_BYTES = 24_000  # garbage between collections, and the replies to a traced stream


def bytecode_per_second(arch: str | None, kernel_calls: float, record_words: float) -> dict[str, int]:
    """Instructions in a second of monitoring with this many calls and words, by part of the firmware."""
    arch = arch or "xtensawin"
    return {
        "the idle chip": _IDLE[arch],
        "timer callback and ADC": _SAMPLING[arch],
        "main loop": _MAIN_LOOP,
        "calls to kernels": round(kernel_calls * _KERNEL_CALL),
        "alarms": round(record_words * _RECORD_WORD),
        "protocol, with a host watching": WATCHING,
    }
