"""A recipe: which heads to build, from which features, classifier and records."""

import os
from collections.abc import Container
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from cardiolet.errors import CardioletError
from cardiolet.model.kinds import MOST_OWN_KINDS, STANDARD_KINDS, STANDARD_NAMES, Kind, Priority
from cardiolet.model.schema import Table, read_toml, validate
from cardiolet.model.source import ClassName, Source, whole_path
from cardiolet.records.labels.checking import Vocabulary
from cardiolet_codegen.design import former_names
from cardiolet_codegen.design.alarms import ADVICE
from cardiolet_firmware.layout import ANALYSIS_TICKS, FIXED_KINDS, SAMPLE_RATE_HZ, TICK_SAMPLES

VENTRICULAR = "VENTRICULAR"  # a class that rate and regularity part into VT, VFL and VF
ARTIFACT = "artifact"  # a class of the beat head that is no beat
RECIPES = Path(__file__).with_name("recipes")

Unit = Literal["peak", "beat", "window", "intervals"]
Wavelet = Literal["haar", "db2", "db3", "db4", "db5", "db6", "db7", "db8"]
# These become names in generated code.
HeadName = Annotated[str, Field(pattern=r"^[a-z][a-z0-9_]{0,23}$")]
Code = Annotated[str, Field(pattern=r"^[01]{1,16}$")]

_NO_KINDS = {"none", VENTRICULAR, *FIXED_KINDS} - {*STANDARD_NAMES}


class Classifier(Table):
    kind: Literal["mlp", "threshold"] = "mlp"
    hidden: tuple[Annotated[int, Field(ge=1, le=128)], ...] = Field(default=(16,), min_length=1, max_length=4)
    activation: Literal["relu", "sigmoid"] = "relu"
    solver: Literal["adam", "momentum", "levenberg-marquardt"] = "adam"
    epochs: PositiveInt = 20
    learning_rate: PositiveFloat = 0.003
    penalty: NonNegativeFloat = 0.01  # on the squared weights
    balance: float = Field(default=0.0, ge=0, le=1)  # 1 gives every class the same total weight
    momentum: float = Field(default=0.9, ge=0, lt=1)
    goal: NonNegativeFloat = 0.0  # the mean squared error at which Levenberg-Marquardt stops
    codes: dict[str, Code] = Field(default={})  # each class's outputs
    threshold: float | None = None  # without one, the best is found
    bits: Literal[8, 16] = 16  # 8 rounds the weights, so that a board can keep each in a byte

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.codes and (self.kind != "mlp" or self.solver == "adam"):
            raise ValueError('codes needs kind = "mlp" and solver = "momentum" or "levenberg-marquardt"')
        if len(set(self.codes.values())) < len(self.codes) or len(set(map(len, self.codes.values()))) > 1:
            raise ValueError("codes must all differ, and have the same length")
        if self.threshold is not None and self.kind != "threshold":
            raise ValueError('threshold needs kind = "threshold"')
        return self


