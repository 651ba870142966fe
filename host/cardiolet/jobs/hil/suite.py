"""The bench test: scenarios with known answers, which together reach the corners of the code."""

from collections.abc import Iterator
from dataclasses import replace

from cardiolet import records
from cardiolet.jobs.hil.scenario import Due, Scenario
from cardiolet.jobs.simulator import (
    FROM_THE_APEX,
    P_WAVE,
    PACING_SPIKE,
    QRS,
    SINUS,
    T_WAVE,
    VENTRICULAR,
    Simulator,
)
from cardiolet.jobs.synthetic import VF_ONSET_S, VT_ONSET_S, synthetic_vf
from cardiolet.model import Model
from cardiolet.model.recipe import VENTRICULAR as VENTRICULAR_CLASS
from cardiolet.model.settings import Settings

FROM_BEATS = ("VT", "ASYSTOLE", "BRADY", "TACHY", "LEAD_OFF")  # any model raises these
FAST = ("VT", "VFL", "VF")
SHOCK = ("SHOCK_ADVISED",)
ONSET_S = 20  # the clock's wrap, where there is one, comes about three seconds later


def suite(model: Model) -> list[Scenario]:
    """The scenarios for the alarms that this model can raise."""
    by_rate = any(VENTRICULAR_CLASS in head.classes for head in model.recipe.heads.values())
    every = (
        *_quiet(),
        *_rates(),
        *_pauses(),
        *_leads(),
        *_ventricular(by_rate),
        *_impostors(),
        *_others(),
        demo_scenario(),
    )
    return [fitted for scenario in every if (fitted := for_model(scenario, model))]


def for_model(scenario: Scenario, model: Model) -> Scenario | None:
    """With only the alarms due that the model has. None if it has no head for what the scenario is about."""
    classes = {name for head in model.recipe.heads.values() for name in (*head.kinds, *head.features)}
    if scenario.needs and classes.isdisjoint(scenario.needs):
        return None
    due = [
        each._replace(kinds=tuple(kind for kind in each.kinds if kind in {*FROM_BEATS, *classes}))
        for each in scenario.due
    ]
    return replace(scenario, due=tuple(each for each in due if each.kinds))


def demo_scenario() -> Scenario:
    limit_s = VF_ONSET_S - VT_ONSET_S + 10
    due = Due(("VF",), VT_ONSET_S, limit_s), Due(SHOCK, VT_ONSET_S, limit_s)
    # Until VF is named, a model may see a fast rhythm, or no beats.
    return Scenario(synthetic_vf(), due, (*FAST, "TACHY", "ASYSTOLE"), needs=("VF", *SHOCK))


def _sinus(until_s: float = ONSET_S, bpm: float = 75) -> Simulator:
    return Simulator().rhythm(until_s, bpm)


def _quiet() -> Iterator[Scenario]:
    yield Scenario(_sinus(100).recording("sinus rhythm"), drill=True)
    yield Scenario(_sinus(30).scaled(-1 / 4).recording("small and inverted"))
    yield Scenario(_sinus(30).scaled(20).recording("twenty times the size"))
    for hz in (50, 60):
        yield Scenario(
            _sinus(30).sine(0, 31, 500, hz).recording(f"{hz} Hz hum"), settings=Settings(mains_hz=hz)
        )
    excerpt = records.excerpt()
    real = replace(excerpt, name="real ECG as the clock wraps", samples=excerpt.between(0, 180))
    yield Scenario(real, allowed=("VT", "TACHY", "AF", "NOISE"), wrap_units=8)


