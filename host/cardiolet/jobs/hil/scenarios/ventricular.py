"""Ventricular beats, VT, flutter and VF."""

from collections.abc import Iterator

from cardiolet.jobs.hil.scenario import Due, Scenario
from cardiolet.jobs.hil.scenarios import FAST, MEMORY, ONSET_S, SHOCK, sinus
from cardiolet.jobs.simulator import (
    FROM_THE_APEX,
    VENTRICULAR,
    WIDE_SINUS,
    Simulator,
)
from cardiolet.model.recipe import VENTRICULAR as VENTRICULAR_CLASS
from cardiolet.model.settings import Settings


def onsets(by_rate: bool) -> Iterator[Scenario]:
    bigeminy = sinus()
    for _ in range(15):
        bigeminy.beats([0.5], VENTRICULAR).beats([1.1])
    yield Scenario(
        bigeminy.beats([0.45] * 2, VENTRICULAR)
        .beats([1.1])
        .rhythm(55, 75)
        .recording("bigeminy and a couplet")
    )
    run = (
        sinus()
        .beats([0.45] * 5, FROM_THE_APEX)
        .beats([1.2])
        .rhythm(35, 75)
        .recording("a run of five ventricular beats")
    )
    yield Scenario(run, (Due(("VT",), ONSET_S, 6, 34),), wrap_units=2)
    sustained = sinus().rhythm(45, 180, FROM_THE_APEX).rest(46).rhythm(70, 75).recording("sustained VT")
    yield Scenario(sustained, (Due(FAST, ONSET_S, 10, 69),), ("TACHY", *SHOCK))
    # A head that learnt flutter from annotations knows a slower one than its definition by rate.
    flutter = sinus().sine(ONSET_S, 45, 900, 4.6 if by_rate else 3.5).rest(45).recording("flutter")
    yield Scenario(
        flutter, (Due(("VFL",), ONSET_S, 15), Due(SHOCK, ONSET_S, 10)), (*FAST, "TACHY"), needs=("VFL",)
    )
    due = Due(("VF",), ONSET_S, 10), Due(SHOCK, ONSET_S, 10)
    restored = sinus().fibrillation(45).rest(47).rhythm(75, 75).recording("VF, then sinus rhythm")
    yield Scenario(
        restored, tuple(each._replace(clear_s=74) for each in due), FAST, wrap_units=2, needs=("VF", *SHOCK)
    )
    fading = sinus().fibrillation(40).fibrillation(60, 25).rest(80).recording("VF that fades to asystole")
    yield Scenario(
        fading,
        (due[0], due[1]._replace(clear_s=55), Due(("ASYSTOLE",), 40, 40)),
        (*FAST, "NOISE"),
        needs=("VF", *SHOCK),
    )
    cut = (
        sinus()
        .fibrillation(70)
        .stuck(35, 36, 5000)
        .stuck(45, 50)
        .recording("VF that clips, then loses its lead")
    )
    yield Scenario(
        cut,
        (*due, Due(("LEAD_OFF",), 45, 3), *(each._replace(onset_s=50) for each in due)),
        FAST,
        needs=("VF", *SHOCK),
    )
    smooth = sinus().sine(ONSET_S, 45, 900, 3.2).rest(45).recording("VT that is a sine wave")
    yield Scenario(
        smooth, (Due(("VT",), ONSET_S, 10), Due(SHOCK, ONSET_S, 10)), ("TACHY",), needs=(VENTRICULAR_CLASS,)
    )


def lasting() -> Iterator[Scenario]:
    long = sinus().rhythm(150, 125, FROM_THE_APEX).recording("VT for two minutes")
    yield Scenario(long, (Due(("VT",), ONSET_S, 6, lasts_s=149),), needs=("likeness",))
    cut = sinus().rhythm(75, 125, FROM_THE_APEX).stuck(45, 51).recording("VT through a short lead-off")
    yield Scenario(
        cut,
        (Due(("VT",), ONSET_S, 6), Due(("LEAD_OFF",), 45, 3), Due(("VT",), 51, 8, lasts_s=74)),
        needs=("likeness",),
    )
    cold = Simulator().rhythm(40, 160, VENTRICULAR).recording("wide beats at 160 bpm from the start")
    yield Scenario(cold, (Due(FAST, 0, 10, lasts_s=39),), (*SHOCK, "TACHY"), needs=MEMORY)
    for bpm in (53, 135):
        yield Scenario(
            Simulator().rhythm(40, bpm, WIDE_SINUS).recording(f"a wide sinus rhythm at {bpm} bpm"),
            needs=MEMORY,
        )
    lethal, needs = (*FAST, "ASYSTOLE"), (VENTRICULAR_CLASS,)
    decaying = (
        sinus().rhythm(32, 170, FROM_THE_APEX).fibrillation(48).rest(65).recording("VT to VF to asystole")
    )
    due = Due(lethal, ONSET_S, 6, lasts_s=65), Due(("ASYSTOLE",), 48, 12)
    yield Scenario(decaying, due, SHOCK, needs=needs)
    pushed = sinus().fibrillation(65).compressions(32, 65, 1500).recording("VF under chest compressions")
    yield Scenario(pushed, (Due(FAST, ONSET_S, 10),), (*SHOCK, "NOISE"), needs=needs)
    slow = Simulator().fibrillation(30, 90, 3).recording("small, slow VF from the start")
    yield Scenario(slow, (Due(FAST, 0, 10, lasts_s=30),), SHOCK, needs=("shock",))


def zones() -> Iterator[Scenario]:
    zone = Settings(vt_bpm=130, vt_beats=8, tachy_bpm=200)
    for count, bpm, alarmed in ((8, 135, True), (7, 135, False), (12, 125, False)):
        run = sinus().beats([60 / bpm] * count, FROM_THE_APEX).beats([1.2]).rhythm(40, 75)
        name = f"{count} V at {bpm} bpm, in a zone of 8 at 130"
        yield Scenario(run.recording(name), (Due(("VT",), ONSET_S, 7, 35),) * alarmed, settings=zone)
