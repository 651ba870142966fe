"""Monitoring on readings that a host sends in place of the ADC's, for `hil --suite --port`.

All behind that read runs as ever, the light and the buzzer too. The log and the strips go to a folder of
their own, which is emptied afterwards.
"""

import os
from array import array

import cardiolet_model as model

from cardiolet_firmware.ad8232 import READINGS
from cardiolet_firmware.chosen import Driver
from cardiolet_firmware.erasing import erase_one
from cardiolet_firmware.indicators import Indicators
from cardiolet_firmware.layout import BATCH_SAMPLES, TICKS_MASK
from cardiolet_firmware.monitoring import Monitoring
from cardiolet_firmware.packing import unpack_samples
from cardiolet_firmware.protocol import BLOCK, BUTTON_DOWN, LEAD_OFF_HIGH

_TEST_FOLDER = "cardiolet_test"


class Playback:
    def __init__(self, settings: dict) -> None:
        if settings["front_end"] != "ad8232":
            raise ValueError("playback stands in for the ADC, which this board's front end does not use")
        self._inputs, self._levels_mv = 0, array("H", bytes(2 * BATCH_SAMPLES))
        sampler = Driver(
            ecg_pin=0,
            input_hz=model.INPUT_HZ,
            gain=settings["gain_thousandths"] / 1000,
            rail_low_mv=settings["rail_low_mv"],
            rail_high_mv=settings["rail_high_mv"],
        )
        self._indicators = Indicators(settings)
        sampler.readings = self._readings = array("i", bytes(4 * len(sampler.readings)))
        sampler.pins = [lambda: int(self._inputs & LEAD_OFF_HIGH != 0)]
        self._indicators.button = lambda: int(self._inputs & BUTTON_DOWN == 0)
        self._home = os.getcwd()
        if _TEST_FOLDER not in os.listdir():
            os.mkdir(_TEST_FOLDER)
        os.chdir(_TEST_FOLDER)
        try:
            while erase_one():
                pass
            self._monitoring = Monitoring(settings, sampler, self._indicators)
        except Exception:
            os.chdir(self._home)
            raise

    def serve(self, kind: int, request: bytes) -> bytes:
        """A block is the input pins and a batch of millivolts. Its reply is the light and the buzzer."""
        if kind != BLOCK:
            return self._monitoring.serve(kind, request)
        self._inputs, readings = request[0], self._readings
        for index in range(unpack_samples(request[1:], self._levels_mv)):
            place = 2 * (readings[0] % READINGS)
            readings[place + 1] = 1000 * self._levels_mv[index]
            readings[place + 2] = readings[0] * -(-1000_000 // model.INPUT_HZ) & TICKS_MASK
            readings[0] += 1
        self._monitoring.advance()
        return bytes(pin() if pin else 0xFF for pin in (self._indicators.led, self._indicators.buzzer))

    def close(self) -> bytes:
        try:
            self._monitoring.close()
            while erase_one():
                pass
        finally:
            os.chdir(self._home)
        return b""