def _rates() -> Iterator[Scenario]:
    yield Scenario(_sinus().rhythm(50, 43).recording("just above the slow limit"))
    yield Scenario(_sinus().rhythm(40, 135).recording("just below the fast limit"))
    slow = _sinus().rhythm(60, 32).rhythm(80, 41).rhythm(100, 75).recording("bradycardia")
    yield Scenario(slow, (Due(("BRADY",), ONSET_S, 10, 100),), wrap_units=3)
    fast = _sinus().rhythm(35, 160).rhythm(45, 139).rhythm(65, 75).recording("tachycardia")
    yield Scenario(fast, (Due(("TACHY",), ONSET_S, 10, 64),), wrap_units=2)
    others = _sinus().rhythm(40, 115).rhythm(70, 52).rest(72).rhythm(85, 75).recording("other limits")
    due = Due(("TACHY",), ONSET_S, 10), Due(("BRADY",), 40, 20), Due(("ASYSTOLE",), 69, 6)
    yield Scenario(others, due, settings=Settings(brady_bpm=60, tachy_bpm=100, pause_s=2))


def _pauses() -> Iterator[Scenario]:
    yield Scenario(_sinus().beats([3.8]).rhythm(35, 75).recording("a pause under the limit"))
    over = _sinus().beats([4.2]).rhythm(35, 75).recording("a pause just over the limit")
    yield Scenario(over, (Due(("ASYSTOLE",), ONSET_S, 8, 30),))
    stopped = _sinus().rest(35).rhythm(50, 75).recording("asystole")
    yield Scenario(stopped, (Due(("ASYSTOLE",), ONSET_S, 7, 40),), ("NOISE",), wrap_units=2)
    hummed = _sinus().rest(35).sine(0, 36, 200, 60).recording("asystole under hum")
    yield Scenario(hummed, (Due(("ASYSTOLE",), ONSET_S, 7, lasts_s=35),))


def _leads() -> Iterator[Scenario]:
    off = ("LEAD_OFF",)
    yield Scenario(
        _sinus(45).stuck(ONSET_S, 30).recording("a gap"), (Due(off, ONSET_S, 1, 31),), wrap_units=2
    )
    railed = _sinus(60).stuck(10, 16, 32767).stuck(25, 31, -32767).stuck(40, 46, 700).recording("rails")
    yield Scenario(railed, tuple(Due(off, start_s, 1, start_s + 7) for start_s in (10, 25, 40)))
    yield Scenario(_sinus().stuck(0, 6, 0).recording("no lead at the start"), (Due(off, 0, 1, 7),))
    yield Scenario(Simulator().rest(15).sine(0, 16, 300, 60).recording("an open input"), (Due(off, 0, 8),))
    came_off = _sinus().rest(35).sine(ONSET_S, 35, 1500, 60).rhythm(50, 75).recording("hum in place of beats")
    yield Scenario(came_off, (Due(off, ONSET_S, 7, 38),), ("NOISE",))
    dropouts = _sinus(30)
    for start_s, length_s in ((0, 0.01), (8, 0.02), (12.3, 0.1), (16.7, 0.2), (21.1, 0.25)):
        dropouts.stuck(start_s, start_s + length_s)
    yield Scenario(dropouts.recording("short gaps"))
    jolted = _sinus(60)
    for start_s, level_uv in ((10, 32767), (25, -32767), (40, 32767)):
        jolted.stuck(start_s, start_s + 0.3, level_uv).stuck(
            start_s + 0.3, start_s + 0.33 + start_s / 200, -level_uv
        )
    yield Scenario(jolted.recording("jolts from rail to rail"), allowed=("NOISE", "ASYSTOLE"))


