"""Keys as they are pressed, without waiting for Enter."""

import os
import select
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def keys() -> Iterator[Callable[[], str]]:
    """A call for what was typed since the last one. It gives nothing unless a terminal is ours to read."""
    if not (sys.stdin and sys.stdin.isatty()):
        yield str
    elif sys.platform == "win32":
        import msvcrt

        yield lambda: msvcrt.getwch() if msvcrt.kbhit() else ""
    elif not _in_foreground():
        yield str
    else:
        import termios
        import tty

        before = termios.tcgetattr(sys.stdin)
        tty.setcbreak(sys.stdin)
        try:
            yield _typed
        finally:
            if _in_foreground():
                termios.tcsetattr(sys.stdin, termios.TCSAFLUSH, before)


def _in_foreground() -> bool:
    """A job in the background is stopped if it touches its terminal."""
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except OSError:
        return False


def _typed() -> str:
    ready = _in_foreground() and select.select([sys.stdin], [], [], 0)[0]
    return os.read(sys.stdin.fileno(), 256).decode(errors="ignore") if ready else ""
