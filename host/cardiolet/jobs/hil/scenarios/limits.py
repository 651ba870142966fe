"""Both sides of each limit that docs/alarms.md states. The numbers are the manual's, and not the design's."""

from collections.abc import Iterator

from cardiolet.jobs.hil.scenario import BORDERLINE, SEES_HUM, Due, Scenario
from cardiolet.jobs.hil.scenarios import FAST, MEMORY, ONSET_S, SHOCK, sinus
from cardiolet.jobs.simulator import FROM_THE_APEX, Simulator
from cardiolet.model.kinds import STANDARD_NAMES
from cardiolet.model.recipe import VENTRICULAR
from cardiolet.model.settings import Settings

_QRS_UV = 1100  # of `sinus`
_RMS_UV = 1 / 5  # of fibrillation, for each microvolt from peak to peak
_STOPPED = (Due(("ASYSTOLE",), ONSET_S, 7),)


def sizes() -> Iterator[Scenario]:
    yield Scenario(sinus(25).scaled(50 / _QRS_UV).recording("a QRS of 0.05 mV"), bpm=75, needs=MEMORY)
    unseen = sinus(15).scaled(10 / _QRS_UV).noise(0, 16, 2, 40, 40).recording("a QRS of 0.01 mV")
    yield Scenario(unseen, (Due(("ASYSTOLE",), 0, 8),), needs=MEMORY)
    for size_uv, reason in ((100, "asystole"), (150, "organised rhythm")):
        small = sinus(8).scaled(size_uv / _QRS_UV).recording(f"analysis of a QRS of {size_uv / 1000:g} mV")
        yield Scenario(small, allowed=STANDARD_NAMES, needs=("shock",), reasons=(reason,))
    fine = sinus().fibrillation(36, 75 * _RMS_UV).recording("VF of 0.075 mV")
    yield Scenario(fine, _STOPPED, needs=MEMORY)
    for size_uv in (350, 800):
        coarse = sinus().fibrillation(45, size_uv * _RMS_UV).recording(f"VF of {size_uv / 1000:g} mV")
        due = Due(FAST, ONSET_S, 10, lasts_s=45), Due(SHOCK, ONSET_S, 10)
        yield Scenario(coarse, due, needs=(VENTRICULAR,), input_limit=BORDERLINE if size_uv == 350 else None)
    for level_uv, kind, limit_s in ((300, "ASYSTOLE", 7), (500, "LEAD_OFF", 1.5)):
        still = sinus().rest(30).stuck(20.4, 31, level_uv)
        yield Scenario(
            still.recording(f"a jump of {level_uv / 1000:g} mV to a still input"),
            (Due((kind,), ONSET_S, limit_s),),
        )
    for step_uv, kind in ((800, "ASYSTOLE"), (1300, "NOISE")):
        moved = (
            sinus()
            .rest(30)
            .shifted(step_uv, 20.5)
            .recording(f"a pause {step_uv / 1000:g} mV off the baseline")
        )
        yield Scenario(moved, (Due((kind,), ONSET_S, 7),), needs=MEMORY)


def hum() -> Iterator[Scenario]:
    for hz in (50, 60):
        mains = Settings(mains_hz=hz)
        small = (
            sinus(25).scaled(1 / 4).sine(0, 26, 1500, hz).recording(f"small beats under 1.5 mV of {hz} Hz")
        )
        yield Scenario(small, settings=mains, bpm=75)
        through = sinus().rest(32).sine(0, 33, 1500, hz).recording(f"asystole under the same {hz} Hz")
        yield Scenario(through, _STOPPED, settings=mains, needs=MEMORY)
        for size_uv, kind in ((400, "ASYSTOLE"), (600, "LEAD_OFF")):
            signal = sinus().rest(30).sine(ONSET_S, 31, size_uv, hz)
            name = f"{size_uv / 1000:g} mV of {hz} Hz in place of beats"
            due = (Due((kind,), ONSET_S, 7),)
            yield Scenario(signal.recording(name), due, settings=mains, needs=MEMORY, input_limit=SEES_HUM)
        for size_uv, kind in ((70, "ASYSTOLE"), (150, "LEAD_OFF")):
            signal = Simulator().rest(12).sine(0, 13, size_uv, hz)
            name = f"{size_uv / 1000:g} mV of {hz} Hz from the start"
            due = (Due((kind,), 0, 8),)
            yield Scenario(signal.recording(name), due, settings=mains, needs=MEMORY, input_limit=SEES_HUM)


def rates() -> Iterator[Scenario]:
    for bpm, kinds in ((39, ("BRADY",)), (41, ()), (138, ()), (142, ("TACHY",))):
        steady = sinus().rhythm(45, bpm, sway=0).recording(f"{bpm} bpm")
        yield Scenario(steady, (Due(kinds, ONSET_S, 10),), bpm=bpm)
    for kind, first, still, over in (("BRADY", 32, 42, 45), ("TACHY", 160, 139, 135)):
        easing = sinus().rhythm(35, first).rhythm(60, still, sway=0).rhythm(85, over, sway=0)
        due = Due((kind,), ONSET_S, 10, 84, lasts_s=60)
        yield Scenario(easing.recording(f"{kind} that eases to {still} and {over} bpm"), (due,), wrap_units=2)
    for count, bpm, kinds in ((3, 133, ()), (4, 133, ("VT",)), (12, 95, ()), (12, 105, ("VT",))):
        run = sinus().beats([60 / bpm] * count, FROM_THE_APEX).beats([1.2]).rhythm(35, 75)
        yield Scenario(
            run.recording(f"{count} V at {bpm} bpm"), (Due(kinds, ONSET_S, 6),), needs=("likeness",)
        )
    for bpm, kind, before in (
        (240, "VT", ()),
        (260, "VFL", ("VT",)),
        (340, "VFL", ("VT",)),
        (370, "VF", ("VT",)),
    ):
        wave = sinus().sine(ONSET_S, 35, 900, bpm / 60).rest(34).recording(f"a regular wave at {bpm} bpm")
        yield Scenario(
            wave, (Due((kind,), ONSET_S, 10, lasts_s=34),), (*before, *SHOCK), needs=(VENTRICULAR,)
        )
