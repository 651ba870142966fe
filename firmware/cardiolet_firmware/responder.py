"""Answering `cardiolet hil --port` from firmware of a user's own; see docs/embedding.md."""

import json
import sys

import cardiolet_model as model

from cardiolet_firmware.console import Console
from cardiolet_firmware.greeting import greeting
from cardiolet_firmware.layout import IO_CLOCK
from cardiolet_firmware.monitor import Monitor
from cardiolet_firmware.protocol import FINISH, HELLO, HOST_GONE_MS, START
from cardiolet_firmware.session import Session
from cardiolet_firmware.streaming import Streaming

_WAIT_MS = 20  # for a host's next request, so that a caller's loop need not wait on anything else


class Responder:
    """It takes the console's input. A test borrows the signal path, so `monitor` then starts afresh."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._console, self._session = Console(), Session(self._serve)
        self._test: Streaming | None = None

    def testing(self, wait_ms: int = 0) -> bool:
        """Answer the host, if it asks within `wait_ms`. While this gives True, do not feed the monitor."""
        console = self._console
        body = console.receive(_WAIT_MS if self._test else wait_ms)
        if body:
            console.outbox.extend(self._session.answer(body))
            console.flush()
        elif self._test and console.quiet_for(HOST_GONE_MS):
            self._session.close()
            self._end_test()
        return bool(self._test)

    def _serve(self, kind: int, request: bytes) -> bytes:
        if kind == HELLO:
            self._end_test()
            return greeting(request, {"chip": sys.platform, "monitors": False})
        if kind == START:
            if not self._test:
                self._end_episodes()
            self._test = Streaming(json.loads(request))
            return b""
        if not self._test:
            raise ValueError("this firmware only takes streamed samples")
        if kind != FINISH:
            return self._test.serve(kind, request)
        totals = self._test.close()
        self._end_test()
        return totals

    def _end_episodes(self) -> None:
        """Or the caller's buzzer would stay on for an alarm that the fresh monitor knows nothing of."""
        monitor = self._monitor
        kinds, now = monitor.episodes, model.io[IO_CLOCK]
        now = monitor._input.fed(now) if monitor._input else now
        monitor._start()
        if monitor._on_episode:
            for kind in kinds:
                monitor._on_episode(kind, False, now, now)

    def _end_test(self) -> None:
        if self._test:
            self._test = None
            self._monitor._start()
