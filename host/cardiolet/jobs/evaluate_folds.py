"""Which model scores each record: the one given, or one of its recipe that never saw the patient."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from cardiolet.errors import CardioletError
from cardiolet.jobs.evaluate_plan import NOISE, Item, record_key
from cardiolet.model import Model, load_model
from cardiolet.records.physionet.locating import require_records
from cardiolet.records.physionet.splits import DS2, folds, patient
from cardiolet.version import __version__
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


@dataclass(frozen=True)
class Scorer:
    model: Model
    fold: int | None
    patient: str
    trained_on: bool  # that patient
    beats_trained_on: bool


def fold_numbers(model: Model, items: Sequence[Item]) -> list[tuple[str, int | None]]:
    """Each record's patient, and the fold that holds them out. 202 stays with DS2, as is customary."""
    trained = _patients_by_record(model)
    by_patient = {name: number for number, fold in enumerate(patient_folds(model)) for name in fold}
    patients = {item.key: trained.get(item.key) or item.patient or patient(item.key) for item in items}
    return [
        (name, by_patient.get(name) if key in trained or key not in DS2 else None)
        for key, name in patients.items()
    ]


def scorers(
    model: Model, items: Sequence[Item], by_folds: bool, data: Path | None, input_hz: int = SAMPLE_RATE_HZ
) -> list[Scorer]:
    placed = [(name, number if by_folds else None) for name, number in fold_numbers(model, items)]
    left_out = {name for name, number in placed if number is not None}
    whole_base = left_out.isdisjoint(_patients(model, model.inherited))
    models: dict[int | None, Model] = {None: model}
    if by_folds:
        numbers = {number for _, number in placed if number is not None}
        models.update(fold_models(model, numbers, data, whole_base).items())
    models, seen = {fold: each.at(input_hz) for fold, each in models.items()}, {}
    for fold, each in models.items():
        _ = each.program  # generated once, to travel to the workers with its model
        seen[fold] = _patients(each, each.recipe.heads), _patients(each, ("qrs", "beat"))
    return [
        Scorer(models[fold], fold, name, *(name in known for known in seen[fold])) for name, fold in placed
    ]


def _patients_by_record(model: Model, heads: Iterable[str] | None = None) -> dict[str, str]:
    """Those that the model was fitted to, or only those of some of its heads."""
    sources = (
        each
        for head in (model.recipe.heads if heads is None else heads)
        for each in model.recipe.heads[head].data
    )
    fitted = set(model.records)
    named = {name: source.patient for source in sources for name in source.names if name in fitted}
    return {(key := record_key(name)): its or patient(key) for name, its in named.items()}


def _patients(model: Model, heads: Iterable[str]) -> set[str]:
    return set(_patients_by_record(model, heads).values())


def patient_folds(model: Model) -> list[frozenset[str]]:
    """Noise has no patient, and augments every fold. Inherited heads keep the folds that they had."""
    inherited = _patients(model, model.inherited) - set(NOISE)
    own = _patients(model, model.recipe.heads) - set(NOISE) - inherited
    return [first | second for first, second in zip(folds(inherited), folds(own), strict=True)]


def fold_models(
    model: Model, numbers: set[int], data: Path | None, whole_base: bool = True
) -> dict[int, Model]:
    """Models of the same recipe that each leave out a fifth of the patients. They are trained once.

    With `whole_base`, inherited heads stay as they are, and else they come from that fold of their own model.
    """
    if imported := set(model.imported) - set(model.inherited):
        raise CardioletError(f"--folds retrains the recipe, which did not fit the head {min(imported)!r}")
    # The weights are in the key, so a change to the code that changes the model also renews its folds.
    key = hashlib.sha256(f"{__version__} {whole_base} {model.model_dump_json()}".encode()).hexdigest()[:16]
    paths = {
        number: user_cache_path("cardiolet") / "folds" / f"{key}-{number}.json" for number in sorted(numbers)
    }
    models = {}
    for number, path in paths.items():
        with suppress(CardioletError):
            models[number] = load_model(path)
    if missing := [number for number in paths if number not in models]:
        for number, trained in zip(missing, _trained(model, missing, data, whole_base), strict=True):
            models[number] = trained
            # A cache that cannot be written only costs time.
            with suppress(CardioletError):
                trained.save(paths[number])
    return models


def _trained(model: Model, numbers: list[int], data: Path | None, whole_base: bool) -> list[Model]:
    from cardiolet.training import train_folds

    heads = {name: head for name, head in model.recipe.heads.items() if name not in model.inherited}
    recipe = model.recipe.model_copy(update={"heads": heads, "extends": model.extends})
    require_records(sorted(recipe.records), data)
    by_fold, patients = patient_folds(model), _patients_by_record(model)
    held_out = [
        frozenset(
            name for name in recipe.records if patients.get(record_key(name)) in {None, *by_fold[number]}
        )
        for number in numbers
    ]
    if whole_base:
        return train_folds(recipe, data, held_out, bases=[model] * len(numbers))
    base = load_model(model.extends)
    if any(base.networks.get(name) != model.networks[name] for name in model.inherited):
        raise CardioletError(
            f"--folds needs the model that this one extends, and {model.extends} has changed"
        )
    bases = fold_models(base, set(numbers), data, whole_base=not base.inherited)
    return train_folds(recipe, data, held_out, bases=[bases[number] for number in numbers])
