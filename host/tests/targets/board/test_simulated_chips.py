"""The simulated front ends against their data sheets, with no driver: a slip must get the chip's answer."""

import json
import os
import subprocess

import numpy as np
import pytest

from cardiolet.targets import engines
from cardiolet.targets.board.chip import SIMULATED
from cardiolet.targets.board.simulated import messages
from cardiolet.targets.board.virtual import hardware_options

pytestmark = pytest.mark.slow

PROLOGUE = f"""
import sys
sys.path.append({str(SIMULATED)!r})
import board_hardware
board_hardware.install()
import json, micropython
from board_clock import options, stall, state
from machine import ADC, SPI, Pin, Timer
from time import sleep_ms, sleep_us
def bus(chip, baudrate=1_000_000, **mode):
    global spi, cs, ready, pins
    pins = options["chips"][chip]
    wires = {{key: Pin(pins[key + "_pin"]) for key in ("sck", "mosi", "miso")}}
    spi = SPI(1, baudrate=baudrate, **(wires | mode))
    cs, ready = Pin(pins["cs_pin"], Pin.OUT, value=1), Pin(pins["ready_pin"], Pin.IN, Pin.PULL_UP)
def talk(*sent, hold_us=8, rest_us=8):
    received = bytearray(len(sent))
    cs(0); spi.write_readinto(bytes(sent), received); sleep_us(hold_us); cs(1); sleep_us(rest_us)
    return received
def signed(word, bits):
    return word - (word >> bits - 1 << bits)
def now_s():
    return (state.now_us - state.started_us) / 1e6
def show(*values):
    print(json.dumps(values))
"""
MAX30003 = """
def read(address):
    return int.from_bytes(talk(2 * address + 1, 0, 0, 0)[1:], "big")
def write(address, value):
    talk(2 * address, *value.to_bytes(3, "big"))
def start(general=0x181217, switches=0, ecg=0x401000):
    bus("max30003")
    write(0x10, general); write(0x14, switches); write(0x15, ecg); sleep_ms(100); read(1); write(9, 0)
def words(duration_ms):
    found = []
    for _ in range(duration_ms // 50):
        sleep_ms(50)
        while (word := read(0x21)) >> 3 & 7 < 4:
            found.append(word)
    return found
def counts(duration_ms):
    return [signed(word >> 6, 18) for word in words(duration_ms)]
"""
ADS1292R = """
def power(**mode):
    global reset
    bus("ads1292r", **({"phase": 1} | mode))
    reset = Pin(pins["reset_pin"], Pin.OUT, value=1)
    sleep_ms(33)
def read(address):
    return talk(0x20 + address, 0, 0)[2]
def start(config2=0xE0, channel=0, sensed=0x0C, wait_ms=100):
    power(); talk(0x11); talk(0x41, 1, 1, config2); talk(0x45, 0, channel); talk(0x47, 0, sensed)
    sleep_ms(wait_ms); talk(0x08); talk(0x10)
def frames(duration_ms):
    found = []
    ready.irq(lambda _: found.append(talk(*bytes(9))), Pin.IRQ_FALLING)
    sleep_ms(duration_ms)
    ready.irq(None)
    return found
def counts(duration_ms):
    return [signed(int.from_bytes(frame[6:], "big"), 24) for frame in frames(duration_ms)]
"""
HELPERS = {"max30003": MAX30003, "ads1292r": ADS1292R, "ad8232": ""}
COUNT_UV = {"max30003": 0.3815, "ads1292r": 0.04808}
SINE_UV = np.round(1000 * np.sin(2 * np.pi * 5 * np.arange(3600) / 360))
either_chip = pytest.mark.parametrize("chip", COUNT_UV)


