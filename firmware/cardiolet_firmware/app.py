"""Start-up and the main loop. The board monitors, except while a host streams samples to it."""

import gc
import json
import sys
import time

import cardiolet_model
import machine
import micropython

from cardiolet_firmware import episode_log, protocol
from cardiolet_firmware.console import Console
from cardiolet_firmware.indicators import Indicators
from cardiolet_firmware.monitoring import Monitoring
from cardiolet_firmware.sampler import Sampler
from cardiolet_firmware.session import Session
from cardiolet_firmware.streaming import Streaming

WATCHDOG_MS = 8000
WATCHDOG_PARKED_MS = 1_000_000_000  # it cannot be stopped, but 11 days is long enough for any upload
HOST_GONE_MS = 10_000
_IDLE_WAIT_MS = 30
_SENDING_WAIT_MS = 3


class App:
    def __init__(self, settings: dict) -> None:
        self._settings = settings
        self._console = Console()
        self._session = Session(self._serve)
        self._streaming: Streaming | None = None
        self._monitoring: Monitoring | None = None
        self._hardware: tuple[Sampler, Indicators] | None = None
        self._watchdog: machine.WDT | None = None
        self._fault = ""

    def start(self) -> None:
        try:
            self._hardware = Sampler(self._settings), Indicators(self._settings)
        except (AttributeError, OSError, TypeError, ValueError) as error:
            # Another port's ADC, or a pin that this module lacks. Streaming needs neither.
            self._fault = repr(error)
        else:
            self._watchdog = machine.WDT(timeout=WATCHDOG_MS)
        self._monitor()

    def park_watchdog(self) -> None:
        if self._watchdog:
            machine.WDT(timeout=WATCHDOG_PARKED_MS).feed()

    def stop(self) -> None:
        if self._hardware:
            self._hardware[0].stop()
            self._hardware[1].show(0, False, 0)

    def turn(self) -> None:
        """One pass of the main loop."""
        console = self._console
        if self._watchdog:
            self._watchdog.feed()
        body = console.receive(_SENDING_WAIT_MS if console.outbox else _IDLE_WAIT_MS)
        if self._monitoring:
            self._monitoring.advance()
        # A host waits for its replies. Whatever else fills the line must not fill the heap.
        if body and len(console.outbox) < protocol.WINDOW:
            console.outbox.extend(self._session.answer(body))
        if self._monitoring:
            console.trickle()
        else:
            console.flush()
            if self._streaming and console.quiet_for(HOST_GONE_MS):
                self._session.close()
                self._monitor()

    def _monitor(self) -> None:
        self._streaming = None
        if self._hardware and not self._monitoring:
            gc.collect()
            self._monitoring = Monitoring(self._settings, *self._hardware)

    def _serve(self, kind: int, request: bytes) -> bytes:
        if kind == protocol.BLOCK and self._streaming:
            return self._streaming.run_block(request)
        if kind == protocol.WATCH and self._monitoring:
            return self._monitoring.watch(request)
        if kind == protocol.LOG:
            return episode_log.read(request[0])
        if kind == protocol.HELLO:
            self._monitor()
            return json.dumps(self._hello(request)).encode()
        if kind == protocol.START:
            self._streaming = Streaming(json.loads(request))
            self._monitoring = None
            if self._hardware:
                self._hardware[0].idle()
                self._hardware[1].show(0, False, 0)
            return b""
        if kind == protocol.FINISH and self._streaming:
            totals = self._streaming.totals()
            self._monitor()
            return json.dumps(totals).encode()
        raise ValueError(self._fault or "unexpected request")

    def _hello(self, token: bytes) -> dict:
        gc.collect()
        return {
            "protocol": protocol.VERSION,
            "token": token.decode(),
            "fingerprint": cardiolet_model.FINGERPRINT.decode(),
            "chip": self._settings["board"],
            "micropython": ".".join(str(part) for part in sys.implementation.version[:3]),
            "free_bytes": gc.mem_free(),
            "watchdog_reset": bool(self._watchdog) and machine.reset_cause() == machine.WDT_RESET,
            "fault": self._fault,
        }


def run(folder: str) -> None:
    with open(folder + "/settings.json") as file:
        app = App(json.load(file))
    try:
        try:
            _loop(app)
        except Exception as error:
            sys.print_exception(error)
            time.sleep_ms(2 * WATCHDOG_MS)  # until the watchdog brings the monitor back, or a Ctrl-C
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
