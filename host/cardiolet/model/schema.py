"""Checking users' files against a schema, with errors that name the key and the valid choices."""

import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from cardiolet.errors import CardioletError


class Table(BaseModel):
    """A TOML table or JSON object with a fixed set of keys."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        for key in given if isinstance(given, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key {key!r}; choose from {', '.join(cls.model_fields)}")
        return given


T = TypeVar("T", bound=Table)


def validate(schema: type[T], content: object, origin: str) -> T:
    try:
        return schema.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(str(part) for part in first["loc"])
        reason = first["msg"].removeprefix("Value error, ")
        raise CardioletError(": ".join(filter(None, (origin, key, reason)))) from error


def read_text(path: Path, what: str) -> str:
    """Read a file as editors save it: UTF-8, or UTF-16 with a byte-order mark."""
    try:
        raw = path.read_bytes()
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except OSError as error:
        raise CardioletError(f"cannot read {what} {path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        raise CardioletError(f"{what} {path} is not UTF-8 text") from error


def read_toml(schema: type[T], path: Path, what: str) -> T:
    try:
        content = tomllib.loads(read_text(path, what))
    except tomllib.TOMLDecodeError as error:
        raise CardioletError(f"{what} {path} is not valid TOML: {error}") from error
    return validate(schema, content, f"{what} {path}")
