"""Frames in and out of the serial console, without ever blocking on the host."""

import select
import sys
from time import ticks_add, ticks_diff, ticks_ms, ticks_us

from cardiolet_firmware.protocol import FLAG, RING_BYTES

_FLAG = FLAG[0]
_CTRL_C = 3
_RETURN = 13
_QUIET_MS = 1000
TRICKLE_MS = 10
_TRICKLE_BYTES = 112  # leave the UART in that time, so its FIFO of 128 never fills


class Console:
    """Needs MicroPython's own Ctrl-C turned off, because a flipped bit can make one in mid-frame.

    It raises KeyboardInterrupt itself for the two kinds that are meant: mpremote's, which follows a
    carriage return, and a person's, which comes when no host has been talking.
    """

    def __init__(self) -> None:
        poll = select.poll()
        poll.register(sys.stdin, select.POLLIN)
        self._ipoll = poll.ipoll
        self._readinto = sys.stdin.buffer.readinto  # type: ignore[attr-defined]
        self._write = sys.stdout.buffer.write
        self._byte = bytearray(1)
        self._frame = bytearray(RING_BYTES)
        self._length = 0
        self._flag_ms = ticks_add(ticks_ms(), -_QUIET_MS)
        self.outbox: list[bytes] = []
        self._sent_bytes = 0
        self._sent_us = ticks_us()

    def receive(self, wait_ms: int) -> bytes | None:
        """The bytes between two flags, once they are all here."""
        ipoll, readinto = self._ipoll, self._readinto  # four at once would allocate a tuple
        byte, frame, length = self._byte, self._frame, self._length
        body = None
        # A byte at a time: a longer read blocks when one is lost, and would swallow what is the REPL's.
        for _ in range(RING_BYTES):
            for _ready in ipoll(wait_ms):
                break
            else:
                break
            wait_ms = 0
            readinto(byte)
            value = byte[0]
            if value == _FLAG:
                self._flag_ms = ticks_ms()
                if length:
                    body = bytes(memoryview(frame)[:length])
                    length = 0
                    break
            elif value == _CTRL_C and (self.quiet_for(_QUIET_MS) or frame[length - 1] == _RETURN):
                raise KeyboardInterrupt
            else:
                if length == RING_BYTES:
                    length = 0
                frame[length] = value
                length += 1
        self._length = length
        return body

    def quiet_for(self, span_ms: int) -> bool:
        # The difference turns negative when the ticks have gone half way round.
        return not 0 <= ticks_diff(ticks_ms(), self._flag_ms) < span_ms

    def trickle(self) -> None:
        """Send a little. A write that has to wait for the UART would hold up the sampling."""
        if not 0 <= ticks_diff(ticks_us(), self._sent_us) < 1000 * TRICKLE_MS:
            self._sent_us = ticks_us()
            frame = self.outbox[0]
            self._write(frame[self._sent_bytes : self._sent_bytes + _TRICKLE_BYTES])
            self._sent_bytes += _TRICKLE_BYTES
            if self._sent_bytes >= len(frame):
                self.outbox.pop(0)
                self._sent_bytes = 0

    def flush(self) -> None:
        for frame in self.outbox:
            self._write(frame)
        self.outbox.clear()
        self._sent_bytes = 0
