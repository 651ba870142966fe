"""Training every head of a recipe, once or for several folds."""

from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from tqdm import tqdm

from cardiolet.errors import CardioletError
from cardiolet.model import Model, Recipe, load_model, own_features
from cardiolet.model.model import Network
from cardiolet.model.recipe import Head
from cardiolet.records.physionet.locating import require_records
from cardiolet.records.physionet.splits import folds
from cardiolet.reference.features import FEATURES
from cardiolet.training.artefacts import NOISE_SPEEDS
from cardiolet.training.classifiers import fit
from cardiolet.training.head_summaries import HeadSummary, summarise_head
from cardiolet.training.lead_copies import LeadCopy, copies_of
from cardiolet.training.sampling import Detector, Examples, examples_of
from cardiolet.training.tables import ExampleTable, require_every_class, tabled
from cardiolet_codegen.design import former_names

TOOLS = ("cardiolet", "numpy", "scipy", "scikit-learn", "PyWavelets", "wfdb")
BEAT_HEADS = ("qrs", "beat")
Report = Callable[[str, dict[LeadCopy, Examples], Network], None]  # gets each head of the first fold


def train(recipe: Recipe, data: Path | None = None) -> Model:
    """Fit a recipe to its records. The same inputs give the same model."""
    return train_folds(recipe, data, [frozenset()])[0]


def train_and_report(recipe: Recipe, data: Path | None, held_out: bool) -> tuple[Model, list[HeadSummary]]:
    """With `held_out`, each head is fitted five more times, to be scored on patients that it left out."""
    summaries: list[HeadSummary] = []

    def report(name: str, examples: dict[LeadCopy, Examples], network: Network) -> None:
        summaries.append(
            _summary(name, _without_data(recipe.heads[name]), examples, network, recipe.seed, held_out)
        )

    return train_folds(recipe, data, [frozenset()], report)[0], summaries


def train_folds(
    recipe: Recipe,
    data: Path | None,
    held_out: list[frozenset[str]],
    report: Report | None = None,
    bases: list[Model] | None = None,
) -> list[Model]:
    """One model for each set of held-out records. What folds have in common is computed once.

    `bases` has for each the model to keep heads from, if that is not the one that the recipe names.
    """
    recipe = check_features(recipe)
    # Every monitor needs beats, so a recipe that says nothing of them gets the default model's.
    bases = bases or [load_model(recipe.extends)] * len(held_out)
    base = bases[0].recipe
    order = dict.fromkeys([*(base.heads if recipe.extends else BEAT_HEADS), *recipe.heads])
    kept = [name for name in order if name not in recipe.heads]
    earlier = {name: (base.heads | recipe.heads)[name] for name in order}
    whole = recipe.on_top_of(earlier, base.priorities if recipe.extends else {})
    heads, borrowed = whole.heads, {record for name in kept for record in base.heads[name].records}
    _require(*recipe.heads.values(), data=data)
    networks = [{name: each.networks[name] for name in kept} for each in bases]

    for names in _batches({name: head for name, head in heads.items() if name in recipe.heads}):
        detectors = [detector_of(heads, fold) for fold in networks]
        fitted = _train_heads({name: heads[name] for name in names}, detectors, held_out, data, whole, report)
        for fold, own in zip(networks, fitted, strict=True):
            fold |= own
    return [
        Model(
            recipe=whole,
            networks={name: fold[name] for name in heads},
            records=sorted(recipe.records - excluded | borrowed.intersection(each.records)),
            versions={tool: version(tool) for tool in TOOLS},
            imported=[name for name in each.imported if name in kept],
            extends=recipe.extends,
            inherited=kept if recipe.extends else [],
        )
        for fold, excluded, each in zip(networks, held_out, bases, strict=True)
    ]


