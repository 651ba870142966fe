"""Start-up and the main loop. The board monitors, except while a host tests it."""

import gc
import json
import sys
import time

import machine
import micropython

from cardiolet_firmware.chosen import Driver
from cardiolet_firmware.console import TRICKLE_MS, Console
from cardiolet_firmware.greeting import greeting
from cardiolet_firmware.indicators import Indicators
from cardiolet_firmware.layout import STOPPED_MS, WATCHDOG_RESET
from cardiolet_firmware.monitoring import Monitoring
from cardiolet_firmware.protocol import CLEAR, FINISH, HELLO, HOST_GONE_MS, PLAY, START, WINDOW
from cardiolet_firmware.session import Session

TYPE_CHECKING = False
if TYPE_CHECKING:
    from cardiolet_firmware.on_demand import Playback, Streaming

_WATCHDOG_MS = 8000
_SHORT_WAIT_MS = 30


class App:
    def __init__(self, settings: dict) -> None:
        self._console = Console()
        self._session = Session(self._serve)
        self._indicators, self._front_end = Indicators(settings), Driver(**settings.pop("driver"))
        self._settings = json.dumps(settings)  # as text it takes a third of the heap
        settings.clear()
        self._test: Streaming | Playback | None = None
        self._monitoring: Monitoring | None = None
        self._watchdog: machine.WDT | None = None
        self._wait_ms, self._restarted = 0, False

    def start(self) -> None:
        self._front_end.start()
        monitoring = self._monitor()
        if not self._front_end.fault:  # no reset would mend one, and streaming needs no front end
            self._arm(monitoring)

    def _arm(self, monitoring: Monitoring) -> None:
        self._watchdog, clock = machine.WDT(timeout=_WATCHDOG_MS), machine.RTC()
        # Early ESP32s go through a watchdog reset at each power-up. Only a real one keeps this memory.
        self._restarted = machine.reset_cause() == machine.WDT_RESET and clock.memory() == b"cardiolet"
        clock.memory(b"cardiolet")
        if self._restarted:
            monitoring.note(WATCHDOG_RESET, True)
            monitoring.note(WATCHDOG_RESET, False)

    def leave_to_host(self) -> None:
        if self._watchdog:
            machine.WDT(timeout=STOPPED_MS).feed()
            print("Not monitoring. It restarts in 5 minutes, or as machine.WDT(timeout=MS) says.")

    def stop(self) -> None:
        self._front_end.stop()
        self._close()

    def _close(self) -> bytes:
        """End the monitoring or the test. A test gives its totals."""
        running, self._test, self._monitoring = self._test or self._monitoring, None, None
        return (running.close() if running else None) or b""

    def turn(self) -> None:
        """One pass of the main loop. Only samples, the board's or a host's, keep the watchdog quiet."""
        console = self._console
        body = console.receive(TRICKLE_MS if console.outbox else self._front_end.wait_ms() or self._wait_ms)
        if self._monitoring:
            wait_ms = self._monitoring.advance()
            if wait_ms and not self._watchdog:
                self._arm(self._monitoring)
        else:
            self._front_end.collect()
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
            if console.quiet_for(HOST_GONE_MS):
                self._session.close()
                self._monitor()

    def _monitor(self) -> Monitoring:
        if not self._monitoring:
            self._close()
            if sys.modules.pop("cardiolet_firmware.on_demand", None):  # its code goes back to the heap
                delattr(sys.modules["cardiolet_firmware"], "on_demand")
            gc.collect()
            self._monitoring = Monitoring(json.loads(self._settings), self._front_end, self._indicators)
            gc.collect()
        return self._monitoring

    def _serve(self, kind: int, request: bytes) -> bytes:
        if kind == HELLO:
            self._monitor()
            settings = json.loads(self._settings)
            own = {
                "chip": settings["board"],
                "watchdog_reset": self._restarted,
                "fault": self._front_end.fault or self._indicators.fault,
                "calibrated": getattr(self._front_end, "calibrated", True),
                "front_end": settings["front_end"],
            }
            return greeting(request, own)
        if kind == FINISH and self._test:
            totals = self._close()
            self._monitor()
            return totals
        if kind not in (START, PLAY, CLEAR):
            return (self._test or self._monitor()).serve(kind, request)
        from cardiolet_firmware.on_demand import Playback, Streaming, erase_one

        options = json.loads(request or b"{}")
        self._close()
        if kind == START:
            self._test = Streaming(options)
        elif kind == PLAY:
            self._test = Playback(json.loads(self._settings) | options)
        elif erase_one():
            return b"more"
        else:
            self._monitor()
        return b""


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
        app.leave_to_host()


def _loop(app: App) -> None:
    micropython.kbd_intr(-1)  # Console watches for Ctrl-C instead, so no timer callback can swallow it
    try:
        app.start()
        while True:
            app.turn()
    finally:
        app.stop()
        micropython.kbd_intr(3)
