"""Keeping costly results on disk, by a hash of all that they depend on. Any entry can be deleted."""

import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

import cardiolet_firmware

_DIGEST_BYTES = 32


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _code_digest() -> bytes | None:
    """Of Python, and of this package and the one that it imports. None where their source is not in files."""
    folders = Path(__file__).parent, Path(cardiolet_firmware.__file__).parent
    try:
        sources = [path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))]
    except OSError:
        return None
    return _digest(b"\0".join([sys.version.encode(), *sources])) if sources else None


_CODE = _code_digest()  # now, since the files may be edited while this process runs on


def kept(kind: str, inputs: object, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, now or in an earlier run. The repr of `inputs` must hold all that it reads.

    An entry that is damaged or cannot be written only costs time, and a failure is never kept.
    """
    if _CODE is None:
        return make()
    key = _digest(_CODE + ascii(inputs).encode())
    path = Path(os.environ.get("CARDIOLET_CACHE") or user_cache_path("cardiolet"), kind, key.hex())
    with suppress(OSError):
        entry = path.read_bytes()
        if entry[:_DIGEST_BYTES] == _digest(key + entry[_DIGEST_BYTES:]):
            return entry[_DIGEST_BYTES:]
    content = make()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            (partial := Path(folder, "partial")).write_bytes(_digest(key + content) + content)
            partial.replace(path)
    return content
