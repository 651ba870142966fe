"""Running a board's driver from the REPL, to test a front end's wiring, gain and clock."""

from dataclasses import dataclass

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.model.settings import NOT_FITTED, Settings
from cardiolet.targets.board.image import PACKAGE
from cardiolet.targets.board.repl import raw_repl
from cardiolet_firmware.layout import CLOCK_MASK, INVALID_COUNT, RING_SAMPLES, SAMPLE_RATE_HZ

SIZE_TOLERANCE, RATE_TOLERANCE = 0.2, 0.05  # of the square wave; a chip's "1 Hz" may be 0.977
_RECORDED_S, _SETTLING_S = 4, 0.5
_NEAR_S, _FAR_S = 0.025, 0.065  # from an edge: past the filter's ringing, and before a high-pass droops much
_KEPT_HZ = 125
_SCRIPT = f"""\
import json, time
def record(slot, options, step):
    sys.path.insert(0, slot)
    from {PACKAGE}.app import Driver
    with open(slot + "/settings.json") as file:
        sensor = Driver(**json.load(file)["driver"])
    sensor.start(**options)
    try:
        ring, values, marks = sensor.ring, [], []
        clock, began_us, passed_us = sensor.collect(), time.ticks_us(), 0
        while passed_us < {_RECORDED_S}_000_000 and not sensor.fault:
            time.sleep_ms(sensor.wait_ms() or 100)
            count = (sensor.collect() - clock) & {CLOCK_MASK}
            passed_us = time.ticks_diff(time.ticks_us(), began_us)
            if count:
                for place in range(clock + -clock % step, clock + count, step):
                    values.append(ring[place % len(ring)])
                clock += count
                marks.append((passed_us, clock - sensor.lost))
        return sensor.fault, sensor.scale_uv, len(ring), len(bytes(ring[:1])), marks, values
    finally:
        sensor.stop()
"""


@dataclass(frozen=True)
class SelfTest:
    fault: str  # what to check; empty if it passed
    samples_per_second: float | None = None  # by the board's clock
    size_uv: float | None = None  # of the chip's square wave, from peak to peak
    wave_hz: float | None = None


def self_test(port: str, slot: str, settings: Settings) -> SelfTest:
    """The board then starts its monitor again."""
    sensor, input_hz = settings.sensor, settings.input_hz
    step, options = max(input_hz // _KEPT_HZ, 1), {"test": True} if sensor.test_uv else {}
    try:
        with raw_repl(port) as repl:
            repl.run(_SCRIPT)
            fault, scale_uv, size, item_bytes, marks, values = repl.slow_value(f"record{slot, options, step}")
    except CardioletError as error:
        return SelfTest(str(error))
    if fault:
        return SelfTest(f"{fault} ({wiring(settings)})")
    if fault := _ring_fault(input_hz, scale_uv, size, item_bytes):
        return SelfTest(fault)
    times_us, counts = np.reshape(marks, (-1, 2)).T
    rate_hz = round(float(np.polyfit(times_us / 1e6, counts, 1)[0]), 1) if len(marks) > 2 else 0
    if abs(rate_hz / input_hz - 1) > sensor.clock_error:
        return SelfTest(f"it gives {rate_hz:g} samples a second, not {input_hz}: check its clock", rate_hz)
    if not sensor.test_uv:
        return SelfTest("", rate_hz)
    measured = np.array(values) > INVALID_COUNT
    size_uv, wave_hz = square_wave(np.where(measured, np.array(values) * scale_uv, np.nan), input_hz / step)
    if abs(size_uv / sensor.test_uv - 1) > SIZE_TOLERANCE:
        fault = f"its test signal is {size_uv:.0f} uV, not {sensor.test_uv}: check its supply and capacitors"
    elif abs(wave_hz - 1) > RATE_TOLERANCE:
        fault = f"its test signal is at {wave_hz:.2f} Hz, not 1: check its clock and the SPI wires"
    return SelfTest(fault, rate_hz, round(size_uv), round(wave_hz, 3))


def wiring(settings: Settings) -> str:
    pins = settings.model_dump(include=set(settings.sensor.pins), exclude_none=True)
    return ", ".join(f"{key} = {pin}" for key, pin in pins.items() if pin != NOT_FITTED) or "no pins are set"


def _ring_fault(input_hz: int, scale_uv: float | None, size: int, item_bytes: int) -> str:
    """What a user's driver may have wrong."""
    if item_bytes != (4 if scale_uv else 2):
        return 'its ring must be an array("h"), or with a scale_uv an array("i")'
    if input_hz == SAMPLE_RATE_HZ and (scale_uv or size != RING_SAMPLES):
        return f"at {SAMPLE_RATE_HZ} Hz its ring must hold {RING_SAMPLES} samples, in microvolts"
    if size & (size - 1) or size < 1.5 * input_hz:
        return f"its ring holds {size} samples, and must hold 1.5 s or more, as a power of two"
    return ""


def square_wave(signal_uv: np.ndarray, rate_hz: float) -> tuple[float, float]:
    """The size of its steps and its frequency, or 0 for what it lacks. NaN was not measured."""
    near, far = round(_NEAR_S * rate_hz), round(_FAR_S * rate_hz)
    signal_uv = signal_uv[round(_SETTLING_S * rate_hz) :]
    known = np.flatnonzero(~np.isnan(signal_uv))
    if len(known) < 2 * rate_hz:
        return 0, 0
    signal_uv = np.interp(np.arange(len(signal_uv)), known, signal_uv[known])
    slopes = np.abs(np.diff(signal_uv))
    edges = [
        place
        for place in range(far, len(slopes) - far)
        if np.argmax(slopes[place - far : place + far]) == far and slopes[place] > slopes.max() / 3
    ]
    if len(edges) < 2:
        return 0, 0
    steps_uv = [
        signal_uv[edge + 1 + near : edge + 1 + far].mean() - signal_uv[edge - far : edge - near].mean()
        for edge in edges
    ]
    return float(np.median(np.abs(steps_uv))), rate_hz * (len(edges) - 1) / (2 * (edges[-1] - edges[0]))
