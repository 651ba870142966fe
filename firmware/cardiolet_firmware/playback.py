"""Monitoring on readings that a host sends in place of the ADC's, for `hil --suite --port`.

All behind that read runs as ever, the light and the buzzer too. The log and the strips go to a folder of
their own, which is emptied afterwards.
"""

import os
from array import array

from cardiolet_firmware.erasing import erase_one
from cardiolet_firmware.indicators import Indicators
from cardiolet_firmware.layout import BATCH_SAMPLES
from cardiolet_firmware.monitoring import Monitoring
from cardiolet_firmware.packing import unpack_samples
from cardiolet_firmware.protocol import BLOCK, BUTTON_DOWN, LEAD_OFF_HIGH
from cardiolet_firmware.sampler import PERIOD_US, READINGS, TICKS_MASK, Sampler

_TEST_FOLDER = "cardiolet_test"


class Playback:
    def __init__(self, settings: dict) -> None:
        self._inputs, self._levels_mv = 0, array("H", bytes(2 * BATCH_SAMPLES))
        sampler, self._indicators = Sampler(settings), Indicators(settings)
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
            readings[place + 2] = readings[0] * PERIOD_US & TICKS_MASK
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
