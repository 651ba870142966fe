"""Training every head of a recipe, once or for several folds."""

from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from cardiolet.errors import CardioletError
from cardiolet.model import Model, Recipe, load_model
from cardiolet.model.model import Network
from cardiolet.model.recipe import Head
from cardiolet.records.physionet.locating import require_records
from cardiolet.records.physionet.splits import folds, patient
from cardiolet.reference.features import FEATURES
from cardiolet.training.artefacts import NOISE_SPEEDS
from cardiolet.training.classifiers import fit
from cardiolet.training.lessons import Lesson, lesson
from cardiolet.training.sampling import Detector, Examples, examples_of
from cardiolet.training.tables import ExampleTable, tabled
from cardiolet.training.takes import Take, takes_of

TOOLS = ("cardiolet", "numpy", "scipy", "scikit-learn", "PyWavelets", "wfdb")
BEAT_HEADS = ("qrs", "beat")
Report = Callable[[str, dict[Take, Examples], Network], None]  # gets each head of the first fold


def train(recipe: Recipe, data: Path | None = None) -> Model:
    """Fit a recipe to its records. The same inputs give the same model."""
    return train_folds(recipe, data, [frozenset()])[0]


def train_and_report(recipe: Recipe, data: Path | None, held_out: bool) -> tuple[Model, list[Lesson]]:
    """With `held_out`, each head is fitted five more times, to be scored on patients that it left out."""
    lessons: list[Lesson] = []

    def report(name: str, examples: dict[Take, Examples], network: Network) -> None:
        lessons.append(
            _lesson(name, _without_data(recipe.heads[name]), examples, network, recipe.seed, held_out)
        )

    return train_folds(recipe, data, [frozenset()], report)[0], lessons


def train_folds(
    recipe: Recipe, data: Path | None, held_out: list[frozenset[str]], report: Report | None = None
) -> list[Model]:
    """One model for each set of held-out records. What folds have in common is computed once."""
    check_features(recipe)
    _require(*recipe.heads.values(), data=data)
    heads = dict(recipe.heads)
    networks: list[dict[str, Network]] = [{} for _ in held_out]
    borrowed: set[str] = set()
    # Every monitor needs beats, so a recipe that says nothing of them gets the default model's.
    for name in BEAT_HEADS:
        if name not in heads:
            default = load_model()
            heads[name] = default.recipe.heads[name]
            borrowed |= heads[name].records
            for fold in networks:
                fold[name] = default.networks[name]
    heads = {name: heads[name] for name in (*BEAT_HEADS, *heads)}

    for names in _batches({name: heads[name] for name in heads if name in recipe.heads}):
        detectors = [detector_of(heads, fold) for fold in networks]
        fitted = _train_heads(
            {name: heads[name] for name in names}, detectors, held_out, data, recipe.seed, report
        )
        for fold, own in zip(networks, fitted, strict=True):
            fold |= own
    return [
        Model(
            recipe=recipe.model_copy(update={"heads": heads}),
            networks={name: fold[name] for name in heads},
            records=sorted(recipe.records - excluded | borrowed),
            versions={tool: version(tool) for tool in TOOLS},
        )
        for fold, excluded in zip(networks, held_out, strict=True)
    ]


def check_features(recipe: Recipe) -> None:
    for name, head in recipe.heads.items():
        for feature in head.features:
            if feature not in FEATURES[head.on]:
                raise CardioletError(
                    f"recipe {recipe.name}: heads.{name}.features: no feature {feature!r} "
                    f'for on = "{head.on}"; choose from {", ".join(sorted(FEATURES[head.on]))}'
                )


def detector_of(heads: dict[str, Head], networks: dict[str, Network]) -> Detector:
    return {name: (_without_data(heads[name]), networks[name]) for name in BEAT_HEADS if name in networks}


def _batches(heads: dict[str, Head]) -> list[list[str]]:
    """Heads that learn from the same features of the same records are read for together."""
    batches: dict[object, list[str]] = {}
    for name, head in heads.items():
        key = head.on, head.features, head.window_samples, head.hop_samples, head.wavelet, head.data
        batches.setdefault(key, []).append(name)
    return list(batches.values())


def _without_data(head: Head) -> Head:
    """The names of its records would travel with every job."""
    return head.model_copy(update={"data": ()})


