"""A board without the hardware: real MicroPython behind a pseudo-terminal.

A thread relays bytes between the port and the chip, and is the cable, the UART and the watchdog.
"""

import json
import os
import select
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.model.settings import NOT_FITTED, VIRTUAL_GAIN, Settings
from cardiolet.targets import engines
from cardiolet.targets.board.line import Faults, Line
from cardiolet.targets.board.simulated import messages
from cardiolet_firmware.layout import INVALID, IO_CLOCK

HEAP_BYTES = 320_000  # a 64-bit desktop needs about twice what a board does
FLASH_BYTES = 2 << 20
_CHIP_HEAP_BYTES = 60_000  # a simulated front end lives on the same heap
_CHIPS = ("max30003", "ads1292r")
_CHIP_PINS = ("sck_pin", "mosi_pin", "miso_pin", "cs_pin", "ready_pin", "reset_pin")
_HOST_BUFFER_BYTES = 1 << 16
_TURN_S, _BOOT_S = 0.05, 5
# Ctrl-C needs a controlling terminal, which only the child itself can claim.
_CLAIM_TERMINAL = (
    "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY); os.execv(sys.argv[1], sys.argv[1:])"
)


class VirtualBoard:
    """`port` is a path that outlives an unplug, and `folder` is the board's file system."""

    def __init__(
        self, home: Path, command: list[str], options: dict[str, Any], to_board: Line, to_host: Line
    ):
        from cardiolet.targets.board.chip import Chip  # it needs termios, which Windows lacks

        self.port, self.folder = str(home / "port"), home / "flash"
        environment = os.environ | {
            "HOME": str(home),
            "MICROPYPATH": ":.frozen",
            "CARDIOLET_BOARD": json.dumps(options),
        }
        command = [sys.executable, "-IS", "-c", _CLAIM_TERMINAL, *command]
        self.chip = Chip(command, self.folder, environment, real_time=bool(options["speed"]))
        self._to_board, self._to_host = to_board, to_host
        self._unread = b""
        self._cable: tuple[int, int] | None = None
        self._lock = threading.Lock()  # held by the relay, except while it waits
        self._closed = False
        self.plug_in()
        self._relay = threading.Thread(target=self._run, daemon=True)
        self._relay.start()

    @property
    def damaged_bytes(self) -> tuple[int, int]:
        """On the way to the board, and on the way back."""
        return self._to_board.damaged_bytes, self._to_host.damaged_bytes

    def reports(self) -> list[tuple[int, ...]]:
        """What the simulated hardware has said since the last reset."""
        with self._lock:
            return list(self.chip.reports)

    def wait_for(self, message: int) -> None:
        """Or for a few seconds, since a firmware at fault may never cause it."""
        deadline = time.monotonic() + _BOOT_S
        while time.monotonic() < deadline and not any(each[0] == message for each in self.reports()):
            time.sleep(0.005)

    def set_faults(self, faults: Faults) -> None:
        """From now on, in both directions."""
        with self._lock:
            self._to_board.set_faults(faults)
            self._to_host.set_faults(faults)

    def inject(self, *, to_board: bytes = b"", to_host: bytes = b"") -> None:
        with self._lock:
            self._to_board.put(to_board, time.monotonic())
            self._to_host.put(to_host, time.monotonic())

    def reset(self) -> None:
        """Cut the power and bring it back. The port stays."""
        with self._lock:
            self._to_host.put(self.chip.reset(messages.POWER_ON), time.monotonic())

    def stall(self, duration_ms: int) -> None:
        """Collect garbage and hold up the firmware, while the timer's callbacks queue and then drop."""
        with self._lock:
            self.chip.tell(messages.STALL, duration_ms)

    def press_button(self, duration_ms: int = 500) -> None:
        with self._lock:
            self.chip.tell(messages.PRESS, duration_ms)

    def unplug(self, native_usb: bool = False) -> None:
        """Take the port away. The board runs on, as on a battery."""
        with self._lock:
            if native_usb:
                self.chip.tell(messages.USB_HOST_GONE)
            if self._cable:
                Path(self.port).unlink()
                for descriptor in self._cable:
                    os.close(descriptor)
            self._cable, self._unread = None, b""

    def plug_in(self) -> None:
        import tty

        with self._lock:
            if not self._cable:
                self._cable = near, far = os.openpty()
                tty.setraw(far)
                os.set_blocking(near, False)
                Path(self.port).symlink_to(os.ttyname(far))

    def close(self) -> None:
        self._closed = True
        self._relay.join()
        self.unplug()
        self.chip.stop()

    def _run(self) -> None:
        while not self._closed:
            with self._lock:
                self._turn()
                readers, writers = self._descriptors()
                due = min(self._to_host.next_due, self._to_board.next_due if self.chip.listening else np.inf)
            with suppress(OSError):  # a reset or an unplug has just closed one
                select.select(readers, writers, [], min(_TURN_S, max(0, due - time.monotonic())))

    def _descriptors(self) -> tuple[list[int], list[int]]:
        cable = [self._cable[0]] if self._cable else []
        return [self.chip.output, self.chip.control.fileno(), *cable], cable if self._unread else []

    def _turn(self) -> None:
        chip, now = self.chip, time.monotonic()
        readable = select.select(self._descriptors()[0], [], [], 0)[0]
        if self._cable and self._cable[0] in readable:
            with suppress(BlockingIOError):
                self._to_board.put(os.read(self._cable[0], 4096), now)
        if chip.output in readable:
            self._to_host.put(chip.transmit(), now)
        self._to_host.put(chip.attend(), now)
        if chip.listening and (arrived := self._to_board.take(now)):
            chip.receive(arrived)
        # A UART sends whether or not anyone reads, and the host's buffer keeps what it can.
        self._unread = (self._unread + self._to_host.take(now))[: _HOST_BUFFER_BYTES if self._cable else 0]
        if self._cable and self._unread:
            with suppress(BlockingIOError):
                self._unread = self._unread[os.write(self._cable[0], self._unread) :]


