"""No beats: because the heart has stopped, or because they cannot be seen."""

from collections.abc import Iterator

from cardiolet.jobs.hil.scenario import SEES_HUM, Due, Scenario
from cardiolet.jobs.hil.scenarios import MEMORY, ONSET_S, UNREAD, sinus
from cardiolet.jobs.simulator import (
    WIDE_SINUS,
    Simulator,
)


def pauses() -> Iterator[Scenario]:
    yield Scenario(sinus().beats([3.8]).rhythm(35, 75).recording("a pause under the limit"))
    over = sinus().beats([4.2]).rhythm(35, 75).recording("a pause just over the limit")
    yield Scenario(over, (Due(("ASYSTOLE",), ONSET_S, 8, 30, spans_s=4.2),))
    stray = sinus().beats([8]).rest(40).recording("one stray beat in asystole")
    yield Scenario(stray, (Due(("ASYSTOLE",), ONSET_S, 7, lasts_s=40),))
    two = sinus().beats([8, 0.8]).rest(40).recording("two beats between two asystoles")
    yield Scenario(
        two,
        (Due(("ASYSTOLE",), ONSET_S, 7, 29, spans_s=8), Due(("ASYSTOLE",), 29, 6, lasts_s=40)),
        needs=MEMORY,
    )
    yield Scenario(
        Simulator().rest(40).recording("asystole from the start"),
        (Due(("ASYSTOLE",), 0, 8, lasts_s=40),),
        ("NOISE",),
    )
    stopped = sinus().rest(35).rhythm(50, 75).recording("asystole")
    yield Scenario(stopped, (Due(("ASYSTOLE",), ONSET_S, 7, 40),), ("NOISE",), wrap_units=2)
    hummed = sinus().rest(35).sine(0, 36, 200, 60).recording("asystole under hum")
    yield Scenario(hummed, (Due(("ASYSTOLE",), ONSET_S, 7, lasts_s=35),))


def leads() -> Iterator[Scenario]:
    off = ("LEAD_OFF",)
    yield Scenario(sinus(45).stuck(ONSET_S, 30).recording("a gap"), (Due(off, ONSET_S, 1, 31),), wrap_units=2)
    railed = sinus(60).stuck(10, 16, 32767).stuck(25, 31, -32767).stuck(40, 46, 700).recording("rails")
    yield Scenario(railed, tuple(Due(off, start_s, 1, start_s + 7) for start_s in (10, 25, 40)))
    yield Scenario(sinus().stuck(0, 6, 0).recording("no lead at the start"), (Due(off, 0, 1, 7),))
    humming = Simulator().rest(15).sine(0, 16, 300, 60).recording("an open input")
    yield Scenario(humming, (Due(off, 0, 8),), input_limit=SEES_HUM)
    came_off = sinus().rest(35).sine(ONSET_S, 35, 1500, 60).rhythm(50, 75).recording("hum in place of beats")
    yield Scenario(came_off, (Due(off, ONSET_S, 7, 38),), ("NOISE",), input_limit=SEES_HUM)
    dropouts = sinus(30)
    for start_s, length_s in ((0, 0.01), (8, 0.02), (12.3, 0.1), (16.7, 0.2), (21.1, 0.25)):
        dropouts.stuck(start_s, start_s + length_s)
    yield Scenario(dropouts.recording("short gaps"))
    jolted = sinus(60)
    for start_s, level_uv in ((10, 32767), (25, -32767), (40, 32767)):
        jolted.stuck(start_s, start_s + 0.3, level_uv).stuck(
            start_s + 0.3, start_s + 0.33 + start_s / 200, -level_uv
        )
    yield Scenario(jolted.recording("jolts from rail to rail"), allowed=UNREAD)


def unreadable() -> Iterator[Scenario]:
    off = ("LEAD_OFF",)
    saturated = sinus(60).stuck(ONSET_S, 26, 5000).recovery(26, 31, 5000).recording("saturation and recovery")
    yield Scenario(saturated, (Due(UNREAD, ONSET_S, 1, 45),))
    rough = (
        sinus(55).stuck(ONSET_S, 40, 3000).noise(ONSET_S, 40, 8, 40, 40).recording("a rail with noise on it")
    )
    yield Scenario(rough, (Due(("NOISE",), ONSET_S, 7, 50),), off)
    blips = sinus().rest(60).stuck(ONSET_S, 61, -1500).stuck(30, 30.02, -1400).stuck(41, 41.1, -900)
    yield Scenario(blips.recording("a rail with blips on it"), (Due(off, ONSET_S, 1, lasts_s=60),))
    faint = sinus().rest(40).noise(ONSET_S - 2, 41, 30, 20, 25).recording("asystole under faint noise")
    yield Scenario(faint, (Due(("ASYSTOLE",), ONSET_S, 7, lasts_s=40),), needs=MEMORY)
    for end_s, last in ((45, Due(("ASYSTOLE",), 45, 8, lasts_s=65)), (66, Due(off, 49, 3, lasts_s=65))):
        hidden = sinus().rest(65).noise(ONSET_S, end_s, 120, 20, 15)
        name = f"no beats under {end_s - ONSET_S} s of noise"
        yield Scenario(
            hidden.recording(name), (Due(("NOISE",), ONSET_S, 7), last), ("NOISE",), needs=("NOISE",)
        )


def new_patients() -> Iterator[Scenario]:
    """The usual beat is learnt again after a lead-off."""
    off = (Due(("LEAD_OFF",), 30, 1, 42),)
    turned = sinus(70, 108).scaled(-1, 35).stuck(30, 38).recording("electrodes put back reversed")
    yield Scenario(turned, off)
    other = sinus(35).rhythm(75, 115, WIDE_SINUS).stuck(30, 38).recording("another patient, with a wide QRS")
    yield Scenario(other, off)
