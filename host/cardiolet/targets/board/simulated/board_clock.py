"""The simulated clock, and the signal and the timer that follow it.

Timer callbacks run only while the firmware waits for input, so all else counts as native code. A busy desktop
makes the board slow but never makes a sample late: only `stall` does, as for a write to flash. Like the
firmware, nothing here allocates for a sample.
"""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import json
import os
import time
from array import array

import messages
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

TICKS_PERIOD = 1 << 30
_QUEUED_CALLBACKS = 8
_TIMER_HZ = 10_000_000
_SAMPLE_COUNTS = _TIMER_HZ // 360

options = json.loads(os.getenv("CARDIOLET_BOARD"))


class _State:
    control: "Any" = None
    timer: "Timer | None" = None
    timer_starts = played = 0
    # Both clocks start short of their wrap, so that every run crosses it.
    start_ms = time.ticks_ms() + 2000
    now_us = -2_000_000
    real_us = time.ticks_us()  # the desktop's clock when `now_us` was set; 0 inside a callback


state = _State()
sample = array("h", (-32768, messages.LO_PLUS | messages.LO_MINUS))  # at the inputs now, and its flags
_message = array("i", (0, 0, 0, 0))


def open_on_desktop(name: str, mode: str) -> "Any":
    return vfs.VfsPosix().open(options["home"] + "/" + name, mode)


def report(message: int, first: int = 0, second: int = 0, third: int = 0) -> None:
    if state.control:
        _message[0], _message[1], _message[2] = message, first, second
        _message[3] = third
        state.control.write(_message)


def ticks_us() -> int:
    running = state.real_us and options["speed"]
    return (state.now_us + (time.ticks_us() - state.real_us if running else 0)) % TICKS_PERIOD


def ticks_ms() -> int:
    return (time.ticks_ms() - state.start_ms if options["speed"] else state.now_us // 1000) % TICKS_PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2


class Timer:
    """The signal starts with it, and keeps to 360 Hz whatever the timer's rate."""

    def __init__(self, number: int) -> None:
        self._signal = open_on_desktop("signal", "rb")
        self.speed_thousandths = max(1, int(1000 * (options["speed"] or 0)))

    def init(self, *, freq: int, callback: "Callable[[Timer], None]") -> None:
        state.timer_starts += 1
        if "dead timer" in options["flaws"]:
            return
        self._period_counts = _TIMER_HZ // (333 if "slow timer" in options["flaws"] else freq)
        self._callback, self._ticks, self._unplayed_counts = callback, 0, 0
        self.started_us, self._real_start_us = state.now_us, time.ticks_us()
        state.timer, state.real_us = self, 0  # the clock stands until the first wait

    def deinit(self) -> None:
        state.timer = None

    def ahead_ms(self) -> int:
        """How long the desktop has to wait to catch up with the simulated clock."""
        due_us = (state.now_us - self.started_us) * 1000 // self.speed_thousandths
        return (due_us - (time.ticks_us() - self._real_start_us)) // 1000

    def advance(self, span_us: int, stalled: bool = False) -> None:
        end_us, queued = state.now_us + span_us, 0
        state.real_us = 0
        while True:
            tick_us = self.started_us + (self._ticks + 1) * self._period_counts * 1_000_000 // _TIMER_HZ
            if tick_us > end_us:
                break
            self._ticks += 1
            self._unplayed_counts += self._period_counts
            while self._unplayed_counts >= _SAMPLE_COUNTS:
                self._unplayed_counts -= _SAMPLE_COUNTS
                state.played += 1
                if not self._signal.readinto(sample):
                    self._signal.seek(0)
                    self._signal.readinto(sample)
            state.now_us = tick_us
            if stalled:
                queued += 1
            elif not sample[1] & messages.TIMER_STOPPED:
                self._callback(self)
        state.now_us = end_us
        for _ in range(0 if sample[1] & messages.TIMER_STOPPED else min(queued, _QUEUED_CALLBACKS)):
            self._callback(self)
        state.real_us = time.ticks_us()


def stall(duration_ms: int) -> None:
    """Time passes, and the timer's callbacks queue and then drop."""
    if state.timer:
        before = state.played
        state.timer.advance(1000 * duration_ms, True)
        report(messages.STALL, before, state.played)
