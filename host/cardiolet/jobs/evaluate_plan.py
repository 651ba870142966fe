"""Which records `evaluate` scores, how they pool, and which model scores each."""

import hashlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from platformdirs import user_cache_path

from cardiolet.errors import CardioletError
from cardiolet.model import Model, load_model
from cardiolet.records import data_folder
from cardiolet.records.physionet.databases import DATABASES
from cardiolet.records.physionet.locating import WFDB_SUFFIXES, require_records
from cardiolet.records.physionet.splits import DS1, DS2, SVDB_20, folds, named, patient
from cardiolet.version import __version__


def _whole(database: str) -> tuple[str, ...]:
    return tuple(f"{database}/{record}" for record in DATABASES[database].records)


NOISE = named("nstdb", "bw em ma")
POOLS = {
    "DS2": DS2,
    "DS2 without 202": tuple(name for name in DS2 if name != "mitdb/202"),
    "DS1": DS1,
    "mitdb": _whole("mitdb"),
    "svdb": _whole("svdb"),
    "svdb, the first 20": SVDB_20,
    "nstdb": tuple(name for name in _whole("nstdb") if name not in NOISE),
    "nsrdb": _whole("nsrdb"),
    "afpdb": _whole("afpdb"),
    "vfdb": _whole("vfdb"),
    "cudb": _whole("cudb"),
    "vfdb and cudb": _whole("vfdb") + _whole("cudb"),
    "noise": NOISE,
    "challenge-2015": _whole("challenge-2015"),
    "challenge-2017": _whole("challenge-2017"),
    "aami-ec13": _whole("aami-ec13"),
}
PROTOCOL = (
    "mitdb",
    "svdb",
    "nstdb",
    "nsrdb",
    "vfdb",
    "cudb",
    "noise",
    "afpdb",
    "challenge-2015",
    "challenge-2017",
    "aami-ec13",
)
UNANNOTATED = {
    *NOISE,
    *POOLS["afpdb"],
    *POOLS["challenge-2015"],
    *POOLS["challenge-2017"],
    *POOLS["aami-ec13"],
}
SHOCK_RECORDS = POOLS["vfdb and cudb"] + DS2
NSRDB_SPAN_S = (0.0, 900.0)


@dataclass(frozen=True)
class Item:
    name: str
    span_s: tuple[float, float] | None = None

    @property
    def key(self) -> str:
        return record_key(self.name)


def record_key(name: str) -> str:
    """One spelling for a record, whether it was named by path or as database/name."""
    path = Path(name).absolute()
    path = path.with_suffix("") if path.suffix in WFDB_SUFFIXES else path
    for parent in path.parents[:2]:  # challenge-2017 has a folder for each thousand records
        if parent.name in DATABASES and (parent == path.parent or parent.name == "challenge-2017"):
            return f"{parent.name}/{path.relative_to(parent).as_posix()}"
    return str(path.resolve())


def _expand(name: str, data: Path | None, annotator: str) -> list[Item]:
    if name in POOLS:
        return [Item(record, NSRDB_SPAN_S if name == "nsrdb" else None) for record in POOLS[name]]
    for folder in (Path(name), data_folder(data) / name):
        with suppress(OSError, ValueError):
            if name and folder.is_dir():
                headers = sorted(folder.glob("*.hea"))
                stems = [path.stem for path in headers if path.with_suffix(f".{annotator}").is_file()]
                if not stems:
                    raise CardioletError(f"{folder} holds no WFDB record with .{annotator} annotations")
                return [Item(str(Path(name) / stem)) for stem in stems]
    return [Item(name)]


def plan(names: Sequence[str], data: Path | None, annotator: str) -> list[Item]:
    """Records, pools and folders as records, each once. No names means the whole protocol."""
    items = {item.key: item for name in names or PROTOCOL for item in _expand(name, data, annotator)}
    require_records([item.name for item in items.values()], data)
    return list(items.values())


def patients_of(model: Model, heads: Sequence[str] = ()) -> set[str]:
    """Those that the model was fitted to, or only those of some of its heads."""
    chosen = {name for head in heads or model.recipe.heads for name in model.recipe.heads[head].records}
    return {patient(record_key(name)) for name in model.records if name in chosen or not heads}


def fold_numbers(model: Model, keys: Iterable[str]) -> dict[str, int]:
    """The fold that holds out each record's patient, for the records that need one.

    202 stays with the rest of DS2, as is customary. Noise has no patient, and augments every fold.
    """
    trained = {record_key(name) for name in model.records}
    by_patient = {name: number for number, fold in enumerate(_patient_folds(model)) for name in fold}
    return {
        key: by_patient[patient(key)]
        for key in keys
        if patient(key) in by_patient and (key in trained or key not in DS2)
    }


def _patient_folds(model: Model) -> list[frozenset[str]]:
    return folds(patients_of(model) - set(NOISE))


def fold_models(model: Model, numbers: set[int], data: Path | None) -> dict[int, Model]:
    """Models of the same recipe that each leave out a fifth of the patients. They are trained once."""
    # The weights are in the key, so a change to the code that changes the model also renews its folds.
    key = hashlib.sha256(f"{__version__} {model.model_dump_json()}".encode()).hexdigest()[:16]
    paths = {
        number: user_cache_path("cardiolet") / "folds" / f"{key}-{number}.json" for number in sorted(numbers)
    }
    models = {}
    for number, path in paths.items():
        with suppress(CardioletError):
            models[number] = load_model(path)
    if missing := [number for number in paths if number not in models]:
        from cardiolet.training import train_folds

        require_records(sorted(model.recipe.records), data)
        by_fold, unused = _patient_folds(model), model.recipe.records - set(model.records)
        held_out = [
            frozenset(
                unused | {name for name in model.records if patient(record_key(name)) in by_fold[number]}
            )
            for number in missing
        ]
        for number, trained in zip(missing, train_folds(model.recipe, data, held_out), strict=True):
            models[number] = trained
            # A cache that cannot be written only costs time.
            with suppress(CardioletError):
                trained.save(paths[number])
    return models
