"""Downloading databases from PhysioNet: resumed, checked against its SHA-256 sums, and never half there."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from http import HTTPStatus
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen

from cardiolet.errors import CardioletError
from cardiolet.progress import progress_bar
from cardiolet.records.physionet.databases import DATABASES, PHYSIONET, Database
from cardiolet.records.physionet.locating import data_folder
from cardiolet.version import __version__

TIMEOUT_S = 30
ATTEMPTS = 3  # in a row that bring nothing new
CHUNK_BYTES = 1 << 16
LARGEST_LIST_BYTES = 1 << 24
_HEADERS = {"User-Agent": f"cardiolet/{__version__}"}


@dataclass(frozen=True)
class Download:
    database: str
    folder: Path
    records: int
    fetched: int  # files
    kept: int  # files that were there already, and right


def _failure(url: str, error: Exception | None) -> str:
    reason = f"HTTP {error.code}" if isinstance(error, HTTPError) else getattr(error, "reason", error)
    return f"cannot download {url}: {reason or 'the connection closed early'}"


def _published_sums(root: str, database: Database) -> dict[str, str]:
    """By file name. Only plain names and challenge-2017's folders match, so no file can go elsewhere."""
    url = f"{root}/SHA256SUMS.txt"
    try:
        with urlopen(Request(url, headers=_HEADERS), timeout=TIMEOUT_S) as response:
            text = response.read(LARGEST_LIST_BYTES).decode(errors="replace")
    except (OSError, HTTPException, ValueError) as error:
        raise CardioletError(_failure(url, error)) from error
    line = (
        rf"^([0-9a-f]{{64}})[ \t]+\*?(?:\./)?{re.escape(database.folder)}((?:A\d\d/)?\w[\w-]*(?:\.\w+)?)\r?$"
    )
    sums = {name: digest for digest, name in re.findall(line, text, re.M | re.A)}
    if not sums:
        raise CardioletError(f"{url} is not a list of SHA-256 sums")
    return sums


def _has_sum(path: Path, digest: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == digest


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _resume(url: str, partial: Path) -> Exception | None:
    """Fetch what `partial` lacks. Returns what went wrong with the network; a disk's errors are raised."""
    headers = _HEADERS | ({"Range": f"bytes={_size(partial)}-"} if _size(partial) else {})
    try:
        response = urlopen(Request(url, headers=headers), timeout=TIMEOUT_S)
    except (OSError, HTTPException) as error:
        whole = isinstance(error, HTTPError) and error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE
        return None if whole else error
    mode = "ab" if response.status == HTTPStatus.PARTIAL_CONTENT else "wb"
    with (
        response,
        partial.open(mode) as file,
        progress_bar(url.rpartition("/")[2], response.length or 0) as bar,
    ):
        while True:
            try:
                chunk = response.read1(CHUNK_BYTES)
            except (OSError, HTTPException) as error:
                return error
            if not chunk:
                return ConnectionError("the connection closed early") if response.length else None
            bar.update(file.write(chunk))


def _fetch(url: str, path: Path, digest: str) -> None:
    partial = path.with_name(f".{path.name}.partial")
    failures, furthest, error = 0, _size(partial), None
    while failures < ATTEMPTS:
        error = _resume(url, partial)
        if _has_sum(partial, digest):
            partial.replace(path)
            return
        failures = 0 if error and _size(partial) > furthest else failures + 1
        furthest = max(furthest, _size(partial))
        if not error:
            partial.unlink(missing_ok=True)
    if error:
        raise CardioletError(f"{_failure(url, error)}; run the command again to resume")
    raise CardioletError(f"{url} does not match its published SHA-256 sum, and was not kept")


def check_names(names: Sequence[str]) -> None:
    for name in names:
        if name.partition("/")[0] not in DATABASES:
            raise CardioletError(f"unknown database {name!r}; choose from {', '.join(DATABASES)}")


def download(
    name: str, data: Path | None = None, *, everything: bool = False, url: str = PHYSIONET
) -> Download:
    """Get a database or one database/record. Without `everything`, only what the shipped recipes use."""
    check_names([name])
    if not url.startswith(("http://", "https://")):
        raise CardioletError(f"{url!r} is not an http or https address")
    key, _, record = name.partition("/")
    database, folder = DATABASES[key], data_folder(data) / key
    root = f"{url.rstrip('/')}/{key}/{database.version}"
    sums = _published_sums(root, database)
    listed = [file.removesuffix(".hea") for file in sums if file.endswith(".hea")]
    records = [record] if record else listed if everything else list(database.records)
    wanted = set(records)
    if absent := sorted(wanted - set(listed)):
        raise CardioletError(f"{root} has no record {absent[0]!r}")
    extensions = {*database.extensions, *(("dat",) if record else ())}
    files = [
        file
        for file in sums
        if file == database.labels
        or (file.split(".")[0] in wanted and (everything or file.partition(".")[2] in extensions))
    ]
    # Headers last: a record is found by its header, so it never seems to be there before it is whole.
    files.sort(key=lambda file: (file.split(".")[0], file.endswith(".hea")))
    fetched = 0
    try:
        with progress_bar(key, len(files)) as bar:
            for file in files:
                if not _has_sum(folder / file, sums[file]):
                    (folder / file).parent.mkdir(parents=True, exist_ok=True)
                    _fetch(f"{root}/{database.folder}{file}", folder / file, sums[file])
                    fetched += 1
                bar.update()
    except OSError as error:
        raise CardioletError(f"cannot write in {folder}: {error.strerror}") from error
    return Download(key, folder, len(records), fetched, len(files) - fetched)
