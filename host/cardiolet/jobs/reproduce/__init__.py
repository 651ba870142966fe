"""The published methods beside their papers' figures."""

from dataclasses import replace
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.jobs.reproduce import arumugam, azzawi, deepa, himabindu
from cardiolet.jobs.reproduce.ordinary import false_alarms
from cardiolet.jobs.reproduce.results import Reproduction
from cardiolet.model import Model
from cardiolet.model.model import TRAINED, load_model
from cardiolet.targets import engines

METHODS = {"arumugam2009": arumugam, "deepa": deepa, "himabindu": himabindu, "azzawi2013": azzawi}
SEEDS = 10


def shipped_model(recipe: str) -> Model:
    if recipe not in METHODS:
        raise CardioletError(f"no published method {recipe!r}; choose from {', '.join(METHODS)}")
    return load_model(TRAINED / f"{recipe}.json")


def reproduce(recipe: str, data: Path | None = None, seeds: int = SEEDS) -> Reproduction:
    model = shipped_model(recipe)
    result: Reproduction = METHODS[recipe].reproduce(model, data, seeds)
    details = [*result.details, false_alarms(model, data)]
    return replace(result, details=details, engine=engines.fastest())
