"""Keeping up with a board, and finding it again when it goes away."""

import math
import time
from collections.abc import Callable, Collection, Generator

from cardiolet.errors import CardioletError
from cardiolet.jobs.monitor.timeline import Progress, Timeline
from cardiolet.targets.board import connect
from cardiolet.targets.board.link import catch_up

_POLL_S, _RETRY_S = 0.4, 0.5


def follow(
    port: str,
    timeline: Timeline,
    seconds: float | None = None,
    commands: Callable[[], Collection[str]] = tuple,
) -> Generator[Progress, None, None]:
    """Progress several times a second. Only a board that is missing from the start is an error.

    `commands` gives what the user has just asked for: "silence", "advise" or both.
    """
    deadline = time.monotonic() + (seconds or math.inf)
    heard_at = None  # by the wall clock, which also runs while the host sleeps
    while heard_at is None or time.monotonic() < deadline:
        try:
            with connect(port) as link:
                if link.hello.fault:
                    raise CardioletError(f"the board on {port} cannot sample: {link.hello.fault}")
                if not link.hello.monitors:
                    raise CardioletError(f"the board on {port} runs firmware of its own, only for `hil`")
                commands()  # what was asked for while it was away may be about another alarm
                timeline.meet(link.hello)
                updates = catch_up(link)
                progress = timeline.resume(updates, max(0, time.time() - (heard_at or math.inf)))
                while True:
                    heard_at = time.time()
                    yield progress
                    if time.monotonic() >= deadline:
                        return
                    time.sleep(_POLL_S)
                    asked = commands()
                    if "silence" in asked:
                        link.silence()
                    if "advise" in asked:
                        link.advise()
                    progress = timeline.add(catch_up(link))
        except CardioletError as error:
            if heard_at is None:
                raise
            yield timeline.lose(str(error))
            time.sleep(_RETRY_S)
