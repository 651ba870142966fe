"""The virtual board's processor: desktop MicroPython, restarted as a chip resets."""

import fcntl
import os
import socket
import struct
import subprocess
import termios
import time
import tty
from collections import deque
from pathlib import Path

from cardiolet.targets.board.simulated import messages
from cardiolet_firmware.protocol import RING_BYTES

SIMULATED = Path(__file__).parent / "simulated"
BOOT_TEXT = b"\r\nvirtual board: reset\r\nload:0x3fff0030,len:4892\r\n"
_MESSAGE = struct.Struct("4i")
_KEPT_REPORTS = 20_000
_RAW_RESET = b"OK\r\n"  # the last words of a soft reset from the raw REPL


class Chip:
    """Its console reads from a pseudo-terminal, for Ctrl-C, and writes to a pipe."""

    def __init__(
        self, command: list[str], folder: Path, environment: dict[str, str], real_time: bool
    ) -> None:
        """The watchdog bites only in `real_time`."""
        self._command, self._folder, self._environment = command, folder, environment
        self.pins: dict[int, int] = {}
        self.edges: dict[int, int] = {}
        self._real_time = real_time
        self.reports: deque[tuple[int, ...]] = deque(maxlen=_KEPT_REPORTS)  # the latest messages
        self.overflowed_bytes = self.watchdog_resets = 0
        self._watchdog_at = float("inf")
        self._start(messages.POWER_ON)

    def _start(self, cause: int, raw_repl: bool = False) -> None:
        self._input, self._terminal = os.openpty()
        tty.setraw(self._terminal)
        mode = termios.tcgetattr(self._terminal)
        mode[tty.LFLAG] |= termios.ISIG | termios.NOFLSH
        disabled = bytes([os.fpathconf(self._terminal, "PC_VDISABLE")])
        mode[tty.CC][termios.VQUIT] = mode[tty.CC][termios.VSUSP] = disabled
        termios.tcsetattr(self._terminal, termios.TCSANOW, mode)
        os.set_blocking(self._input, False)
        self.output, output = os.pipe()
        self.control, control = socket.socketpair(type=socket.SOCK_DGRAM)
        self.control.setblocking(False)
        with control:
            arguments = [str(SIMULATED), str(control.fileno()), str(cause), str(int(raw_repl))]
            self._process = subprocess.Popen(
                [*self._command, "-i", "-c", (SIMULATED / "power_on.py").read_text(), *arguments],
                stdin=self._terminal,
                stdout=output,
                stderr=output,
                pass_fds=[control.fileno()],
                cwd=self._folder,
                env=self._environment,
                start_new_session=True,
            )
        os.close(output)
        if raw_repl:
            os.write(self._input, b"\x01")
        self._last_words = b""
        self.listening = False  # a Ctrl-C before this would kill the process

    @property
    def watchdog_left_s(self) -> float:
        return self._watchdog_at - time.monotonic()

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self.control.close()
        for descriptor in (self._input, self._terminal, self.output):
            os.close(descriptor)

    def reset(self, cause: int) -> bytes:
        """Returns what a board prints as it boots."""
        self.stop()
        self._watchdog_at = float("inf")
        self.watchdog_resets += cause == messages.WATCHDOG_RESET
        self.pins.clear()
        self.reports.clear()
        self._start(cause)
        return BOOT_TEXT

    def receive(self, received: bytes) -> None:
        """As a UART's interrupt does, drop what the ring has no room for."""
        (unread,) = struct.unpack("i", fcntl.ioctl(self._terminal, termios.FIONREAD, bytes(4)))
        room = max(0, RING_BYTES - unread)
        self.overflowed_bytes += max(0, len(received) - room)
        os.write(self._input, received[:room] + b"\x03" * (b"\x03" in received[room:]))

    def transmit(self) -> bytes:
        """Call when `output` is readable."""
        sent = os.read(self.output, 1 << 16)
        if sent:
            self.listening = True
            self._last_words = (self._last_words + sent)[-len(_RAW_RESET) :]
            return sent
        if self._process.wait() < 0:
            return self.reset(messages.HARD_RESET)
        # A soft reset ends the process. The watchdog runs on.
        raw_repl = self._last_words == _RAW_RESET
        self.stop()
        self._start(messages.SOFT_RESET, raw_repl)
        return b"MPY: soft reboot\r\n"

    def tell(self, message: int, value: int = 0) -> None:
        self.control.send(_MESSAGE.pack(message, value, 0, 0))

    def attend(self) -> bytes:
        """Act on what the simulated hardware has reported, and on the watchdog."""
        while True:
            try:
                message, first, second, third = _MESSAGE.unpack(self.control.recv(_MESSAGE.size))
            except OSError:
                break
            self.reports.append((message, first, second, third))
            if message == messages.LISTENING:
                self.listening = True
            elif message == messages.FEED and self._real_time:
                self._watchdog_at = time.monotonic() + first / 1000
            elif message == messages.PIN:
                self.pins[first] = second
                self.edges[first] = self.edges.get(first, 0) + second
            elif message == messages.RESET:
                return self.reset(messages.HARD_RESET)
        return self.reset(messages.WATCHDOG_RESET) if self.watchdog_left_s < 0 else b""