def check_features(recipe: Recipe) -> Recipe:
    """The recipe, with each feature as it is listed now."""
    named = {feature for head in recipe.heads.values() for feature in head.features}
    if recipe.feature_names == 1 and not named.isdisjoint(former_names.FEATURES.values()):
        own_features.load_installed()  # one of them may have had the name first
    recipe = recipe.with_present_names({name for features in FEATURES.values() for name in features})
    for name, head in recipe.heads.items():
        for feature in head.features:
            if feature not in FEATURES[head.on]:
                own_features.load_installed()
            if feature not in FEATURES[head.on]:
                raise CardioletError(
                    f"recipe {recipe.name}: heads.{name}.features: no feature {feature!r} "
                    f'for on = "{head.on}"; choose from {", ".join(sorted(FEATURES[head.on]))}; '
                    f"for one of your own, {own_features.HOW_TO_NAME}"
                )
    return recipe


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
    heads: dict[str, Head], detectors: list[Detector], data: Path | None, recipe: Recipe
) -> list[dict[str, dict[LeadCopy, Examples]]]:
    """For each detector, and each head of a batch, the examples of every copy."""
    name, vocabulary, own = next(iter(heads)), recipe.vocabulary, list(own_features.loaded)
    copies = [copy for source in heads[name].data for copy in copies_of(source, vocabulary, data)]
    bare = [_without_data(head) for head in heads.values()]
    jobs = (delayed(examples_of)(copy, bare, detectors, data, recipe.seed, own) for copy in copies)
    results = Parallel(n_jobs=-1 if len(copies) > 1 else 1, return_as="generator")(jobs)
    rows = list(tqdm(results, f"{name}: reading", total=len(copies), unit="lead", disable=None, leave=False))
    return [
        {
            name: {copy: row[number][place] for copy, row in zip(copies, rows, strict=True)}
            for place, name in enumerate(heads)
        }
        for number in range(len(detectors))
    ]


def fit_examples(name: str, head: Head, examples: dict[LeadCopy, Examples], seed: int) -> Network:
    table = tabled(name, head, examples, seed)
    return fit(head, table.features, table.class_numbers, table.weights, seed)


def _summary(
    name: str, head: Head, examples: dict[LeadCopy, Examples], network: Network, seed: int, held_out: bool
) -> HeadSummary:
    parts = [part for part in folds({copy.patient for copy in examples}) if part] if held_out else []
    rest = ({copy: rows for copy, rows in examples.items() if copy.patient not in part} for part in parts)
    # A fold that holds all of a class leaves nothing to learn it from, and so cannot be scored.
    jobs = {
        part: delayed(fit_examples)(name, head, others, seed)
        for part, others in zip(parts, rest, strict=True)
        if len({number for rows in others.values() for number in np.unique(rows.classes)})
        == len(head.classes)
    }
    networks = zip(jobs, Parallel(n_jobs=-1 if jobs else 1)(jobs.values()), strict=True)
    return summarise_head(name, head, tabled(name, head, examples, seed), network, dict(networks))


def examples(model: Model, head: str, data: Path | None = None) -> ExampleTable:
    """All that a head of this model learns from, made again from its recipe."""
    recipe = model.recipe
    if head not in recipe.heads:
        raise CardioletError(f"no head {head!r}; choose from {', '.join(recipe.heads)}")
    check_features(recipe)
    _require(recipe.heads[head], data=data)
    (found,) = gather({head: recipe.heads[head]}, [detector_of(recipe.heads, model.networks)], data, recipe)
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
    recipe: Recipe,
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
    gathered = dict(zip(numbers, gather(heads, [detectors[n] for n in numbers], data, recipe), strict=True))
    for name, head in heads.items():
        require_every_class(name, head, gathered[0][name], data)
    fits = [(key, name) for key in dict.fromkeys(keys) for name in heads]
    jobs = (
        delayed(fit_examples)(
            name,
            heads[name],
            {copy: rows for copy, rows in gathered[number][name].items() if copy.name not in excluded},
            recipe.seed,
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
