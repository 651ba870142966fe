"""Labelled recordings to learn from or to score, as a TOML file names them."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from cardiolet.model.schema import Table
from cardiolet.records.labels.labelled import Labelled
from cardiolet.records.physionet.databases import DATABASES


def _class_name(name: str) -> str:
    """It becomes part of names in generated code, and of files."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,23}", name):
        raise ValueError(f"{name!r} is no class name: use up to 24 of A-Z, a-z, 0-9 and _, a letter first")
    return name


ClassName = Annotated[str, AfterValidator(_class_name)]
ANY_LEAD = ""  # the one that `analyze` would take; in a WFDB record, the first


class Source(Table):
    database: str | None = None  # without one, `records` are paths, relative to the TOML file
    records: tuple[str, ...] = Field(min_length=1)  # of a PhysioNet database, all unless given
    without: tuple[str, ...] = Field(default=(), exclude=True)
    only: tuple[str, ...] = ()  # in a challenge, the records whose label starts with one of these
    leads: tuple[str, ...] = Field(default=("0",), min_length=1)
    lead: str | None = Field(default=None, exclude=True)  # short for one of those
    fs: PositiveFloat | None = None
    unit: str | None = None
    patient: str | None = None  # of all the records; by default each has its own
    span_s: tuple[NonNegativeFloat, PositiveFloat] | None = None
    labels: tuple[str, ...] = ()  # a file for each record, or one for all
    ignore: tuple[str, ...] = ()  # labels in those
    annotations: str = "atr"
    beats: str | None = None  # the annotator of the beats, where it is not `annotations`
    label: ClassName | None = None  # the class of the whole record, in place of its annotations
    augment: int = Field(default=0, ge=0, le=50)  # disturbed copies of each lead
    weight: PositiveFloat = 1.0
    event_weight: PositiveFloat = 1.0  # times that, for every class but the first
    detect: bool = False  # intervals come from the model's own beats, and not from annotations

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given = given | {
            key: [given[key]] for key in ("records", "labels", "ignore") if isinstance(given.get(key), str)
        }
        if given.get("lead") is not None:
            given |= {"leads": [given["lead"]], "lead": None}
        elif "leads" not in given and not given.get("database"):
            given |= {"leads": [ANY_LEAD]}
        database = DATABASES.get(str(given.get("database")))
        if given.get("only") and not (database and database.labels):
            raise ValueError("only needs a database that labels whole records, such as challenge-2017")
        chosen, without = given.get("records", database and database.records), given.get("without", ())
        if not (isinstance(chosen, list | tuple) and isinstance(without, list | tuple)):
            return given
        if unknown := set(map(str, without)) - set(map(str, chosen)):
            raise ValueError(f"without: {min(unknown)} is not among the records")
        return given | {
            "without": (),
            "records": [name for name in chosen if str(name) not in map(str, without)],
        }

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.labels) not in (0, 1, len(self.records)):
            raise ValueError("labels: give a file for each record, or one with a column `record`")
        if self.labels and self.label:
            raise ValueError("give either `labels`, which names a file, or `label`, one class for all of it")
        return self

    @property
    def names(self) -> list[str]:
        return [f"{self.database}/{record}" if self.database else record for record in self.records]

    def labelled(self, name: str, lead: str, annotator: str | None = None) -> Labelled:
        labels = self.labels[self.names.index(name) % len(self.labels)] if self.labels else None
        return Labelled(
            name,
            lead or None,
            self.fs,
            self.unit,
            self.span_s,
            labels,
            annotator or self.annotations,
            self.ignore,
            self.patient,
            from_keys=True,
        )

    def within(self, folder: Path) -> Self:
        """With whole paths, which a model can follow from anywhere."""
        keys = ("labels",) if self.database else ("labels", "records")
        return self.model_copy(
            update={key: tuple(whole_path(folder, name) for name in getattr(self, key)) for key in keys}
        )


def whole_path(folder: Path, name: str) -> str:
    return os.path.abspath(folder / name)  # noqa: PTH100 (a link keeps its name)
