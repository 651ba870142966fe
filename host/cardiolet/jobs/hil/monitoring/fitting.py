"""Fitting a scenario to the front end and rate of a user's settings."""

from dataclasses import replace

from cardiolet.jobs.hil.monitoring.scenario import LONG_PRESS_S, SHORTEST_PRESS_S, BoardScenario
from cardiolet.model.front_ends import ADC_PINS, DEFAULT, OWN, SPI_PINS
from cardiolet.model.settings import Settings
from cardiolet.targets.board.simulated.messages import BUTTON_DOWN, SATURATED, TIMER_STOPPED

_OTHER_SPI_PINS = dict(zip(SPI_PINS, (13, 14, 35, 27, 36, 32), strict=True))
_SHORTEST_PAUSE_S = 2.5


def unfit(scenario: BoardScenario, settings: Settings) -> str:
    """Why it cannot run through that front end. Empty if it can."""
    if settings.sensor is OWN:
        return "there is no simulation of your own front end"
    if scenario.only_for and settings.front_end not in scenario.only_for:
        return f"it is for the {' or '.join(scenario.only_for).upper()}"
    return ""


def through(scenario: BoardScenario, settings: Settings) -> BoardScenario:
    """It takes their front end and rate, and a chip's gain. Each alarm may be late by a chip's own delay."""
    own = scenario.settings
    if unfit(scenario, settings) or (own.front_end, own.input_hz) == (settings.front_end, settings.input_hz):
        return scenario
    keys = own.model_dump(exclude_unset=True) | settings.model_dump(include={"front_end", "input_hz"})
    # A write to flash can hide a QRS, and two slow beats then outlast a shorter pause; see docs/alarms.md.
    keys["pause_s"] = max(own.pause_s, _SHORTEST_PAUSE_S)
    pins = [kept for pin in scenario.pins if (kept := _clear_of_limits(*pin))]
    if settings.front_end != DEFAULT:
        keys = {key: value for key, value in keys.items() if key not in ADC_PINS} | {"gain": settings.gain}
        keys |= {key: _OTHER_SPI_PINS[key] for key in settings.sensor.pins if own.ecg_pin}
        pins += [(SATURATED, *span) for span in scenario.railed]
    fitted = replace(scenario, settings=Settings.model_validate(keys), pins=tuple(pins))
    due = (each._replace(limit_s=round(each.limit_s + fitted.delay_s, 2)) for each in fitted.due)
    return replace(fitted, due=tuple(due))


def _clear_of_limits(flag: int, start_s: float, end_s: float) -> tuple[int, float, float] | None:
    """A board that takes samples in bursts looks at its button less evenly."""
    if flag == TIMER_STOPPED:  # after longer, a part of a batch would leave the ring before a host saw it
        return flag, start_s, min(end_s, start_s + 4.5)
    if flag != BUTTON_DOWN:
        return flag, start_s, end_s
    length_s = end_s - start_s
    if length_s < SHORTEST_PRESS_S:
        return None
    return (
        flag,
        start_s,
        start_s + (min(max(length_s, 0.5), 1) if length_s < LONG_PRESS_S else max(length_s, 2)),
    )
