"""What MicroPython adds around the kernels. A budget marks all that rests on these as estimated.

benchmarks/runtime_costs.py counts them, with the default model, in a whole RV32 MicroPython under QEMU.
"""

from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ

# In instructions.
TIMER_CALLBACK = 9_100
IDLE_TURN = 11_800  # of the main loop
FRAME = 38_300  # copying it from the ring, and the indicators
KERNEL_CALL = 1_390  # `step` itself, its look-ups and the conversion of arguments
ALARM_WORD = 4_900  # for each word of the records
WATCHED_SECOND = 2_530_000  # answering a host that asks ten times a second
# Assumed, since QEMU has no ESP32 peripherals: the timer's interrupt and one calibrated ADC reading.
DRIVERS = 6_000

IDLE_TURNS_PER_SECOND = 33  # the firmware waits 30 ms for a host
BYTECODE_PER_VIPER = 27.9  # instructions of the portable flavour for one of viper
XTENSA_PER_RV32 = 1.06

FIRMWARE_HEAP_BYTES = 39_500  # with the generated module, but for its arrays


def bytecode_per_second(kernel_calls: float, record_words: float) -> dict[str, int]:
    """Instructions in a second of monitoring with this many calls and words, by part of the firmware."""
    return {
        "timer callback and ADC": SAMPLE_RATE_HZ * (TIMER_CALLBACK + DRIVERS),
        "main loop": IDLE_TURNS_PER_SECOND * IDLE_TURN + SAMPLE_RATE_HZ * FRAME // FRAME_SAMPLES,
        "calls to kernels": round(kernel_calls * KERNEL_CALL),
        "alarms": round(record_words * ALARM_WORD),
        "protocol, with a host watching": WATCHED_SECOND,
    }