@pytest.fixture
def run(require, tmp_path):
    require(engines.available("desktop"), "no desktop MicroPython")

    def run(chip, script, signal=SINE_UV, **hardware):
        options = hardware_options(tmp_path, signal, None, **({"front_end": chip} | hardware))
        options["chips"].get("max30003", {})["ready_pin"] = 35  # INTB, which the settings have no use for
        done = subprocess.run(
            [*engines.micropython_command(), "-c", PROLOGUE + HELPERS[chip] + script],
            capture_output=True,
            cwd=tmp_path,
            env=os.environ | {"CARDIOLET_BOARD": json.dumps(options)},
            timeout=60,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return json.loads(done.stdout)

    return run


def during(flag, start_s, end_s):
    return {"inputs": flag * (np.digitize(np.arange(3600) / 360, (start_s, end_s)) == 1)}


@pytest.mark.parametrize(
    ("chip", "start", "rate_hz", "delay_ms"),
    [
        ("max30003", "start()", 250, 115.3 - 4),
        ("max30003", "start(0x081217, ecg=0x002000)", 512, 31.6 - 2),
        ("max30003", "start(ecg=0x800000)", 125, 105.3 - 8),
        ("ads1292r", "start()", 250, 6 - 16),
    ],
)
def test_a_chip_gives_the_signal_at_its_rate_scale_and_delay(run, chip, start, rate_hz, delay_ms):
    script = f"{start}; show(now_s(), counts(2000), now_s())"
    start_s, counts, end_s = run(chip, script)
    wanted_uv = 1000 * np.sin(2 * np.pi * 5 * (start_s - delay_ms / 1000 + np.arange(len(counts)) / rate_hz))
    assert len(counts) == pytest.approx((end_s - start_s) * rate_hz, abs=4)
    assert np.array(counts[60:]) * COUNT_UV[chip] == pytest.approx(wanted_uv[60:], abs=10)


@pytest.mark.parametrize(
    ("script", "answer"),
    [
        ("bus('max30003'); show(read(15), read(15) & 0xF03000)", [0, 0x503000]),
        ("bus('max30003', polarity=1, phase=1); read(0); show(read(15) >> 20)", [5]),
        ("bus('max30003', phase=1); read(0); show(read(15) >> 20 == 5)", [False]),
        ("bus('max30003', 13_000_000); read(0); show(read(15) >> 20 == 5)", [False]),
        ("bus('max30003', sck=Pin(4)); read(0); show(read(15))", [0xFFFFFF]),
        (
            "start(); write(8, 1); a = read(0x14); write(8, 0); show(a, read(15), read(0x14))",
            [0, 0, 0x300000],
        ),
        ("bus('max30003'); talk(0x28, 0, 0); show(read(0x14))", [0x300000]),
        ("bus('max30003'); write(0x10, 0x17); show(read(0x10), read(1))", [0x07, 0]),
        ("start(ecg=0x803000); show(read(0x15))", [0x801000]),
        ("bus('max30003'); write(0x10, 1 << 19); sleep_ms(60); show(read(1), read(1))", [0x100, 0]),
        ("start(switches=0x300000); show(max(counts(500)) < 8)", [True]),
        ("start(switches=0x0B0000); show(max(counts(500)) < 8)", [True]),
        ("start(ecg=0xC01000); show(counts(500))", [[]]),
        ("start(); sleep_ms(13); show([read(0x21) >> 3 & 7 for _ in range(4)])", [[0, 0, 2, 6]]),
        (
            "start(); sleep_ms(13); show([tag >> 3 & 7 for tag in list(talk(0x41, *bytes(12)))[3::3]])",
            [[0, 0, 2, 6]],
        ),
        ("start(); sleep_ms(13); show(list(talk(0x43, *bytes(6))[4:]), read(0x21) >> 3 & 7)", [[0] * 3, 0]),
        ("start(); sleep_ms(70); show(read(1) >> 20, ready())", [8, 1]),
        ("start(); write(2, 0x800003); sleep_ms(62); a = ready(); sleep_ms(4); show(a, ready())", [1, 0]),
        (
            "start(); sleep_ms(130); a = read(1) >> 22; sleep_ms(4); b = read(1) >> 22, read(0x21) >> 3 & 7\n"
            "write(10, 0); show(a, b, read(1), len(words(100)))",
            [2, [3, 7], 0, 25],
        ),
    ],
    ids=[
        *("INFO first", "mode 3", "mode 1", "too fast", "another SCK", "reset", "a short write"),
        *("bias before ECG", "low-pass", "PLL", "inputs open", "calibration left on", "a reserved rate"),
        *("tags", "burst", "no burst", "INTB masked", "INTB", "overflow"),
    ],
)
def test_the_max30003_is_strict(run, script, answer):
    assert run("max30003", script) == answer


@pytest.mark.parametrize(
    ("script", "answer"),
    [
        ("power(); a = read(0); talk(0x11); show(a, read(0), read(1), read(11))", [0, 0x73, 2, 0x0C]),
        ("power(phase=0); talk(0x11); show(read(0) == 0x73)", [False]),
        (
            "power(baudrate=2_000_000); talk(0x11); a = read(0); spi.init(1_000_000); show(a, read(0))",
            [0, 0x73],
        ),
        ("power(); talk(0x11, hold_us=2); show(read(0))", [0]),
        ("power(); talk(0x11); talk(0x41, 0, 4, hold_us=2); show(read(1))", [2]),
        ("power(); talk(0x11); talk(0x41, rest_us=1); talk(0, 4); show(read(1))", [4]),
        ("power(); talk(0x11); talk(0x41); talk(0, 1); show(read(1))", [2]),
        ("power(); talk(0x41, 0, 1); talk(0x11); show(read(1))", [2]),
        ("power(); talk(6); talk(0x11); sleep_us(80); a = read(0); talk(0x11); show(a, read(0))", [0, 0x73]),
        ("power(); reset(0); sleep_us(9); reset(1); talk(0x11); sleep_us(40); show(read(0))", [0]),
        ("power(); reset(0); sleep_us(9); reset(1); sleep_us(36); talk(0x11); show(read(0))", [0x73]),
        ("power(); talk(0x11); reset(0); reset(1); show(read(0))", [0x73]),
        ("power(); reset(0); sleep_ms(5); reset(1); sleep_ms(1); talk(0x11); show(read(0))", [0]),
        ("bus('ads1292r', phase=1); sleep_ms(50); talk(0x11); show(read(0))", [0]),
        ("power(); show(len(frames(100)))", [0]),
        ("start(); talk(0x0A); show(len(frames(100)))", [0]),
        (
            "start(); sleep_ms(15); a = ready(); sleep_ms(2); b = ready()\n"
            "spi.write(b'0'); show(a, b, ready())",
            [1, 0, 1],
        ),
        ("start(config2=0xC0); show(min(map(abs, counts(100))))", [0x7FFFFF]),
        ("start(wait_ms=0); show(max(map(abs, counts(90))) > 25_000)", [True]),
        ("start(channel=0x81); show(max(counts(100)))", [0]),
        ("start(channel=5); show(max(counts(100)) < 50)", [True]),
        ("start(); sleep_ms(17); talk(0x11); show(talk(0x12, 0)[1], talk(0)[0])", [0xC0, 0]),
        ("start(); sleep_us(19_950); show(talk(*bytes(9)).count(bytes([0xC0, 0, 0])))", [2]),
    ],
    ids=[
        *("RDATAC", "mode 0", "too fast", "CS early", "a write cut short", "CS high briefly", "CS between"),
        *("a write in RDATAC", "after RESET", "after a pulse", "a pulse", "a short pulse", "powered down"),
        *("PWDN open", "no START", "STOP", "DRDY", "no reference", "a rising reference", "channel off"),
        *("no test source", "RDATA", "a read across a sample"),
    ],
)
def test_the_ads1292r_is_strict(run, script, answer):
    assert run("ads1292r", script) == answer


@pytest.mark.parametrize(
    ("chip", "script", "size_uv", "period"),
    [
        ("max30003", "start(switches=0x3B0000); write(0x12, 0x704800)", 1000, 256),
        ("max30003", "start(switches=0x390000); write(0x12, 0x604800)", 250, 256),
        ("ads1292r", "start(0xA3, 5)", 1008, 250),
    ],
)
def test_the_built_in_test_signals(run, chip, script, size_uv, period):
    wave_uv = np.array(run(chip, f"{script}; show(counts(3300))")[0][40:]) * COUNT_UV[chip]
    assert abs(wave_uv) == pytest.approx(np.full(len(wave_uv), size_uv), abs=3)
    assert set(np.diff(np.flatnonzero(np.diff(np.sign(wave_uv)) > 0))) == {period}


@pytest.mark.parametrize(
    ("fault", "identities", "converts"),
    [
        (0, (0x51, 0x73), True),
        (messages.MISSING, (0xFF, 0xFF), False),
        (messages.MISWIRED, (0xFF, 0xFF), False),
        (messages.DATA_HIGH, (0xFF, 0xFF), True),
        (messages.DATA_LOW, (0, 0), True),
        (messages.NO_CLOCK, (0x51, 0), False),
        (messages.STUCK, (0x51, 0x73), False),
        (messages.READY_CUT, (0x51, 0x73), False),
    ],
)
def test_each_fault_shows_in_the_identity_or_the_ready_pin(run, fault, identities, converts):
    scripts = {
        "max30003": "start(); write(2, 0x800003); sleep_ms(100); show(not ready(), read(15) >> 16)",
        "ads1292r": "start(); sleep_ms(100); a = not ready(); talk(0x11); show(a, read(0))",
    }
    for (chip, script), identity in zip(scripts.items(), identities, strict=True):
        assert run(chip, script, chip_faults=fault) == [converts, identity]


@either_chip
def test_only_a_frozen_chip_has_no_noise(run, chip):
    script = "start(); show(len(set(counts(500))))"
    assert run(chip, script, np.zeros(9))[0] > 5 and run(chip, script, chip_faults=messages.FROZEN) == [1]


@pytest.mark.parametrize(
    ("chip", "check", "value"),
    [("max30003", "read(0x14)", 0x300000), ("ads1292r", "talk(0x11) and read(2)", 0x80)],
)
def test_a_chip_comes_back_reset(run, chip, check, value):
    script = f"start(); a = len(counts(200)); sleep_ms(1000); show(a > 40, counts(200), {check})"
    assert run(chip, script, **during(messages.MISSING, 0.5, 0.6)) == [True, [], value]


@pytest.mark.parametrize(
    ("general", "flags"), [(0x181217, 0x100001), (0x181017, 0), (0x181113, 0), (0x180217, 0)]
)
def test_the_max30003_latches_a_lead_off_that_it_is_set_to_find(run, general, flags):
    script = f"start({general}); words(500); a = read(1); words(600); show(a, read(1), read(1))"
    assert run("max30003", script, **during(messages.LO_MINUS, 0.5, 1)) == [0, flags, 0]


@pytest.mark.parametrize(("setup", "flags"), [("", 0x04), ("0xA0", 0), ("sensed=0", 0)])
def test_the_ads1292r_flags_a_lead_off_that_it_is_set_to_find(run, setup, flags):
    script = f"start({setup}); sleep_ms(500); show(frames(10)[0][0])"
    assert run("ads1292r", script, **during(messages.LO_MINUS, 0.5, 1)) == [0xC0 | flags]


@pytest.mark.parametrize(("dynamics", "tagged"), [(0x3F0000, 0), (0xBF0000, 125)])
def test_saturation_starts_fast_recovery(run, dynamics, tagged):
    script = f"start(); write(5, {dynamics}); show(sum(word >> 3 & 1 for word in words(1500)), read(1) >> 21)"
    count, status = run("max30003", script, **during(messages.SATURATED, 0.5, 0.7))
    assert count == pytest.approx(tagged, abs=1) and status == bool(tagged)


def test_a_stall_or_an_overflow_loses_samples(run):
    script = "start(); calls = []; sleep_ms(20); ready.irq(calls.append, 2); stall(200); show(len(calls))"
    assert run("ads1292r", script) == [8]
    assert run("max30003", "start(); sleep_ms(9); show(read(1))", chip_faults=messages.OVERFLOW) == [1 << 22]


@pytest.mark.parametrize(
    ("chip", "start", "mean_mv"),
    [("max30003", "start()", 0), ("ads1292r", "start()", 300), ("ads1292r", "start(channel=0x60)", 403.3)],
)
def test_only_the_ads1292r_passes_an_offset_on(run, chip, start, mean_mv):
    (counts,) = run(chip, f"{start}; show(counts(1000))", offset_mv=300)
    assert np.mean(counts) * COUNT_UV[chip] / 1000 == pytest.approx(mean_mv, abs=0.1)


def test_a_clock_error_changes_the_rate(run):
    assert run("ads1292r", "start(); frames(20); show(len(frames(4000)))", clock_error=0.015) == [1015]


@either_chip
def test_a_board_with_no_circuit_gets_the_chip_that_is_asked_for(run, chip):
    assert run(chip, "start(); show(max(counts(600)))", front_end=None)[0] * COUNT_UV[chip] > 990


@pytest.mark.parametrize("rate_hz", [128, 250, 360, 1000])
def test_the_adc_follows_a_timer_at_any_rate(run, rate_hz):
    script = f"""
adc, levels = ADC(Pin(34), atten=3), []
Timer(0).init(freq={rate_hz}, callback=lambda _: levels.append(adc.read_uv()))
sleep_ms(12_000)
show(*levels)
"""
    found_uv = (np.array(run("ad8232", script)) - 1000 * messages.MIDDLE_MV) / 200
    wanted_uv = 1000 * np.sin(2 * np.pi * 5 * np.arange(12 * rate_hz) / rate_hz)
    assert found_uv[20:] == pytest.approx(wanted_uv[20:], abs=5)


@either_chip
def test_no_sample_allocates(run, chip):
    script = """
start()
sent, received, calls = bytearray(9), bytearray(9), [0]
sent[0] = 0x41 * ("max30003" in options["chips"])
def serve(_):
    cs(0); spi.write_readinto(sent, received); cs(1); ready()
    calls[0] += 1
Timer(0).init(freq=250, callback=serve)
micropython.heap_lock()
sleep_ms(11_000)
stall(200)
micropython.heap_unlock()
show(calls[0])
"""
    flags = messages.LO_PLUS | messages.SATURATED
    assert run(chip, script, **during(flags, 2, 3), clock_error=0.01, offset_mv=300) == [2758]
