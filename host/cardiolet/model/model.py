"""A trained model and its JSON file."""

import json
import os
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from cardiolet.errors import CardioletError
from cardiolet.files import write_atomically
from cardiolet.model import own_features
from cardiolet.model.kinds import FROM_BEATS, LETHAL, STANDARD_NAMES
from cardiolet.model.recipe import VENTRICULAR, Head, Recipe, Unit, shipped_recipes
from cardiolet.model.schema import Table, read_text, validate
from cardiolet_codegen import GeneratorError, Program, generate
from cardiolet_codegen.design import former_names
from cardiolet_codegen.errors import MissingFeatureError
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

FORMAT = 1
TRAINED = Path(__file__).with_name("trained")


class Layer(Table):
    weights: list[list[float]]  # a row for each unit
    biases: list[float] = Field(min_length=1)


class Network(Table):
    """Standardised features, hidden layers, then a linear layer with one score for each class."""

    means: list[float] = Field(min_length=1)
    deviations: list[PositiveFloat]
    activation: Literal["relu", "sigmoid"]
    layers: list[Layer] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        inputs = len(self.means)
        if len(self.deviations) != inputs:
            raise ValueError("means and deviations differ in length")
        for number, layer in enumerate(self.layers):
            if [len(row) for row in layer.weights] != [inputs] * len(layer.biases):
                raise ValueError(f"layer {number} needs {len(layer.biases)} rows of {inputs} weights")
            inputs = len(layer.biases)
        return self


@dataclass
class Group:
    """Heads that decide at the same moments, and so share their features. It takes the first one's name."""

    name: str
    on: Unit
    window_samples: int
    hop_samples: int
    wavelet: str
    features: list[str]
    heads: list[str]
    intervals: int = 64
    cycles: bool = False  # whether a head needs the rhythm's rate and regularity


def group_heads(heads: dict[str, Head]) -> list[Group]:
    groups: dict[tuple[Unit, int, int, str], Group] = {}
    for name, head in heads.items():
        key = (head.on, head.window_samples, head.hop_samples, head.wavelet)
        group = groups.setdefault(key, Group(name, *key, [], [], head.intervals))
        group.cycles |= VENTRICULAR in head.classes
        group.features += [feature for feature in head.features if feature not in group.features]
        group.heads.append(name)
    return list(groups.values())


class Model(Table):
    format: Literal[1] = 1
    recipe: Recipe
    networks: dict[str, Network]
    records: list[str]  # all that any head was fitted to
    versions: dict[str, str]
    imported: list[str] = Field(default=[])  # heads whose networks came from outside, and not by the recipe
    extends: str | None = None  # the model that the recipe extended
    inherited: list[str] = Field(default=[])  # and the heads that were kept from it

    _input_hz: int = SAMPLE_RATE_HZ  # of a build, and so not in the file

    @model_validator(mode="after")
    def _check_heads(self) -> Self:
        for name in dict.fromkeys(("qrs", "beat", *self.recipe.heads, *self.networks)):
            if name not in self.recipe.heads or name not in self.networks:
                raise ValueError(f"head {name!r} lacks its recipe or its network")
            if len(self.networks[name].layers[-1].biases) != len(self.recipe.heads[name].classes):
                raise ValueError(f"head {name!r} needs one score for each class")
        return self

    @property
    def labels(self) -> tuple[str, ...]:
        """Of the beats that it reports."""
        return self.recipe.vocabulary.beats

    @property
    def cannot_raise(self) -> tuple[str, ...]:
        """The standard kinds of episode that it has no head for."""
        own = {kind for head in self.recipe.heads.values() for kind in head.kinds}
        return tuple(kind for kind in STANDARD_NAMES if kind not in {*FROM_BEATS, *own})

    @property
    def warnings(self) -> list[str]:
        """Of what the default does for a patient in arrest, and this model does not."""
        warnings = [
            f"model {self.recipe.name} lowers the priority of {kind.name} from high to {kind.priority}"
            for kind in self.recipe.kinds
            if kind.name in LETHAL and kind.priority != "high"
        ]
        if lacking := ", ".join(name for name in LETHAL if name in self.cannot_raise):
            warnings.append(
                f"model {self.recipe.name} cannot raise the lethal alarms {lacking}, which the default has; "
                'to keep them, put extends = "default" in its recipe'
            )
        return warnings

    @property
    def input_hz(self) -> int:
        return self._input_hz

    def at(self, input_hz: int) -> Self:
        """The same model, behind a resampler for samples that come at this rate."""
        if input_hz == self._input_hz:
            return self
        model = self.model_copy()
        vars(model).pop("program", None)
        model._input_hz = input_hz
        return model

    @cached_property
    def program(self) -> Program:
        """The integer code."""
        heads = {
            name: head.model_dump(include={"on", "classes", "features", "confirm"})
            | self.networks[name].model_dump()
            for name, head in self.recipe.heads.items()
        }
        parts = {
            "heads": heads,
            "groups": [asdict(group) for group in group_heads(self.recipe.heads)],
            "kinds": self.recipe.kinds,
            "labels": self.labels,
            "adviser": self.recipe.adviser,
            "input_hz": self._input_hz,
        }
        try:
            return generate(parts, own_features.templates())
        except GeneratorError as error:
            advice = f"; {own_features.HOW_TO_NAME}" * isinstance(error, MissingFeatureError)
            raise CardioletError(f"model {self.recipe.name!r} cannot be built: {error}{advice}") from error

    def columns(self, head: str) -> tuple[str, ...]:
        """The name of each input of a head, as `feature.column`."""
        group = next(group for group in group_heads(self.recipe.heads) if head in group.heads)
        stream = next(stream for stream in self.program.streams if stream.name == f"{group.name}.features")
        features = self.recipe.heads[head].features
        return tuple(stream.columns[place] for feature in features for place in stream.parts[feature])

    def save(self, path: str | Path) -> None:
        write_atomically(Path(path), self.model_dump_json() + "\n")


def load_model(path: str | Path | None = None) -> Model:
    """Load a model file, or a shipped model by its recipe's name. With no argument, the default one."""
    if path is None or (str(path) in shipped_recipes() and not Path(path).is_file()):
        path = TRAINED / f"{path or 'default'}.json"
    elif not (Path(path).suffix or os.path.exists(path)):  # noqa: PTH110 (never raises)
        shipped = ", ".join(shipped_recipes())
        raise CardioletError(f"cannot read model {path}: no such file; the shipped models are {shipped}")
    try:
        content = json.loads(read_text(Path(path), "model"))
    except (ValueError, RecursionError) as error:
        advice = "; give the file that `train` writes from this recipe" * (Path(path).suffix == ".toml")
        raise CardioletError(f"model {path} is not valid JSON: {error}{advice}") from error
    version = content.get("format") if isinstance(content, dict) else None
    if not isinstance(version, int):
        raise CardioletError(f"{path} is not a Cardiolet model: it has no format version")
    if version != FORMAT:
        raise CardioletError(f"model {path} has format {version}; this release reads format {FORMAT}")
    model = validate(Model, content, f"model {path}")
    # A model from before these names were ours can only mean the user's features by them.
    own = {former_names.OWN + name for name in former_names.FEATURES.values()}
    return model.model_copy(update={"recipe": model.recipe.with_present_names(own)})
