"""Start-up and the main loop. The board monitors, except while a host streams samples to it."""

import gc
import json
import sys
import time

import cardiolet_model
import machine
import micropython

from cardiolet_firmware.console import TRICKLE_MS, Console
from cardiolet_firmware.episode_log import read_log
from cardiolet_firmware.indicators import Indicators
from cardiolet_firmware.kinds import ADVISES, KINDS
from cardiolet_firmware.layout import WATCHDOG_RESET
from cardiolet_firmware.monitoring import Monitoring
from cardiolet_firmware.protocol import (
    ADVISE,
    BLOCK,
    FINISH,
    HELLO,
    LOG,
    SILENCE,
    START,
    STRIP,
    VERSION,
    WATCH,
    WINDOW,
)
from cardiolet_firmware.sampler import Sampler
from cardiolet_firmware.session import Session
from cardiolet_firmware.strips import serve_strip

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cardiolet_firmware.streaming import Streaming

_WATCHDOG_MS = 8000
_WATCHDOG_PARKED_MS = 1_000_000_000  # it cannot be stopped, but 11 days is long enough for any upload
_HOST_GONE_MS = 10_000
_SHORT_WAIT_MS = 30


class App:
    def __init__(self, settings: dict) -> None:
        self._settings = settings
        self._console = Console()
        self._session = Session(self._serve)
        self._indicators, self._sampler = Indicators(settings), Sampler(settings)
        self._streaming: Streaming | None = None
        self._monitoring: Monitoring | None = None
        self._watchdog: machine.WDT | None = None
        self._wait_ms = 0

    def start(self) -> None:
        self._monitor()
        if not self._sampler.fault:  # no reset would mend one, and streaming needs no sampler
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        if self._monitoring and self._was_reset_by_watchdog():
            self._monitoring.note(WATCHDOG_RESET, True)
            self._monitoring.note(WATCHDOG_RESET, False)

    def _was_reset_by_watchdog(self) -> bool:
        return bool(self._watchdog) and machine.reset_cause() == machine.WDT_RESET

    def park_watchdog(self) -> None:
        if self._watchdog:
            machine.WDT(timeout=_WATCHDOG_PARKED_MS).feed()

    def stop(self) -> None:
        self._sampler.stop()
        self._close()

    def _close(self) -> None:
        self._indicators.answer("")
        self._indicators.show(0, False, 0)
        if self._monitoring:
            self._monitoring.close()
        self._monitoring = None

    def turn(self) -> None:
        """One pass of the main loop. Only samples, the board's or a host's, keep the watchdog quiet."""
        console = self._console
        body = console.receive(TRICKLE_MS if console.outbox else self._wait_ms)
        if self._monitoring:
            wait_ms = self._monitoring.advance()
        else:
            self._sampler.collect()
            wait_ms = _SHORT_WAIT_MS
        self._wait_ms = wait_ms or _SHORT_WAIT_MS
        if wait_ms and self._watchdog:
            self._watchdog.feed()
        # A host waits for its replies. Whatever else fills the line must not fill the heap.
        if body and len(console.outbox) < WINDOW:
            console.outbox.extend(self._session.answer(body))
        if self._monitoring:
            if console.outbox:
                console.trickle()
        else:
            console.flush()
            if console.quiet_for(_HOST_GONE_MS):
                self._session.close()
                self._monitor()

    def _monitor(self) -> None:
        if not self._monitoring:
            self._streaming = None
            if sys.modules.pop("cardiolet_firmware.streaming", None):  # its code goes back to the heap
                delattr(sys.modules["cardiolet_firmware"], "streaming")
            gc.collect()
            self._indicators.pressed = False
            self._monitoring = Monitoring(self._settings, self._sampler, self._indicators)
            gc.collect()

    def _serve(self, kind: int, request: bytes) -> bytes:
        if kind == BLOCK and self._streaming:
            return self._streaming.run_block(request)
        if kind == WATCH and self._monitoring:
            return self._monitoring.watch(request)
        if kind == LOG:
            return read_log(request[0])
        if kind == STRIP:
            return serve_strip(request)
        if kind == SILENCE and self._monitoring:
            self._monitoring.silence()
            return b""
        if kind == ADVISE and self._monitoring:
            self._monitoring.advise()
            return b""
        if kind == HELLO:
            self._monitor()
            return json.dumps(self._hello(request)).encode()
        if kind == START:
            from cardiolet_firmware.streaming import Streaming

            self._streaming = Streaming(json.loads(request))
            self._close()
            return b""
        if kind == FINISH and self._streaming:
            totals = self._streaming.totals()
            self._monitor()
            return json.dumps(totals).encode()
        raise ValueError("unexpected request")

    def _hello(self, token: bytes) -> dict:
        gc.collect()
        return {
            "protocol": VERSION,
            "token": token.decode(),
            "fingerprint": cardiolet_model.FINGERPRINT.decode(),
            "chip": self._settings["board"],
            "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
            "free_bytes": gc.mem_free(),
            "watchdog_reset": self._was_reset_by_watchdog(),
            "fault": self._sampler.fault or self._indicators.fault,
            "used_bytes": gc.mem_alloc(),
            "calibrated": self._sampler.calibrated,
            "labels": cardiolet_model.LABELS,
            "kinds": KINDS,
            "advises": ADVISES,
            "priorities": dict(zip(cardiolet_model.KINDS, cardiolet_model.PRIORITIES)),
        }


def run(folder: str) -> None:
    with open(folder + "/settings.json") as file:
        app = App(json.load(file))
    try:
        try:
            _loop(app)
        except Exception as error:
            sys.print_exception(error)
            time.sleep_ms(2 * _WATCHDOG_MS)  # until the watchdog brings the monitor back, or a Ctrl-C
    except KeyboardInterrupt:
        app.park_watchdog()


def _loop(app: App) -> None:
    micropython.kbd_intr(-1)  # Console watches for Ctrl-C instead, so no timer callback can swallow it
    try:
        app.start()
        while True:
            app.turn()
    finally:
        app.stop()
        micropython.kbd_intr(3)
