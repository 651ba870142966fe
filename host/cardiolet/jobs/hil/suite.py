"""The bench test: scenarios with known answers, which together reach the corners of the code."""

from dataclasses import replace

from cardiolet.jobs.hil.scenario import Due, Scenario
from cardiolet.jobs.hil.scenarios import FAST, SHOCK, analyses, organised, pauses, ventricular
from cardiolet.jobs.synthetic import VF_ONSET_S, VT_ONSET_S, synthetic_vf
from cardiolet.model import Model
from cardiolet.model.recipe import VENTRICULAR as VENTRICULAR_CLASS

FROM_BEATS = ("VT", "ASYSTOLE", "BRADY", "TACHY", "NOISE", "LEAD_OFF")  # any model raises these


def suite(model: Model) -> list[Scenario]:
    """The scenarios for the alarms that this model can raise."""
    by_rate = any(VENTRICULAR_CLASS in head.classes for head in model.recipe.heads.values())
    every = (
        *organised.quiet(),
        *organised.rates(),
        *pauses.pauses(),
        *pauses.leads(),
        *pauses.unreadable(),
        *pauses.new_patients(),
        *ventricular.onsets(by_rate),
        *ventricular.lasting(),
        *ventricular.zones(),
        *organised.impostors(),
        *organised.others(),
        *analyses.analyses(),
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
    # Until VF is named, a model may see a fast rhythm, or no beats that it can read.
    return Scenario(synthetic_vf(), due, (*FAST, "TACHY", "NOISE"), needs=("VF", *SHOCK))
