"""Finding and opening a board's serial port."""

import errno
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import serial
from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from cardiolet.errors import CardioletError

BAUD = 115200
_TIMEOUT_S = 2
_POLL_S = 0.01
DAMAGED_FILES = b"filesystem appears to be corrupted"  # MicroPython says so in an endless loop
_SILENCE_S = 4
_REPLY_S = 8
_BUSY = "another program has it open"
_CAUSES = {
    errno.ENOENT: "no such port; is the board plugged in?",
    errno.EACCES: "permission denied; on Linux, join the port's group (dialout or uucp) and log in again",
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
}
# On Windows pyserial gives only the text of the error, and a busy port is one that denies access.
_WINDOWS_CAUSES = {"FileNotFoundError": _CAUSES[errno.ENOENT], "PermissionError": _BUSY}


class _Patient:
    """A port whose reads wait for longer than its own time-out.

    That is set only once: pyserial sets the port up again each time, and Windows then damages bytes.
    """

    def __init__(self, line: serial.Serial) -> None:
        self._line, self.patience_s = line, float(_TIMEOUT_S)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._line, name)

    def read(self, count: int) -> bytes:
        deadline, received = time.monotonic() + self.patience_s, self._line.read(count)
        while len(received) < count and time.monotonic() < deadline:
            received += self._line.read(count - len(received))
        return received


class _Transport(SerialTransport):
    serial: Any
    slowness = 1.0  # against a board that needs no more than the usual time-outs

    def __init__(self, device: str) -> None:
        super().__init__(device, BAUD, timeout=_POLL_S)
        self.line = self.serial
        self.serial = _Patient(self.line)

    def read_until(self, min_num_bytes: int, ending: bytes, **options: Any) -> bytes:
        """mpremote waits 10 s on a silent board, and for ever on one that keeps printing."""
        given_s = options.get("timeout_overall")  # all of it may pass in silence, as while a board boots
        overall_s = given_s or _REPLY_S * self.slowness
        limits = {"timeout": given_s or _SILENCE_S * self.slowness, "timeout_overall": overall_s}
        self.serial.patience_s = min(overall_s, _TIMEOUT_S) / 10
        heard = bytes(super().read_until(min_num_bytes, ending, **options | limits))
        self.serial.patience_s = _TIMEOUT_S * self.slowness
        if DAMAGED_FILES in heard:
            raise damaged_files(self.device_name)
        return heard

    def exec_raw_no_follow(self, command: str | bytes) -> None:
        """After noise mpremote would give up raw paste, the only mode that cannot overrun a busy board."""
        try:
            super().exec_raw_no_follow(command)
        finally:
            self.use_raw_paste = True

    def allow_for(self, slowness: float) -> None:
        self.slowness = max(self.slowness, slowness)

    def close(self) -> None:
        self.serial = self.line  # for mpremote to clear RTS and DTR on
        super().close()


def find_port(port: str | None) -> str:
    """The given port, else the only USB serial port that there is."""
    if port is not None:
        return port
    found = sorted(entry.device for entry in list_ports.comports() if entry.vid is not None)
    if not found:
        raise CardioletError("no USB serial port found: plug the board in, or name a port with --port")
    if len(found) > 1:
        raise CardioletError(f"several serial ports: choose one of {', '.join(found)} with --port")
    return found[0]


def device_of(port: str) -> str:
    """Only a link is followed, since a URL or COM3 is no path."""
    return os.path.realpath(port) if os.path.islink(port) else port  # noqa: PTH114


@contextmanager
def open_port(port: str) -> Iterator[SerialTransport]:
    """Through mpremote, which knows how to open and close a port without resetting an ESP32."""
    device = device_of(port)
    try:
        transport = _Transport(device)
    except (TransportError, ValueError) as error:
        raise CardioletError(f"cannot open {port}: {_why_closed(device)}") from error
    try:
        if not device.startswith("rfc2217:"):  # pyserial has no time-out for its writes
            transport.line.write_timeout = _TIMEOUT_S
        yield transport
    finally:
        with suppress(OSError):
            transport.close()
        with suppress(OSError):  # mpremote gives up before this if the board has been unplugged
            transport.line.close()


def unplugged(port: str) -> CardioletError:
    return CardioletError(f"lost the connection to {port}; was the board unplugged?")


def damaged_files(port: str) -> CardioletError:
    return CardioletError(
        f"the file system of the board on {port} is damaged; `esptool erase-flash` deletes all of it, "
        "and `cardiolet flash --micropython IMAGE` then starts afresh"
    )


def _why_closed(device: str) -> str:
    """mpremote keeps the cause to itself, so fail once more."""
    try:
        serial.serial_for_url(device, BAUD, exclusive=True).close()
    except OSError as error:
        if "Could not configure" in str(error):
            return "it is not a serial port"
        on_windows = (cause for name, cause in _WINDOWS_CAUSES.items() if name in str(error))
        return _CAUSES.get(error.errno or 0) or next(on_windows, str(error))
    except ValueError as error:
        return str(error)
    return _BUSY