def hardware_options(
    home: Path,
    signal: np.ndarray | None,
    speed: float | None,
    inputs: np.ndarray | None = None,
    circuit: Settings | None = None,
    flaws: Sequence[str] = (),
    flash_bytes: int = FLASH_BYTES,
    front_end: str | None = None,
    chip_faults: int = 0,
    offset_mv: float = 0,
    clock_error: float = 0,
) -> dict[str, Any]:
    """What the simulated hardware starts from. It writes the signal's file."""
    signal = np.zeros(0) if signal is None else signal
    flags = (signal == INVALID) * (messages.LO_PLUS | messages.LO_MINUS) | (0 if inputs is None else inputs)
    np.column_stack([signal, flags]).astype(np.int16).tofile(home / "signal")
    circuit = circuit or (Settings.model_validate({"front_end": front_end}) if front_end else None)
    circuits = [circuit] if circuit else [Settings.model_validate({"front_end": name}) for name in _CHIPS]
    wiring = circuit and _pins(circuit, "ecg_pin", "button_pin")
    circuit = circuit and circuit.for_board("virtual")
    return {
        "home": str(home),
        "simulated": str(Path(messages.__file__).parent),
        "speed": speed,
        "gain": round(circuit.gain if circuit else VIRTUAL_GAIN),
        "wiring": circuit and wiring and wiring | {"lead_off_pins": circuit.lead_off_pins or ()},
        "chips": {each.front_end: _pins(each, *_CHIP_PINS) for each in circuits if each.front_end in _CHIPS},
        "clock_slot": IO_CLOCK,
        "offset_mv": offset_mv,
        "clock_error": clock_error,
        "chip_faults": chip_faults,
        "flaws": flaws,
        "flash_bytes": flash_bytes,
    }


def _pins(circuit: Settings, *keys: str) -> dict[str, Any]:
    pins = circuit.for_board("virtual").model_dump()
    return {key: NOT_FITTED if pins[key] is None else pins[key] for key in keys}


@contextmanager
def virtual_board(
    *,
    signal: np.ndarray | None = None,
    speed: float | None = 1,
    baud: int | None = None,
    latency_s: float = 0,
    heap_bytes: int = HEAP_BYTES,
    files: Mapping[str, bytes] | None = None,
    **hardware: Any,
) -> Iterator[VirtualBoard]:
    """Serve a board whose flash holds `files`, or nothing.

    It plays `signal` (int16 microvolts at 360 Hz) in a loop, from the top whenever the firmware starts, at
    `speed` times real time; with None, a second of it for each request from a host. INVALID, or no signal at
    all, takes the leads off. `baud` and `latency_s` slow the line down to a real one's pace.

    Of the `hardware`, `inputs` has flags from `messages` for each sample. `circuit` gives the front end, its
    gain and the pins that are wired, and `front_end` alone is that one's default circuit. With neither, an
    AD8232 is on any pins, and either chip on its default ones. `flaws` may hold "dead timer", "slow timer",
    "no calibration", "slow flash" and "early chip". A chip has the `chip_faults` of `messages` from the
    start, `offset_mv` between its electrodes, and a clock that is fast by the share `clock_error`.
    """
    command = engines.micropython_command()
    if command is None:
        raise CardioletError("the virtual board needs desktop MicroPython, which this platform lacks")
    with tempfile.TemporaryDirectory(prefix="cardiolet-") as name:
        home = Path(name)
        (home / "flash").mkdir()
        for path, content in (files or {}).items():
            (home / "flash" / path).parent.mkdir(parents=True, exist_ok=True)
            (home / "flash" / path).write_bytes(content)
        options = hardware_options(home, signal, speed, **hardware)
        heap_bytes += _CHIP_HEAP_BYTES * (len(options["chips"]) == 1)
        lines = (Line(name, baud, latency_s) for name in ("to board", "to host"))
        board = VirtualBoard(home, [*command, "-X", f"heapsize={heap_bytes}"], options, *lines)
        try:
            yield board
        finally:
            board.close()
