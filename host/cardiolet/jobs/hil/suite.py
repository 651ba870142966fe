"""The bench test: scenarios with known answers, which together reach the corners of the code."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import TypeVar

from cardiolet.jobs.hil.monitoring import BoardScenario, through
from cardiolet.jobs.hil.scenario import Due, Scenario
from cardiolet.jobs.hil.scenarios import (
    FAST,
    SHOCK,
    analyses,
    board,
    chips,
    limits,
    organised,
    pauses,
    ventricular,
)
from cardiolet.jobs.synthetic import VF_ONSET_S, VT_ONSET_S, synthetic_vf
from cardiolet.model import Model
from cardiolet.model.recipe import VENTRICULAR as VENTRICULAR_CLASS
from cardiolet.model.settings import Settings

AnyScenario = TypeVar("AnyScenario", bound=Scenario)


def suite(model: Model) -> list[Scenario]:
    """The streamed scenarios for the alarms that this model can raise."""
    return _fitted(_streamed(VENTRICULAR_CLASS in _abilities(model)), model)


def board_suite(model: Model, settings: Settings | None = None) -> list[BoardScenario]:
    """Those for a board while it monitors, through the front end of the settings and at their rate."""
    settings = settings or Settings()
    own = chips.faults(settings) if settings.sensor.gains else ()
    every = (*_monitored(), *(each for each in own if settings.front_end in each.only_for))
    return _fitted((through(each, settings) for each in every), model)


def beyond(model: Model) -> dict[str, str]:
    """The scenarios that neither has for this model, and why."""
    every = (*_streamed(VENTRICULAR_CLASS in _abilities(model)), *_monitored())
    return {
        each.name: f"the model has no class or feature {' or '.join(each.needs)}"
        for each in every
        if not for_model(each, model)
    }


def for_model(scenario: AnyScenario, model: Model) -> AnyScenario | None:
    """With only the alarms due that the model has. None if it has no head for what the scenario is about."""
    if scenario.needs and _abilities(model).isdisjoint(scenario.needs):
        return None
    due = [
        each._replace(kinds=tuple(kind for kind in each.kinds if kind not in model.cannot_raise))
        for each in scenario.due
    ]
    return replace(scenario, due=tuple(each for each in due if each.kinds))


def _abilities(model: Model) -> set[str]:
    return {name for head in model.recipe.heads.values() for name in (*head.kinds, *head.features)}


def _fitted(scenarios: Iterable[AnyScenario], model: Model) -> list[AnyScenario]:
    return [fitted for scenario in scenarios if (fitted := for_model(scenario, model))]


@cache
def _streamed(by_rate: bool) -> tuple[Scenario, ...]:
    return (
        *organised.quiet(),
        *organised.rates(),
        *pauses.pauses(),
        *pauses.leads(),
        *pauses.unreadable(),
        *pauses.new_patients(),
        *ventricular.onsets(by_rate),
        *ventricular.lasting(),
        *ventricular.zones(),
        *organised.lookalikes(),
        *organised.others(),
        *limits.sizes(),
        *limits.hum(),
        *limits.rates(),
        *analyses.analyses(),
        demo_scenario(),
    )


@cache
def _monitored() -> tuple[BoardScenario, ...]:
    return (*board.alarms(), *board.inputs(), *board.settings(), *board.faults())


def demo_scenario() -> Scenario:
    limit_s = VF_ONSET_S - VT_ONSET_S + 10
    due = Due(("VF",), VT_ONSET_S, limit_s), Due(SHOCK, VT_ONSET_S, limit_s)
    # Until VF is named, a model may see a fast rhythm, or no beats that it can read.
    return Scenario(synthetic_vf(), due, (*FAST, "TACHY", "NOISE"), needs=("VF", *SHOCK))
