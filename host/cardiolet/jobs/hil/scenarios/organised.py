"""Beats that keep coming: at any rate, and among waves that pass for something else."""

from collections.abc import Iterator
from dataclasses import replace

from cardiolet import records
from cardiolet.jobs.hil.scenario import SEES_SPIKES, Due, Scenario
from cardiolet.jobs.hil.scenarios import MEMORY, ONSET_S, sinus
from cardiolet.jobs.simulator import (
    P_WAVE,
    PACING_SPIKE,
    QRS,
    SINUS,
    T_WAVE,
    Simulator,
)
from cardiolet.model.settings import Settings


def quiet() -> Iterator[Scenario]:
    yield Scenario(sinus(100).recording("sinus rhythm"), drill=True)
    yield Scenario(sinus(30).scaled(-1 / 4).recording("small and inverted"))
    yield Scenario(sinus(30).scaled(20).recording("twenty times the size"))
    excerpt = records.excerpt()
    real = replace(excerpt, name="real ECG as the clock wraps", samples=excerpt.between(0, 180))
    yield Scenario(real, allowed=("VT", "TACHY", "AF", "NOISE"), wrap_units=8)


def rates() -> Iterator[Scenario]:
    slow = sinus().rhythm(60, 32).rhythm(80, 41).rhythm(100, 75).recording("bradycardia")
    yield Scenario(slow, (Due(("BRADY",), ONSET_S, 10, 100),), wrap_units=3)
    fast = sinus().rhythm(35, 160).rhythm(45, 139).rhythm(65, 75).recording("tachycardia")
    yield Scenario(fast, (Due(("TACHY",), ONSET_S, 10, 64),), wrap_units=2)
    others = sinus().rhythm(40, 115).rhythm(70, 52).rest(72).rhythm(85, 75).recording("other limits")
    due = Due(("TACHY",), ONSET_S, 10), Due(("BRADY",), 40, 20), Due(("ASYSTOLE",), 69, 6)
    yield Scenario(others, due, settings=Settings(brady_bpm=60, tachy_bpm=100, pause_s=2))


def lookalikes() -> Iterator[Scenario]:
    """Waves that pass for beats, or for a rhythm to shock, unless the model remembers the patient."""
    stopped = (Due(("ASYSTOLE",), ONSET_S, 7, lasts_s=70),)
    tall_p = tuple((at_s, width_s, 2 * size_uv) for at_s, width_s, size_uv in P_WAVE)
    standstill = Simulator().rhythm(ONSET_S, 75, tall_p + QRS + T_WAVE).rhythm(71, 75, tall_p)
    yield Scenario(standstill.recording("P waves alone"), stopped, needs=MEMORY)
    paced = Simulator().rhythm(ONSET_S, 70, PACING_SPIKE + SINUS).rhythm(71, 70, PACING_SPIKE)
    yield Scenario(paced.recording("pacing without capture"), stopped, needs=MEMORY, input_limit=SEES_SPIKES)
    peaked = Simulator().rhythm(40, 75, (*P_WAVE, *QRS, (0.28, 0.035, 1400)))
    yield Scenario(peaked.recording("peaked T waves"), needs=MEMORY)
    yield Scenario(sinus(50).scaled(1 / 5, ONSET_S).recording("a drop in gain"), needs=MEMORY)
    shaking = sinus(50).sine(ONSET_S, 50, 450, 4.5).recording("tremor")
    yield Scenario(shaking, allowed=("NOISE",), needs=("recent_beats",))
    racing = sinus().rhythm(50, 195).recording("narrow beats at 195 bpm")
    yield Scenario(racing, (Due(("TACHY",), ONSET_S, 8, lasts_s=50),), needs=("recent_beats",))
    yield Scenario(Simulator().rhythm(90, 65, sway=0.2).recording("deep breathing"), needs=("p_waves",))


def others() -> Iterator[Scenario]:
    atrial = sinus().rhythm(130, 100, QRS + T_WAVE, scatter=0.35).noise(ONSET_S, 130, 60, 6, 1)
    yield Scenario(
        atrial.recording("atrial fibrillation"), (Due(("AF",), ONSET_S, 100),), wrap_units=5, needs=("AF",)
    )
    noisy = sinus(70).noise(ONSET_S, 45, 500, 20, 25).recording("muscle noise")
    yield Scenario(noisy, (Due(("NOISE",), ONSET_S, 10, 69),), ("TACHY",), needs=("NOISE",))
