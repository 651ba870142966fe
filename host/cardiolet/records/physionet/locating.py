"""From what a user types to a file."""

import os
import re
import shlex
from collections.abc import Iterable
from pathlib import Path

from platformdirs import user_cache_path

from cardiolet.errors import CardioletError
from cardiolet.records.physionet.databases import DATABASES

WFDB_SUFFIXES = (".hea", ".dat", ".mat", ".atr")


def data_folder(data: Path | None) -> Path:
    return Path(data or os.environ.get("CARDIOLET_DATA") or user_cache_path("cardiolet") / "physionet")


def with_extension(record: Path, extension: str) -> Path:
    """Record names may hold dots, so this appends and never replaces."""
    return record.parent / f"{record.name}.{extension}"


def get_command(names: Iterable[str], data: Path | None) -> str:
    """The command that downloads the records named database/name, or nothing if none is."""
    wanted = []
    for name in names:
        database, _, record = name.partition("/")
        if database in DATABASES and re.fullmatch(r"(A\d\d/)?\w+", record):
            wanted.append(database if record in DATABASES[database].records else name)
    words = ["cardiolet", "data", "get", *dict.fromkeys(wanted), *(["--data", str(data)] if data else [])]
    return shlex.join(words) if wanted else ""


def _existing(path: Path) -> Path | None:
    if path.suffix.lower() in WFDB_SUFFIXES and path.with_suffix(".hea").is_file():
        return path.with_suffix(".hea")
    if path.exists() and not path.is_dir():
        return path
    header = with_extension(path, "hea")
    return header if header.is_file() else None


def locate(name: str, data: Path | None) -> Path:
    """The file that holds a recording; for a WFDB record, its header."""
    candidates = (Path(name), data_folder(data) / name)
    try:
        for path in candidates:
            if found := _existing(path):
                return found
    except (OSError, ValueError) as error:
        raise CardioletError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from error
    if command := get_command([name], data):
        raise CardioletError(f"{name} is not in {data_folder(data)}; run `{command}`")
    if any(path.is_dir() for path in candidates):
        raise CardioletError(f"{name!r} is a folder; name a recording in it")
    raise CardioletError(f"{name}: no such file, nor a record in {data_folder(data)}")


def require_records(names: Iterable[str], data: Path | None) -> None:
    """Fail before long work, with one command that gets all that is missing."""
    missing = []
    for name in names:
        try:
            locate(name, data)
        except CardioletError:
            if not get_command([name], data):
                raise
            missing.append(name)
    if missing:
        what = f"{missing[0]} is" if len(missing) == 1 else f"{missing[0]} and {len(missing) - 1} more are"
        raise CardioletError(f"{what} not in {data_folder(data)}; run `{get_command(missing, data)}`")


def record_names(names: Iterable[str], data: Path | None = None) -> list[str]:
    """A database's name stands for all its records."""
    expanded = []
    for name in names:
        if name in DATABASES and not Path(name).is_file():
            members = [f"{name}/{record}" for record in DATABASES[name].records]
            require_records(members, data)
            expanded += members
        else:
            expanded.append(name)
    return expanded
