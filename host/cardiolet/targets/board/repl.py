"""A board's raw REPL and files, through mpremote's transport."""

import base64
import hashlib
import struct
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from cardiolet.errors import CardioletError
from cardiolet.targets.board.port import open_port, unplugged
from cardiolet_firmware.layout import STOPPED_MS

_ENTRY_S = 8
_SLOW, _SLOWEST, _TRIES = 6, 20, 3
_GARBLED = (TransportError, SyntaxError, ValueError, struct.error)
_RAW_PROMPT = b"raw REPL; CTRL-B to exit\r\n>"
_CHUNK_BYTES = 1024
_USUAL_S = 0.1  # at most, for a board to compile the helpers or write a chunk, beyond the line's own time
_BYTES_PER_S = 5000
_HELPERS = """\
import binascii, gc, hashlib, machine, os, sys
def digest(path):
    hasher = hashlib.sha256()
    try:
        with open(path, "rb") as file:
            while chunk := file.read(512):
                hasher.update(chunk)
    except OSError:
        return None
    return binascii.hexlify(hasher.digest()).decode()
"""


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class _Damaged(CardioletError):
    pass


class Repl:
    def __init__(self, transport: SerialTransport, port: str) -> None:
        self._transport, self._port = transport, port

    def run(self, code: str) -> None:
        """A board that is slow to answer gets longer for all that follows."""
        started = time.monotonic()
        self._transport.exec(code)
        self._transport.allow_for(
            min((time.monotonic() - started) / (_USUAL_S + len(code) / _BYTES_PER_S), _SLOWEST)
        )

    def hold_watchdog(self) -> None:
        """The last program's outlives it. It must leave us time, and yet restart a forgotten board."""
        self.run(f"if sys.platform == 'esp32': machine.WDT(timeout={STOPPED_MS}).feed()")

    def value(self, expression: str) -> Any:
        return self._transport.eval(expression)

    def slow_value(self, expression: str) -> Any:
        """One that takes the board several seconds."""
        self._transport.allow_for(_SLOW)
        return self.value(expression)

    def digest(self, path: str) -> str | None:
        """The SHA-256 of a file on the board, or None if it is not there."""
        return str(self.value(f"digest({path!r}) or ''")) or None

    def read(self, path: str) -> bytes:
        content = bytes(self._transport.fs_readfile(path, _CHUNK_BYTES))
        self._verify(path, content)
        return content

    def write(self, path: str, content: bytes, progress: Callable[[int], object] | None = None) -> None:
        """`progress` gets the bytes of it that are written. A try that breaks off is made again."""
        for _ in range(_TRIES - 1):
            with suppress(*_GARBLED, _Damaged):
                return self._write(path, content, progress)
            self.enter()
        return self._write(path, content, progress)

    def _write(self, path: str, content: bytes, progress: Callable[[int], object] | None) -> None:
        self.hold_watchdog()
        self.run(f"file = open({path!r}, 'wb')")
        for start in range(0, len(content), _CHUNK_BYTES):
            chunk = content[start : start + _CHUNK_BYTES]
            # Base64 takes half the time on the line that mpremote's bytes literals do.
            self.run(f"file.write(binascii.a2b_base64({base64.b64encode(chunk)!r}))")
            if progress:
                progress(start + len(chunk))
        self.run("file.close()")
        self._verify(path, content)

    def make_folder(self, path: str) -> None:
        if not self._transport.fs_isdir(path):
            self.run(f"os.mkdir({path!r})")

    def _verify(self, path: str, content: bytes) -> None:
        if self.digest(path) != digest(content):
            raise _Damaged(f"{path} was damaged on its way to or from {self._port}; try again")

    def enter(self, reset: bool = True) -> None:
        """Stop whatever runs, and reset so that its memory is free."""
        transport, deadline = self._transport, time.monotonic() + _ENTRY_S
        # mpremote sends one Ctrl-C, which a board can lose while it boots or inside a timer callback.
        while True:
            transport.serial.write(b"\r\x03\r\x01")
            if transport.read_until(1, _RAW_PROMPT, timeout_overall=0.7).endswith(_RAW_PROMPT):
                break
            if time.monotonic() > deadline:
                raise CardioletError(
                    f"no MicroPython prompt on {self._port}; install it with `flash --micropython IMAGE`"
                )
        if not reset:
            transport.serial.write(b"\x01")  # mpremote looks for a prompt before each command
            transport.read_until(1, _RAW_PROMPT[:-1])
            return
        transport.serial.write(b"\x04")
        for awaited in (b"soft reboot\r\n", _RAW_PROMPT[:-1]):
            if not transport.read_until(1, awaited, timeout_overall=_ENTRY_S).endswith(awaited):
                raise TransportError("it did not come back from a soft reset")
        self.run(_HELPERS)
        self.hold_watchdog()

    def restart(self) -> None:
        """Run main.py. A soft reset frees native code too, and keeps a USB port open."""
        self._transport.serial.write(b"\r\x03")
        self._transport.exit_raw_repl()
        self._transport.read_until(1, b">>> ", timeout_overall=1)
        self._transport.serial.write(b"\x04")
        self._transport.read_until(1, b"soft reboot\r\n", timeout_overall=1)


@contextmanager
def raw_repl(port: str, reset: bool = True) -> Iterator[Repl]:
    """However the block ends, the board goes back to running its main.py."""
    with open_port(port) as transport:
        repl = Repl(transport, port)
        try:
            repl.enter(reset)
            try:
                yield repl
            finally:
                with suppress(OSError):
                    repl.restart()
        except TransportExecError as error:
            cause = error.error_output.strip().splitlines()[-1]
            raise CardioletError(f"the board on {port} reported {cause}") from error
        except _GARBLED as error:
            raise CardioletError(f"the board on {port} stopped answering properly; try again") from error
        except OSError as error:
            raise unplugged(port) from error
