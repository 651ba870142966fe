"""The analysis on demand, which `hil` runs one after another from the start."""

from collections.abc import Iterator

from cardiolet.jobs.hil.scenario import BORDERLINE, Scenario
from cardiolet.jobs.hil.scenarios import sinus
from cardiolet.jobs.simulator import FROM_THE_APEX, VENTRICULAR, Simulator
from cardiolet.model.kinds import STANDARD_NAMES


def analyses() -> Iterator[Scenario]:
    small = tuple((at_s, 1.5 * width_s, size_uv / 3) for at_s, width_s, size_uv in VENTRICULAR)
    for name, signal, reasons in (
        ("sinus rhythm", sinus(8), ("organised rhythm",)),
        ("slow, wide, small beats", Simulator().rhythm(10, 35, small), ("organised rhythm",)),
        ("VT at 130 bpm", Simulator().rhythm(8, 130, FROM_THE_APEX), ("organised rhythm",)),
        # It has the rate and the shape of compressions, and all that is certain is that it needs no shock.
        ("smooth VT at 110 bpm", Simulator().rhythm(8, 110, VENTRICULAR), ("organised rhythm", "motion")),
        ("VT at 200 bpm", Simulator().rhythm(8, 200, VENTRICULAR), ("rapid VT",)),
        ("VF", Simulator().fibrillation(8), ("VF",)),
        ("small, slow VF", Simulator().fibrillation(8, 80, 3), ("VF",)),
        ("VF too fine to shock", Simulator().fibrillation(8, 15), ("asystole",)),
        ("asystole", Simulator().rest(8), ("asystole",)),
        ("compressions alone", Simulator().rest(8).compressions(0, 9, 2000), ("organised rhythm", "motion")),
        ("VF under compressions", Simulator().fibrillation(8).compressions(0, 9, 2000), ("VF", "motion")),
        ("beats under compressions", sinus(8).compressions(0, 9, 2000), ("organised rhythm", "motion")),
        ("VF that clips", Simulator().fibrillation(8).stuck(3, 4, 1500), ("VF",)),
        ("VF that loses its lead", Simulator().fibrillation(8).stuck(3, 6), ("lead off",)),
    ):
        # The other scenarios hold the alarms to their answers.
        yield Scenario(
            signal.recording(f"analysis of {name}"),
            allowed=STANDARD_NAMES,
            needs=("shock",),
            reasons=reasons,
            input_limit=BORDERLINE if name == "VF too fine to shock" else None,
        )
