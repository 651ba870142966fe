"""The board while it monitors. Each setting has a scenario whose answer depends on it."""

from collections.abc import Iterator
from dataclasses import replace

from cardiolet import records
from cardiolet.jobs.hil.monitoring import BoardScenario
from cardiolet.jobs.hil.scenario import Due
from cardiolet.jobs.hil.scenarios import FAST, MEMORY, ONSET_S, SHOCK, sinus
from cardiolet.jobs.simulator import FROM_THE_APEX, Simulator
from cardiolet.model.kinds import STANDARD_NAMES
from cardiolet.model.settings import Settings
from cardiolet.records import Recording
from cardiolet.targets.board.simulated.messages import BUTTON_DOWN, LO_MINUS, LO_PLUS, TIMER_STOPPED

_OFF, _STOPPED = ("LEAD_OFF",), ("ASYSTOLE",)
_AD8232 = Settings(gain=800)


def _named(signal: Simulator, name: str) -> Recording:
    return signal.recording(f"monitoring {name}")


def _press(start_s: float, length_s: float) -> tuple[int, float, float]:
    return BUTTON_DOWN, start_s, start_s + length_s


def alarms() -> Iterator[BoardScenario]:
    excerpt = records.excerpt()
    real = replace(excerpt, name="monitoring real ECG", samples=excerpt.between(0, 60))
    yield BoardScenario(real, allowed=("VT", "TACHY", "AF", "NOISE"))
    # Pressed with no alarm, too briefly, just long enough, and while paused.
    presses = _press(10, 0.5), _press(30, 0.18), _press(33, 0.36), _press(60, 0.5)
    stopped = _named(sinus().rest(160), "asystole, and the button")
    yield BoardScenario(stopped, (Due(_STOPPED, ONSET_S, 7, lasts_s=155),), settings=_AD8232, pins=presses)
    rates = sinus().rhythm(55, 32).rhythm(75, 160).rhythm(100, 75)
    yield BoardScenario(
        _named(rates, "slow and fast rates"),
        (Due(("BRADY",), ONSET_S, 10, 70), Due(("TACHY",), 55, 12, 95)),
        pins=(_press(45, 1.25), _press(72, 0.5)),
    )
    decaying = sinus().rhythm(32, 170, FROM_THE_APEX).fibrillation(62)
    yield BoardScenario(
        _named(decaying, "VT and VF, silenced by a host"),
        (Due(("VT",), ONSET_S, 6), Due(("VF",), 32, 12), Due(SHOCK, ONSET_S, 22)),
        (*FAST, "TACHY"),
        commands=((27, "silence"),),
        needs=("VF", *SHOCK),
    )
    yield BoardScenario(
        _named(sinus().sine(ONSET_S, 46, 900, 4.6).rest(45), "flutter"),
        (Due(("VFL",), ONSET_S, 15),),
        (*FAST, *SHOCK, "TACHY"),
        needs=("VENTRICULAR",),
    )
    noisy = _named(sinus(45).noise(ONSET_S, 45, 500, 20, 25), "noise, which is silent")
    yield BoardScenario(noisy, (Due(("NOISE",), ONSET_S, 10),), ("TACHY",), needs=("NOISE",))
    yield BoardScenario(
        _named(sinus(24).fibrillation(74), "three analyses"),
        allowed=STANDARD_NAMES,
        pins=(_press(5, 1.43), (LO_PLUS, 50, 75), _press(54, 4)),
        commands=((34, "advise"),),
        advice=("no_shock", "shock", "unclear"),
        needs=("shock",),
    )


def inputs() -> Iterator[BoardScenario]:
    yield BoardScenario(
        _named(sinus(50), "each lead-off pin"),
        (Due(_OFF, 10, 1.2, 26), Due(_OFF, 30, 1.2, 42)),
        pins=((LO_PLUS, 10, 23), (LO_MINUS, 30, 36)),
    )
    # At a gain of 800, the rails lie at 1,375 uV. The noise takes the signal back inside one again and again.
    rails = sinus(60).scaled(2).stuck(15, 25, 1390).noise(15.1, 25, 25, 60, 60).stuck(40.4, 46, -3000)
    yield BoardScenario(
        _named(rails, "clipped peaks, a noisy rail and the other"),
        (Due(_OFF, 15, 1.2, 35), Due(_OFF, 40.4, 1.2, 55)),
        settings=_AD8232,
        railed=((15, 25), (40.4, 46)),
    )


def settings() -> Iterator[BoardScenario]:
    pins = {"ecg_pin": 35, "lead_off_pins": (13, 14), "led_pin": 4, "buzzer_pin": 26, "button_pin": 5}
    limits = {"brady_bpm": 60, "tachy_bpm": 100, "pause_s": 2, "gain": 400}
    others = sinus().rhythm(40, 115).rhythm(70, 52).rest(72).rhythm(105, 75).stuck(92, 96, 2100)
    yield BoardScenario(
        _named(others, "with other limits, gain, rails and pins"),
        (Due(("TACHY",), ONSET_S, 10), Due(("BRADY",), 40, 20), Due(_STOPPED, 69, 6), Due(_OFF, 92, 1.2)),
        settings=Settings.model_validate(pins | limits | {"rail_low_mv": 400, "rail_high_mv": 2000}),
        pins=(_press(33, 0.5), (LO_MINUS, 95, 99)),
        railed=((92, 96),),
    )
    runs = sinus()
    for count, bpm in ((7, 135), (12, 125), (8, 135)):
        runs.beats([60 / bpm] * count, FROM_THE_APEX).beats([1.2]).beats([0.8] * 14)
    zone = Settings(vt_bpm=130, vt_beats=8, tachy_bpm=200, led_pin=False)
    yield BoardScenario(_named(runs, "a VT zone, with no light"), (Due(("VT",), 53, 7),), settings=zone)
    # Logging the alarm stalls the sampler, and the hum must not break off there.
    for mains, size_uv in ((Settings(mains_hz=50), 700), (Settings(mains_hz=60), 1500)):
        mains_hz = mains.mains_hz
        hummed = _named(
            sinus(30).rest(50).sine(0, 51, size_uv, mains_hz), f"asystole under {mains_hz} Hz hum"
        )
        due = (Due(_STOPPED, 30, 7, lasts_s=48),)
        yield BoardScenario(hummed, due, settings=mains, needs=MEMORY)


def faults() -> Iterator[BoardScenario]:
    """These need simulated hardware."""
    stopped = (Due(_STOPPED, ONSET_S, 7, lasts_s=38),)
    yield BoardScenario(
        _named(sinus().rest(42), "with slow flash, and an ADC with no calibration"),
        stopped,
        flaws=("slow flash", "no calibration"),
    )
    yield BoardScenario(
        _named(sinus().rest(42), "through a power cut, on an early chip"),
        (Due(_OFF, 0, 1.2, 8), *stopped),
        pins=((LO_PLUS, 0, 3),),
        flaws=("early chip",),
        power_cut=True,
    )
    yield BoardScenario(
        _named(sinus(30), "with a timer that stops"),
        (Due(_OFF, 10, 1.2, 25),),
        pins=((TIMER_STOPPED, 10, 16),),
        only_for=("ad8232",),
    )
