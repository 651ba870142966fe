"""Which records `evaluate` scores, and how they pool."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import Field

from cardiolet.errors import CardioletError
from cardiolet.model.schema import Table, read_toml
from cardiolet.model.source import Source
from cardiolet.records import data_folder
from cardiolet.records.labels.labelled import Labelled
from cardiolet.records.physionet.databases import DATABASES
from cardiolet.records.physionet.locating import WFDB_SUFFIXES, require_records
from cardiolet.records.physionet.splits import DS1, DS2, SVDB_20, named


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
class Item(Labelled):
    @property
    def key(self) -> str:
        return record_key(self.name)


def record_key(name: str) -> str:
    """One spelling for a record, whether it was named by path or as database/name."""
    key = _spelled(name, os.getcwd())  # noqa: PTH109 (a model names thousands of records)
    return key if isinstance(key, str) else str(key.resolve())


@cache
def _spelled(name: str, folder: str) -> str | Path:
    """As database/name, or else its path."""
    path = Path(folder, name)
    path = path.with_suffix("") if path.suffix in WFDB_SUFFIXES else path
    for parent in path.parents[:2]:  # challenge-2017 has a folder for each thousand records
        if parent.name in DATABASES and (parent == path.parent or parent.name == "challenge-2017"):
            return f"{parent.name}/{path.relative_to(parent).as_posix()}"
    return path


class _Listing(Table):
    """Recordings that each need flags of their own."""

    data: tuple[Source, ...] = Field(min_length=1)


def _listed(path: Path) -> list[Item]:
    sources = [source.within(path.parent) for source in read_toml(_Listing, path, "list of recordings").data]
    if any(each.label or each.augment or each.only or len(each.leads) > 1 or each.span_s for each in sources):
        raise CardioletError(
            f"{path}: `label`, `augment`, `only`, `span_s` and a second lead are only for training"
        )
    return [
        Item(**vars(source.labelled(name, source.leads[0]))) for source in sources for name in source.names
    ]


def _expand(given: Item, data: Path | None) -> list[Item]:
    name = given.name
    if name in POOLS:
        return [
            replace(given, name=each, span_s=NSRDB_SPAN_S if name == "nsrdb" else None)
            for each in POOLS[name]
        ]
    if name.lower().endswith(".toml"):
        return _listed(Path(name))
    for folder in (Path(name), data_folder(data) / name):
        with suppress(OSError, ValueError):
            if name and folder.is_dir():
                headers = sorted(folder.glob("*.hea"))
                stems = [path.stem for path in headers if path.with_suffix(f".{given.annotator}").is_file()]
                if not stems:
                    raise CardioletError(f"{folder} holds no WFDB record with .{given.annotator} annotations")
                return [replace(given, name=str(Path(name) / stem)) for stem in stems]
    return [given]


def plan(names: Sequence[str], data: Path | None, labels: Sequence[str] = (), **flags: Any) -> list[Item]:
    """Records, pools, folders and lists as records, each once. No names means the whole protocol."""
    if len(labels) not in (0, 1, len(names)) or (labels and not names):
        raise CardioletError("give --labels once for each record, or once with a column `record`")
    given = (
        Item(name, labels=labels[number % len(labels)] if labels else None, **flags)
        for number, name in enumerate(names or PROTOCOL)
    )
    items = {item.key: item for each in given for item in _expand(each, data)}
    require_records([item.name for item in items.values()], data)
    return list(items.values())