def _ventricular(by_rate: bool) -> Iterator[Scenario]:
    bigeminy = _sinus()
    for _ in range(15):
        bigeminy.beats([0.5], VENTRICULAR).beats([1.1])
    yield Scenario(
        bigeminy.beats([0.45] * 2, VENTRICULAR)
        .beats([1.1])
        .rhythm(55, 75)
        .recording("bigeminy and a couplet")
    )
    run = (
        _sinus()
        .beats([0.45] * 5, FROM_THE_APEX)
        .beats([1.2])
        .rhythm(35, 75)
        .recording("a run of five ventricular beats")
    )
    yield Scenario(run, (Due(("VT",), ONSET_S, 6, 34),), wrap_units=2)
    sustained = _sinus().rhythm(45, 180, FROM_THE_APEX).rest(46).rhythm(70, 75).recording("sustained VT")
    yield Scenario(sustained, (Due(FAST, ONSET_S, 10, 69),), ("TACHY", *SHOCK))
    # A head that learnt flutter from annotations knows a slower one than its definition by rate.
    flutter = _sinus().sine(ONSET_S, 45, 900, 4.6 if by_rate else 3.5).rest(45).recording("flutter")
    yield Scenario(
        flutter, (Due(("VFL",), ONSET_S, 15), Due(SHOCK, ONSET_S, 10)), (*FAST, "TACHY"), needs=("VFL",)
    )
    due = Due(("VF",), ONSET_S, 10), Due(SHOCK, ONSET_S, 10)
    restored = _sinus().fibrillation(45).rest(47).rhythm(75, 75).recording("VF, then sinus rhythm")
    yield Scenario(
        restored, tuple(each._replace(clear_s=74) for each in due), FAST, wrap_units=2, needs=("VF", *SHOCK)
    )
    fading = _sinus().fibrillation(40).fibrillation(60, 25).rest(80).recording("VF that fades to asystole")
    yield Scenario(
        fading,
        (due[0], due[1]._replace(clear_s=55), Due(("ASYSTOLE",), 40, 40)),
        (*FAST, "NOISE"),
        needs=("VF", *SHOCK),
    )
    cut = (
        _sinus()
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
    smooth = _sinus().sine(ONSET_S, 45, 900, 3.2).rest(45).recording("VT that is a sine wave")
    yield Scenario(
        smooth, (Due(("VT",), ONSET_S, 10), Due(SHOCK, ONSET_S, 10)), ("TACHY",), needs=(VENTRICULAR_CLASS,)
    )


def _impostors() -> Iterator[Scenario]:
    """Waves that pass for beats, or for a rhythm to shock, unless the model remembers the patient."""
    stopped, memory = (Due(("ASYSTOLE",), ONSET_S, 7, lasts_s=70),), ("familiarity",)
    tall_p = tuple((at_s, width_s, 2 * size_uv) for at_s, width_s, size_uv in P_WAVE)
    standstill = Simulator().rhythm(ONSET_S, 75, tall_p + QRS + T_WAVE).rhythm(71, 75, tall_p)
    yield Scenario(standstill.recording("P waves alone"), stopped, needs=memory)
    paced = Simulator().rhythm(ONSET_S, 70, PACING_SPIKE + SINUS).rhythm(71, 70, PACING_SPIKE)
    yield Scenario(paced.recording("pacing without capture"), stopped, needs=memory)
    peaked = Simulator().rhythm(40, 75, (*P_WAVE, *QRS, (0.28, 0.035, 1400)))
    yield Scenario(peaked.recording("peaked T waves"), needs=memory)
    yield Scenario(_sinus(50).scaled(1 / 5, ONSET_S).recording("a drop in gain"), needs=memory)
    shaking = _sinus(50).sine(ONSET_S, 50, 450, 4.5).recording("tremor")
    yield Scenario(shaking, allowed=("NOISE",), needs=("company",))
    racing = _sinus().rhythm(50, 195).recording("narrow beats at 195 bpm")
    yield Scenario(racing, (Due(("TACHY",), ONSET_S, 8, lasts_s=50),), needs=("company",))
    yield Scenario(Simulator().rhythm(90, 65, sway=0.2).recording("deep breathing"), needs=("p_waves",))


def _others() -> Iterator[Scenario]:
    atrial = _sinus().rhythm(130, 100, QRS + T_WAVE, scatter=0.35).noise(ONSET_S, 130, 60, 6, 1)
    yield Scenario(
        atrial.recording("atrial fibrillation"), (Due(("AF",), ONSET_S, 100),), wrap_units=5, needs=("AF",)
    )
    noisy = _sinus(70).noise(ONSET_S, 45, 500, 20, 25).recording("muscle noise")
    yield Scenario(noisy, (Due(("NOISE",), ONSET_S, 10, 69),), ("TACHY",), needs=("NOISE",))
