"""Training every head of a recipe, once or for several folds."""

from importlib.metadata import version
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from cardiolet.errors import CardioletError
from cardiolet.model import Model, Recipe, load_model
from cardiolet.model.model import Network
from cardiolet.model.recipe import Head
from cardiolet.records.locating import require_records
from cardiolet.reference.features import FEATURES
from cardiolet.training.classifiers import fit
from cardiolet.training.disturbances import NOISE_SPEEDS
from cardiolet.training.examples import Detector, Examples, examples_of
from cardiolet.training.takes import Take, takes_of

TOOLS = ("cardiolet", "numpy", "scipy", "scikit-learn", "PyWavelets", "wfdb")
BEAT_HEADS = ("qrs", "beat")


def train(recipe: Recipe, data: Path | None = None) -> Model:
    """Fit a recipe to its records. The same inputs give the same model."""
    return train_folds(recipe, data, [frozenset()])[0]


def train_folds(recipe: Recipe, data: Path | None, held_out: list[frozenset[str]]) -> list[Model]:
    """One model for each set of held-out records. What folds have in common is computed once."""
    check_features(recipe)
    augmented = any(source.augment for head in recipe.heads.values() for source in head.data)
    require_records(sorted(recipe.records | set(NOISE_SPEEDS if augmented else ())), data)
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

    for name in heads:
        if name in recipe.heads:
            detectors = [(heads["qrs"], fold["qrs"]) if "qrs" in fold else None for fold in networks]
            fitted = _train_head(name, heads[name], detectors, held_out, data, recipe.seed)
            for fold, network in zip(networks, fitted, strict=True):
                fold[name] = network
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


def gather(
    name: str, head: Head, detector: Detector | None, data: Path | None, seed: int
) -> dict[Take, Examples]:
    """The examples of every take of a head."""
    takes = [take for source in head.data for take in takes_of(source)]
    jobs = (delayed(examples_of)(take, head, detector, data, seed) for take in takes)
    results = Parallel(n_jobs=-1, return_as="generator")(jobs)
    progress = tqdm(results, f"{name}: reading", total=len(takes), unit="lead", disable=None, leave=False)
    return dict(zip(takes, progress, strict=True))


def fit_examples(name: str, head: Head, examples: dict[Take, Examples], seed: int) -> Network:
    found = {int(number) for rows in examples.values() for number in np.unique(rows.classes)}
    for number, class_name in enumerate(head.classes):
        if number not in found:
            raise CardioletError(f"heads.{name}.data holds no example of class {class_name!r}")
    features = np.vstack([rows.features for rows in examples.values()])
    classes = np.concatenate([rows.classes for rows in examples.values()])
    weights = np.concatenate(
        [np.full(len(rows.classes), take.source.weight) for take, rows in examples.items()]
    )
    return fit(head, features, classes, weights, seed)


def _train_head(
    name: str,
    head: Head,
    detectors: list[Detector | None],
    held_out: list[frozenset[str]],
    data: Path | None,
    seed: int,
) -> list[Network]:
    first = gather(name, head, detectors[0], data, seed)
    if not any(rows.used_detector for rows in first.values()):
        detectors = [detectors[0]] * len(detectors)
    # Folds that share a detector and hold out the same records of this head share a network.
    keys = [
        (detectors.index(detector), excluded & head.records)
        for detector, excluded in zip(detectors, held_out, strict=True)
    ]
    gathered = {
        number: gather(name, head, detectors[number], data, seed) if number else first
        for number in sorted({number for number, _ in keys})
    }
    distinct = list(dict.fromkeys(keys))
    jobs = (
        delayed(fit_examples)(
            name,
            head,
            {take: rows for take, rows in gathered[number].items() if take.name not in excluded},
            seed,
        )
        for number, excluded in distinct
    )
    results = Parallel(n_jobs=-1 if len(distinct) > 1 else 1, return_as="generator")(jobs)
    progress = tqdm(results, f"{name}: fitting", total=len(distinct), unit="fit", disable=None, leave=False)
    fitted = dict(zip(distinct, progress, strict=True))
    return [fitted[key] for key in keys]
