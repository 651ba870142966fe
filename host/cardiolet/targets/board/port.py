"""Finding and opening a board's serial port."""

import errno
import os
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
_SILENCE_S = 4
_REPLY_S = 8
_BUSY = "another program has it open"
_CAUSES = {
    errno.ENOENT: "no such port; is the board plugged in?",
    errno.EACCES: "permission denied; on Linux, join the port's group (dialout or uucp) and log in again",
    errno.EBUSY: _BUSY,
    errno.EAGAIN: _BUSY,
}


class _Transport(SerialTransport):
    slowness = 1.0  # against a board that needs no more than the usual time-outs

    def read_until(self, min_num_bytes: int, ending: bytes, **options: Any) -> bytes:
        """mpremote waits 10 s on a silent board, and for ever on one that keeps printing."""
        overall_s = options.get("timeout_overall") or _REPLY_S * self.slowness
        limits = {"timeout": _SILENCE_S * self.slowness, "timeout_overall": overall_s}
        return bytes(super().read_until(min_num_bytes, ending, **options | limits))

    def allow_for(self, slowness: float) -> None:
        self.slowness = max(self.slowness, slowness)
        self.serial.timeout = _TIMEOUT_S * self.slowness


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


@contextmanager
def open_port(port: str) -> Iterator[SerialTransport]:
    """Through mpremote, which knows how to open and close a port without resetting an ESP32."""
    device = os.path.realpath(port) if os.path.islink(port) else port  # noqa: PTH114 (it may be a URL)
    try:
        transport = _Transport(device, BAUD, timeout=_TIMEOUT_S)
    except (TransportError, ValueError) as error:
        raise CardioletError(f"cannot open {port}: {_why_closed(device)}") from error
    try:
        if not device.startswith("rfc2217:"):  # pyserial has no time-out for its writes
            transport.serial.write_timeout = _TIMEOUT_S
        yield transport
    finally:
        with suppress(OSError):
            transport.close()
        with suppress(OSError):  # mpremote gives up before this if the board has been unplugged
            transport.serial.close()


def unplugged(port: str) -> CardioletError:
    return CardioletError(f"lost the connection to {port}; was the board unplugged?")


def _why_closed(device: str) -> str:
    """mpremote keeps the cause to itself, so fail once more."""
    try:
        serial.serial_for_url(device, BAUD, exclusive=True).close()
    except OSError as error:
        if "Could not configure" in str(error):
            return "it is not a serial port"
        return _CAUSES.get(error.errno or 0, str(error))
    except ValueError as error:
        return str(error)
    return _BUSY
