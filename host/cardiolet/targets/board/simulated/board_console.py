"""The simulated console. The firmware's waits for it are where the simulated clock moves."""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import gc
import select
import sys
import termios
import time
from array import array

import messages
from board_clock import (
    SPEED_THOUSANDTHS,
    ahead_ms,
    options,
    pass_time,
    report,
    sample,
    stall,
    start_signal,
    state,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

_USB_TIMEOUT_MS = 200
_LONGEST_STEP_MS = 200  # of the desktop's time, however slowly the board runs
_REQUEST_US = 1_000_000  # in lock step


class _Events:
    usb_host_gone = waited = False
    released_us = state.now_us  # of the button
    on_press: "Callable[[], None] | None" = None


events, commands = _Events(), select.poll()
_message = array("i", (0, 0, 0, 0))


class Output:
    """Standard output. The first write after a USB host has gone waits for it in vain."""

    def __init__(self) -> None:
        self.buffer, self._write = self, sys.stdout.buffer.write

    def write(self, content: bytes) -> int:
        if events.usb_host_gone:
            events.usb_host_gone = False
            stall(_USB_TIMEOUT_MS)
        return self._write(content)


class Poll:
    def __init__(self) -> None:
        poll = select.poll()
        self.register, self._ipoll = poll.register, poll.ipoll
        self._steps = 0

    def poll(self, timeout_ms: int) -> "list[Any]":
        return list(self.ipoll(timeout_ms))

    def ipoll(self, timeout_ms: int) -> "Iterator[Any]":
        if not events.waited:
            events.waited = True
            report(messages.WAITING)
            if state.chip:  # setting it up takes time, which the signal leaves out
                start_signal()
        if sample[1] & messages.HELD_UP:
            stall(0)
        if not options["speed"] and state.running:
            return self._in_lock_step(timeout_ms)
        if not timeout_ms:
            return self._ipoll(0)
        _obey()
        if not state.running:
            return self._ipoll(timeout_ms)
        wait_ms = ahead_ms()
        if wait_ms > 0:
            return self._ipoll(wait_ms)
        pass_time(min(1000 * timeout_ms, _LONGEST_STEP_MS * SPEED_THOUSANDTHS))
        return self._ipoll(0)

    def _in_lock_step(self, timeout_ms: int) -> "Any":
        """The board hears its host once a second, and time stands still until the host has spoken."""
        if not timeout_ms:
            return self._ipoll(0)
        if state.now_us - state.started_us < self._steps * _REQUEST_US:
            pass_time(1000 * timeout_ms)
            return ()
        self._steps += 1
        return self._ipoll(-1)


def _obey() -> None:
    for _ in commands.ipoll(0):
        state.control.readinto(_message)
        if _message[0] == messages.USB_HOST_GONE:
            events.usb_host_gone = True
        elif _message[0] == messages.PRESS:
            events.released_us = state.now_us + 1000 * _message[1]
            if events.on_press:
                events.on_press()
        else:
            gc.collect()
            time.sleep_ms(_message[1])
            stall(_message[1])


def kbd_intr(character: int) -> None:
    """The desktop's own would have Ctrl-C kill the process, where a board passes the byte on."""
    if state.control:
        mode = termios.tcgetattr(0)
        signals = 0x80 if sys.platform == "darwin" else 1  # ISIG
        mode[3] = mode[3] | signals if character == 3 else mode[3] & ~signals
        termios.tcsetattr(0, termios.TCSANOW, mode)
