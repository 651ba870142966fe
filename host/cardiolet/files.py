"""Writing files so that an interruption leaves the old one or the new one."""

import errno
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from cardiolet.errors import CardioletError


def real_path(path: str | Path) -> Path:
    """With every link followed. Unlike `Path.resolve`, it does not raise on a loop of them."""
    return Path(os.path.realpath(path))


def check_writable(path: Path) -> None:
    """Refuse a bad output path. Call it before long work, so that the work is not lost."""
    try:
        if path.is_dir():
            raise CardioletError(f"cannot write {path}: it is a folder")
        if path.exists() and not path.is_file():  # the rename would put a file in its place
            raise CardioletError(f"cannot write {path}: it is a device or a pipe, not a file")
        folder = next(parent for parent in real_path(path).parents if parent.exists())
    except OSError as error:
        raise CardioletError(f"cannot write {path}: {error.strerror}") from error
    except ValueError as error:
        raise CardioletError(f"cannot write {path}: {error}") from error
    try:
        # Permissions do not tell: root may write anywhere, by them, and a mount may be read-only.
        with tempfile.TemporaryDirectory(prefix=".cardiolet-", dir=folder) as trial:
            Path(trial, real_path(path).relative_to(folder)).mkdir(parents=True)
    except OSError as error:
        too_long = error.errno == errno.ENAMETOOLONG
        cause = error.strerror if too_long else f"{folder} is not a writable folder"
        raise CardioletError(f"cannot write {path}: {cause}") from error


def write_atomically(path: Path, content: str | bytes) -> None:
    check_writable(path)
    target = real_path(path)  # a link stays a link
    partial = target.parent / f".{target.name[:40]}.{os.getpid()}.partial"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise CardioletError(f"cannot write {path}: {error.strerror}") from error
    finally:
        with suppress(OSError):
            partial.unlink()