def gather(
    heads: dict[str, Head], detectors: list[Detector], data: Path | None, seed: int
) -> list[dict[str, dict[Take, Examples]]]:
    """For each detector, and each head of a batch, the examples of every take."""
    name = next(iter(heads))
    takes = [take for source in heads[name].data for take in takes_of(source, data)]
    bare = [_without_data(head) for head in heads.values()]
    jobs = (delayed(examples_of)(take, bare, detectors, data, seed) for take in takes)
    results = Parallel(n_jobs=-1, return_as="generator")(jobs)
    rows = list(tqdm(results, f"{name}: reading", total=len(takes), unit="lead", disable=None, leave=False))
    return [
        {
            name: {take: row[number][place] for take, row in zip(takes, rows, strict=True)}
            for place, name in enumerate(heads)
        }
        for number in range(len(detectors))
    ]


def fit_examples(name: str, head: Head, examples: dict[Take, Examples], seed: int) -> Network:
    table = tabled(name, head, examples, seed)
    return fit(head, table.features, table.class_numbers, table.weights, seed)


def _lesson(
    name: str, head: Head, examples: dict[Take, Examples], network: Network, seed: int, held_out: bool
) -> Lesson:
    parts = [part for part in folds({patient(take.name) for take in examples}) if part] if held_out else []
    rest = (
        {take: rows for take, rows in examples.items() if patient(take.name) not in part} for part in parts
    )
    # A fold that holds all of a class leaves nothing to learn it from, and so cannot be scored.
    jobs = {
        part: delayed(fit_examples)(name, head, others, seed)
        for part, others in zip(parts, rest, strict=True)
        if len({number for rows in others.values() for number in np.unique(rows.classes)})
        == len(head.classes)
    }
    networks = zip(jobs, Parallel(n_jobs=-1 if jobs else 1)(jobs.values()), strict=True)
    return lesson(name, head, tabled(name, head, examples, seed), network, dict(networks))


def examples(model: Model, head: str, data: Path | None = None) -> ExampleTable:
    """All that a head of this model learns from, made again from its recipe."""
    recipe = model.recipe
    if head not in recipe.heads:
        raise CardioletError(f"no head {head!r}; choose from {', '.join(recipe.heads)}")
    _require(recipe.heads[head], data=data)
    (found,) = gather(
        {head: recipe.heads[head]}, [detector_of(recipe.heads, model.networks)], data, recipe.seed
    )
    return replace(tabled(head, recipe.heads[head], found[head], recipe.seed), columns=model.columns(head))


def _require(*heads: Head, data: Path | None) -> None:
    augmented = any(source.augment for head in heads for source in head.data)
    names = {name for head in heads for name in head.records}
    require_records(sorted(names | set(NOISE_SPEEDS if augmented else ())), data)


def _train_heads(
    heads: dict[str, Head],
    detectors: list[Detector],
    held_out: list[frozenset[str]],
    data: Path | None,
    seed: int,
    report: Report | None,
) -> list[dict[str, Network]]:
    """A batch's networks, for each fold."""
    first = next(iter(heads))
    # Folds that share a detector and hold out the same records of these heads share their networks.
    keys = [
        (detectors.index(detector), excluded & heads[first].records)
        for detector, excluded in zip(detectors, held_out, strict=True)
    ]
    numbers = sorted({number for number, _ in keys})
    gathered = dict(zip(numbers, gather(heads, [detectors[n] for n in numbers], data, seed), strict=True))
    fits = [(key, name) for key in dict.fromkeys(keys) for name in heads]
    jobs = (
        delayed(fit_examples)(
            name,
            heads[name],
            {take: rows for take, rows in gathered[number][name].items() if take.name not in excluded},
            seed,
        )
        for (number, excluded), name in fits
    )
    results = Parallel(n_jobs=-1 if len(fits) > 1 else 1, return_as="generator")(jobs)
    progress = tqdm(results, f"{first}: fitting", total=len(fits), unit="fit", disable=None, leave=False)
    fitted = dict(zip(fits, progress, strict=True))
    for name in heads:
        if report:
            report(name, gathered[0][name], fitted[keys[0], name])
    return [{name: fitted[key, name] for name in heads} for key in keys]
