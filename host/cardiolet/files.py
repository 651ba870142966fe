"""Writing files so that an interruption leaves the old one or the new one."""

import os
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
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise CardioletError(f"cannot write {path}: {folder} is not a writable folder")


def write_atomically(path: Path, content: str | bytes) -> None:
    check_writable(path)
    target = real_path(path)  # a link stays a link
    partial = target.parent / f".{target.name}.{os.getpid()}.partial"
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
