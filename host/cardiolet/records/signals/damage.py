"""Turning whatever a parser raises into one line."""

from collections.abc import Iterator
from contextlib import contextmanager

from cardiolet.errors import CardioletError


@contextmanager
def blaming(what: str) -> Iterator[None]:
    """Other people's parsers meet a damaged file with whatever exception comes first."""
    try:
        yield
    except (CardioletError, MemoryError):
        raise
    except OSError as error:
        raise CardioletError(f"cannot read {error.filename or what}: {error.strerror or error}") from error
    except Exception as error:
        raise CardioletError(f"{what} is damaged ({str(error)[:100] or type(error).__name__})") from error
