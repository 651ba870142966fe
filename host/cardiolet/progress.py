"""Progress bars that appear only on a terminal, and only for work that takes a while."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import RLock

from tqdm import tqdm

_hidden = ContextVar("hidden", default=False)


class _Bar(tqdm):
    # tqdm's own lock holds a semaphore, which a worker that an error ends would leak, with a warning.
    _lock = RLock()


def progress_bar(description: str, total: float) -> tqdm:
    return _Bar(
        desc=description,
        total=total,
        disable=_hidden.get() or None,
        delay=1,
        leave=False,
        bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}",
    )


@contextmanager
def without_progress() -> Iterator[None]:
    """For a worker process, whose bars would draw over its parent's."""
    token = _hidden.set(True)
    try:
        yield
    finally:
        _hidden.reset(token)
