"""Requests and replies over a line that loses and damages bytes: the host's half of firmware's session.py."""

import json
import secrets
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import serial

from cardiolet.errors import CardioletError
from cardiolet.targets.board.port import DAMAGED_FILES, damaged_files, unplugged
from cardiolet_firmware import protocol

GIVE_UP_S = 8.0
_SILENCE_S = 0.5  # before sending again, when nothing is known to be wrong
_DRAIN_S = 0.03  # the same after damage: long enough for a full ring to cross the line
_WAKE_AFTER_S = (
    2.5  # a board that resets when its port opens has booted by then; a silent one gets twice that
)
_BOOT_PATIENCE = 4  # times GIVE_UP_S, for a board that is known to be starting
_PROMPT, _REBOOT = b">>>", b"soft reboot"
_PIECE_BYTES = 110  # two of these frames fit in the ring, so one travels while the board works on the other
_LONGEST_FRAME_BYTES = 1024
_HEARD_BYTES = 100_000  # all that a line carries in GIVE_UP_S; a REPL's echo of the hellos runs to kilobytes

Frame = tuple[int, int, bytes, int, int]


class Parser:
    """Frames from a stream of bytes. None stands for anything else between two flags."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, received: bytes) -> list[Frame | None]:
        *bodies, unfinished = (self._unfinished + received).split(protocol.FLAG)
        self._unfinished = unfinished[-_LONGEST_FRAME_BYTES:]
        return [protocol.decode(body) for body in bodies if body]


@dataclass
class _Request:
    kind: int
    wire: bytes
    parts: dict[int, bytes] = field(default_factory=dict)
    reply: bytes | None = None


class Channel:
    def __init__(self, line: serial.Serial, port: str) -> None:
        self._line, self._port = line, port
        self._parser = Parser()
        self._sequence = 0
        self._heard = bytearray()  # the start of what came in, to explain a board that does not answer
        self._silence_s = _SILENCE_S
        self.window = protocol.WINDOW  # the most requests in flight
        self.retransmissions = 0

    def greet(self) -> dict[str, Any]:
        """Open a session. The token tells this reply from one that an earlier host left unread."""
        token, tried = secrets.token_hex(4), set[int]()
        started, woken, give_up_s = time.monotonic(), False, GIVE_UP_S
        while (waited_s := time.monotonic() - started) < give_up_s and DAMAGED_FILES not in self._heard:
            if not woken and waited_s > _WAKE_AFTER_S * (
                1 if _PROMPT in self._heard or self._echoed(token) else 2
            ):
                self._wake()
                woken = True
            # Each try has a number of its own, because the parts of two replies must not be mixed.
            tried.add(sequence := self._next_sequence())
            request = _Request(protocol.HELLO, protocol.encode(protocol.HELLO, sequence, token.encode()))
            self._write(request.wire)
            sent = active = time.monotonic()
            while request.reply is None and time.monotonic() < active + self._silence_s:
                for frame in self._parser.feed(self._read()):
                    if frame and frame[0] == protocol.HELLO and frame[1] in tried:
                        active, woken = time.monotonic(), True
                        give_up_s = active - started + GIVE_UP_S
                        if frame[1] == sequence:
                            _add_part(request, frame)
                        else:  # it is slow, and still at work on an earlier try
                            self._be_more_patient()
            if request.reply == token.encode():
                raise CardioletError("the port sends back what it is sent; is its TX wired to its RX?")
            if request.reply is not None and token.encode() in request.reply:
                self._silence_s = min(max(self._silence_s, 2 * (time.monotonic() - sent)), GIVE_UP_S / 2)
                return dict(json.loads(request.reply))
            if self._heard.rfind(_REBOOT) > self._heard.rfind(_PROMPT):  # main.py is loading, or running
                give_up_s = max(give_up_s, _BOOT_PATIENCE * GIVE_UP_S)
                self._be_more_patient()
        raise self._no_firmware()

    def _echoed(self, token: str) -> bool:
        return token.encode() in self._heard

    def _be_more_patient(self) -> None:
        self._silence_s = min(2 * self._silence_s, GIVE_UP_S / 2)

    def ask(self, kind: int, payload: bytes = b"") -> bytes:
        (reply,) = self.exchange([(kind, payload)])
        return reply

    def exchange(self, requests: Iterable[tuple[int, bytes]]) -> Iterator[bytes]:
        """The reply to each request, in order, with as many in flight as the board's ring can hold."""
        waiting = self._framed(requests)
        upcoming = next(waiting, None)
        flight: dict[int, _Request] = {}
        while upcoming or flight:
            while upcoming and len(flight) < self.window and _has_room(flight, upcoming[1]):
                flight[upcoming[0]] = upcoming[1]
                self._write(upcoming[1].wire)
                upcoming = next(waiting, None)
            oldest = next(iter(flight))
            self._await(flight[oldest], flight)
            done = flight.pop(oldest)
            if done.kind != protocol.MORE:
                yield done.reply or b""

    def _await(self, oldest: _Request, flight: dict[int, _Request]) -> None:
        progressed = active = time.monotonic()
        damaged = False
        while oldest.reply is None:
            received = self._read()
            now = time.monotonic()
            active = now if received else active
            for frame in self._parser.feed(received):
                if frame is None or frame[0] == protocol.DAMAGED:
                    damaged = True
                elif self._accept(frame, flight):
                    progressed = now
            if now - progressed > GIVE_UP_S:
                raise CardioletError(f"the board on {self._port} stopped answering")
            overtaken = any(request.parts for request in flight.values())
            if oldest.reply is None and now - active > (
                _DRAIN_S if damaged or overtaken else self._silence_s
            ):
                self._write(b"".join(request.wire for request in flight.values() if request.reply is None))
                self.retransmissions += 1
                active, damaged = time.monotonic(), False

    def _accept(self, frame: Frame, flight: dict[int, _Request]) -> bool:
        kind, sequence, payload, _, _ = frame
        request = flight.get(sequence)
        if request and kind == protocol.NO_SESSION:
            raise CardioletError(f"the board on {self._port} restarted in mid-run")
        if request and kind == protocol.REFUSED:
            reason = payload.decode(errors="replace")
            raise CardioletError(f"the board on {self._port} refused a request: {reason}")
        return request is not None and kind == request.kind and _add_part(request, frame)

    def _framed(self, requests: Iterable[tuple[int, bytes]]) -> Iterator[tuple[int, _Request]]:
        for kind, payload in requests:
            pieces = max(1, -(-len(payload) // _PIECE_BYTES))
            for index in range(pieces):
                piece = payload[len(payload) * index // pieces : len(payload) * (index + 1) // pieces]
                piece_kind = kind if index == pieces - 1 else protocol.MORE
                sequence = self._next_sequence()
                yield sequence, _Request(piece_kind, protocol.encode(piece_kind, sequence, piece))

    def _next_sequence(self) -> int:
        self._sequence = (self._sequence + 1) & 0xFF
        return self._sequence

    def _wake(self) -> None:
        """mpremote leaves a board at the REPL, from where a soft reset runs main.py."""
        # The first Ctrl-C clears the hellos from the REPL's line, which the carriage return would run.
        for keys in (b"\x03", b"\r\x03", b"\x02", b"\x04"):
            self._write(keys)
            time.sleep(0.1)

    def _no_firmware(self) -> CardioletError:
        if DAMAGED_FILES in self._heard:
            return damaged_files(self._port)
        if self._heard.rfind(_PROMPT) <= self._heard.rfind(_REBOOT):
            return CardioletError(
                f"no answer from {self._port}; is it a board that runs Cardiolet's firmware?"
            )
        errors = [line for line in self._heard.decode(errors="replace").splitlines() if "Error: " in line]
        cause = f" ({errors[-1].strip()})" if errors and errors[-1].isprintable() else ""
        return CardioletError(f"the board on {self._port} runs no monitor{cause}; run `cardiolet flash`")

    def _read(self) -> bytes:
        try:
            received = self._line.read(max(1, self._line.in_waiting))
        except OSError as error:
            raise unplugged(self._port) from error
        if len(self._heard) < _HEARD_BYTES:
            self._heard += received
        return received

    def _write(self, wire: bytes) -> None:
        try:
            self._line.write(wire)
        except serial.SerialTimeoutException as error:
            raise CardioletError(f"the board on {self._port} takes no input") from error
        except OSError as error:
            raise unplugged(self._port) from error


def _has_room(flight: dict[int, _Request], request: _Request) -> bool:
    in_ring_bytes = sum(len(sent.wire) for sent in flight.values())
    return in_ring_bytes + len(request.wire) <= protocol.RING_BYTES


def _add_part(request: _Request, frame: Frame) -> bool:
    """True if the part is new. The board repeats a reply exactly, so parts from every try add up."""
    _, _, payload, part, parts = frame
    if part in request.parts:
        return False
    request.parts[part] = payload
    if len(request.parts) == parts:
        request.reply = b"".join(piece for _, piece in sorted(request.parts.items()))
    return True
