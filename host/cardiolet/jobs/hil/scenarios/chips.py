"""The faults of a front end on SPI. None may raise ASYSTOLE, and a true one after it must come on time."""

from collections.abc import Iterator
from typing import Any

from cardiolet.jobs.hil.monitoring import BoardScenario
from cardiolet.jobs.hil.scenario import Due
from cardiolet.jobs.hil.scenarios import sinus
from cardiolet.model.settings import Settings
from cardiolet.targets.board.simulated import messages

_MAX30003, _ADS1292R = ("max30003",), ("ads1292r",)
_EITHER = _MAX30003 + _ADS1292R
_OFF = ("LEAD_OFF",)
_ADS1292R_RANGE_MV = 2420  # at a gain of one


def _then_asystole(name: str, *due: Due, only_for: tuple[str, ...] = _EITHER, **more: Any) -> BoardScenario:
    recording = sinus(36).rest(46).recording(f"monitoring {name}")
    return BoardScenario(recording, (*due, Due(("ASYSTOLE",), 36, 7, lasts_s=44)), only_for=only_for, **more)


def faults(settings: Settings) -> Iterator[BoardScenario]:
    for name, flag, start_s, only_for in (
        ("with no chip at first", messages.MISSING, 0, _EITHER),
        ("with a chip miswired at first", messages.MISWIRED, 0, _EITHER),
        ("with a chip that goes and comes back", messages.MISSING, 10, _EITHER),
        ("with a chip that loses its clock", messages.NO_CLOCK, 10, _EITHER),
        ("with a chip that stops converting", messages.STUCK, 10, _EITHER),
        ("with a chip that repeats one value", messages.FROZEN, 10, _EITHER),
        ("with a data line dead low", messages.DATA_LOW, 10, _EITHER),
        ("with a data line dead high", messages.DATA_HIGH, 10, _EITHER),
        ("with DRDY cut", messages.READY_CUT, 10, _ADS1292R),
        ("with a saturated input, and its recovery", messages.SATURATED, 10, _EITHER),
        ("with a FIFO that overflows", messages.OVERFLOW, 10, _MAX30003),
    ):
        pins = ((flag, start_s, start_s + 9),)
        yield _then_asystole(name, Due(_OFF, start_s, 2, start_s + 19), only_for=only_for, pins=pins)
    stalls = (messages.HELD_UP, 8, 8.2), (messages.HELD_UP, 16, 17.1)
    yield _then_asystole("through a short stall and a long one", Due(_OFF, 15.5, 2, 26), pins=stalls)

    # At its highest gains the ADS1292R has no room for the usual limit.
    room_mv = 0.95 * _ADS1292R_RANGE_MV / settings.gain if settings.front_end in _ADS1292R else 650
    offset_mv = min(300, round(room_mv, -1))
    yield _then_asystole(
        f"with {offset_mv:.0f} mV of offset, and a lead off",
        Due(_OFF, 10, 1.2, 24),
        pins=((messages.LO_PLUS, 10, 16),),
        offset_mv=offset_mv,
    )
    for name, error in (("fast", 0.015), ("slow", -0.015)):
        yield BoardScenario(
            sinus(40).recording(f"monitoring with a clock 1.5% {name}"), only_for=_ADS1292R, clock_error=error
        )