class Head(Table):
    on: Unit
    classes: tuple[ClassName, ...] = Field(min_length=2, max_length=16)
    features: tuple[str, ...] = Field(min_length=1)
    window_s: float = Field(default=4.27, ge=1, le=16)
    hop_s: float = Field(default=1.07, ge=0.35, le=16)
    intervals: Literal[8, 16, 32, 64] = 64  # in a run
    wavelet: Wavelet = "db4"
    favour: dict[str, float] = Field(default={})  # added to a class's score after training
    # The evidence that starts an episode. A decision gives 1 to 4.
    confirm: float = Field(default=8, gt=0, le=1000)
    classifier: Classifier = Classifier()
    data: tuple[Source, ...] = Field(min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key in ("classes", "features"):
            if len(set(getattr(self, key))) < len(getattr(self, key)):
                raise ValueError(f"{key} names one twice")
        if self.on == "peak" and self.classes != ("none", "QRS"):
            raise ValueError("classes must be ['none', 'QRS']")
        if self.on == "beat" and (
            self.classes[0] != "N" or "V" not in self.classes or ARTIFACT in self.classes[:-1]
        ):
            raise ValueError(f"classes must start with 'N' and have 'V', and {ARTIFACT!r} can only come last")
        used = [("favour", name) for name in self.favour] + [("label", source.label) for source in self.data]
        for key, name in used:
            if name is not None and name not in self.classes:
                raise ValueError(f"{key}: unknown class {name!r}; choose from {', '.join(self.classes)}")
        if self.classifier.codes and set(self.classifier.codes) != set(self.classes):
            raise ValueError(f"classifier.codes: give one for each of {', '.join(self.classes)}")
        if self.classifier.kind == "threshold" and len(self.classes) > 2:
            raise ValueError('classifier.kind: "threshold" parts two classes; choose "mlp" for more')
        if VENTRICULAR in self.classes and "periodicity" not in self.features:
            raise ValueError(f'classes: {VENTRICULAR} takes its rate from the feature "periodicity"; add it')
        if self.advises and self.window_samples + self.hop_samples > (ANALYSIS_TICKS + 1) * TICK_SAMPLES:
            raise ValueError(
                "window_s and hop_s may add up to 7.8 at most, or no window would fit in an analysis"
            )
        if self.hop_s > self.window_s:
            raise ValueError("hop_s must not exceed window_s")
        return self

    @property
    def advises(self) -> bool:
        """Whether it is the head of the analysis on demand."""
        return self.on == "window" and self.classes == ADVICE

    @property
    def judges_rhythm(self) -> bool:
        return self.on in ("window", "intervals") and not self.advises

    @property
    def kinds(self) -> set[str]:
        """Its classes, with the kinds of episode that one of them stands for."""
        return {*self.classes, *(("VT", "VFL", "VF") if VENTRICULAR in self.classes else ())}

    @property
    def window_samples(self) -> int:
        return _whole_ticks(self.window_s)

    @property
    def hop_samples(self) -> int:
        return _whole_ticks(self.hop_s)

    @property
    def records(self) -> set[str]:
        return {name for source in self.data for name in source.names}


def _whole_ticks(seconds: float) -> int:
    return round(seconds * SAMPLE_RATE_HZ / TICK_SAMPLES) * TICK_SAMPLES


class Recipe(Table):
    format: Literal[1] = 1
    # At 1, a feature of the user's may bear a name that one of ours has since been given.
    feature_names: Literal[1, 2] = 1
    name: str = "custom"
    extends: str | None = Field(default=None, exclude=True)  # a model, whose heads are kept as trained
    seed: NonNegativeInt = 1
    # Sources that several heads can name with `set`.
    sets: dict[str, Source] = Field(default={}, exclude=True)
    heads: dict[HeadName, Head] = Field(default={})
    # Of kinds of episode. In a model, the classes that are kinds of its own are those named here.
    priorities: dict[ClassName, Priority] = Field(default={})

    @field_validator("heads", mode="before")
    @classmethod
    def _expand_sets(cls, heads: Any, info: ValidationInfo) -> Any:
        sets = info.data.get("sets", {})

        def expand(source: Any) -> Any:
            if not isinstance(source, dict) or "set" not in source:
                return source
            own = dict(source)
            name = str(own.pop("set"))
            if name not in sets:
                raise ValueError(
                    f"set: unknown name {name!r}; choose from {', '.join(sets) or 'a [sets] table'}"
                )
            return sets[name].model_dump() | own

        for head in heads.values() if isinstance(heads, dict) else ():
            if isinstance(head, dict) and isinstance(head.get("data"), list):
                head["data"] = [expand(source) for source in head["data"]]
        return heads

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.heads and not self.extends:
            raise ValueError("it needs a table under `heads`")
        for unit, name in (("peak", "qrs"), ("beat", "beat")):
            for other, head in self.heads.items():
                if (head.on == unit) != (other == name):
                    raise ValueError(f'heads.{other}: on = "{unit}" goes with the name heads.{name} alone')
        if len({head.intervals for head in self.heads.values() if head.on == "intervals"}) > 1:
            raise ValueError("heads on intervals share one run, so they need the same `intervals`")
        choices = dict.fromkeys([*STANDARD_NAMES, *self.vocabulary.rhythms])
        for name in () if self.extends else self.priorities:
            if name not in choices or name in _NO_KINDS:
                kinds = ", ".join(name for name in choices if name not in _NO_KINDS)
                raise ValueError(f"priorities: unknown kind {name!r}; choose from {kinds}")
        if len(self.kinds) > len(STANDARD_KINDS) + MOST_OWN_KINDS:
            raise ValueError(f"a model can have {MOST_OWN_KINDS} kinds of episode of its own at most")
        return self

    def with_present_names(self, own: Container[str]) -> "Recipe":
        """Each feature as it is listed now. `own` has the user's features."""

        def present(name: str) -> str:
            if self.feature_names == 1 and former_names.OWN + name in own:
                return former_names.OWN + name
            return former_names.FEATURES.get(name, name)

        heads = {
            name: head.model_copy(update={"features": tuple(map(present, head.features))})
            for name, head in self.heads.items()
        }
        for name, head in heads.items():
            if len(set(head.features)) < len(head.features):
                raise CardioletError(f"recipe {self.name}: heads.{name}: features names one twice")
        return self.model_copy(update={"heads": heads, "feature_names": 2})

    def on_top_of(self, heads: dict[str, Head], priorities: dict[str, Priority]) -> "Recipe":
        """Its model's recipe, with these kept. Every class but a head's first is a kind there."""
        kept_runs = [
            head for name, head in heads.items() if head.on == "intervals" and name not in self.heads
        ]
        heads = heads | self.heads
        for name, head in self.heads.items():
            if head.on == "intervals" and kept_runs and "intervals" not in head.model_fields_set:
                heads[name] = head.model_copy(update={"intervals": kept_runs[0].intervals})
        classes = {name for head in heads.values() if head.judges_rhythm for name in head.classes}
        kept = {name: its for name, its in priorities.items() if name in {*STANDARD_NAMES, *classes}}
        added = (name for head in self.heads.values() if head.judges_rhythm for name in head.classes[1:])
        silent = dict.fromkeys(
            (name for name in added if name not in {*STANDARD_NAMES, *_NO_KINDS}), "silent"
        )
        if not self.extends and len(silent) > MOST_OWN_KINDS:
            silent = {}  # such a recipe has always trained, and its decisions are still reported
        content = {
            "feature_names": self.feature_names,
            "name": self.name,
            "seed": self.seed,
            "heads": heads,
            "priorities": silent | kept | self.priorities,
        }
        return validate(Recipe, content, f"recipe {self.name}")

    @property
    def vocabulary(self) -> Vocabulary:
        rhythms = (name for head in self.heads.values() if head.judges_rhythm for name in head.classes)
        beats = self.heads["beat"].classes if "beat" in self.heads else ()
        return Vocabulary(tuple(dict.fromkeys(rhythms)), tuple(name for name in beats if name != ARTIFACT))

    @property
    def adviser(self) -> str | None:
        """The name of the head of the analysis on demand."""
        return next((name for name, head in self.heads.items() if head.advises), None)

    @property
    def kinds(self) -> tuple[Kind, ...]:
        """Of episode: the standard ones, then the recipe's own, which only a lead off silences."""
        own = tuple(name for name in self.priorities if name not in STANDARD_NAMES)
        standard = (
            Kind(name, self.priorities.get(name, priority), silences + own * (name == "LEAD_OFF"))
            for name, priority, silences in STANDARD_KINDS
        )
        return (*standard, *(Kind(name, self.priorities[name]) for name in own))

    @property
    def records(self) -> set[str]:
        return {name for head in self.heads.values() for name in head.records}


def shipped_recipes() -> list[str]:
    return sorted(path.stem for path in RECIPES.glob("*.toml"))


def load_recipe(name_or_path: str | Path = "default") -> Recipe:
    """Load a shipped recipe by name, or a TOML file."""
    if str(name_or_path) in shipped_recipes():
        return read_toml(Recipe, RECIPES / f"{name_or_path}.toml", "recipe")
    path = Path(name_or_path)
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise CardioletError(f"no recipe {path}: name a TOML file or one of {', '.join(shipped_recipes())}")
    recipe = read_toml(Recipe, path, "recipe")
    heads = {
        name: head.model_copy(update={"data": tuple(source.within(path.parent) for source in head.data)})
        for name, head in recipe.heads.items()
    }
    base = recipe.extends
    if base and base not in shipped_recipes():
        base = whole_path(path.parent, base)
    return recipe.model_copy(update={"heads": heads, "extends": base})
