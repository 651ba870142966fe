"""The simulated clock, and the signal and the timer that follow it.

Time passes only while the firmware waits or talks to a chip, so all else counts as native code. A busy
desktop makes the board slow but never makes a sample late: only `stall` does, as for a write to flash. Like
the firmware, nothing here allocates for a sample.
"""

# It straddles two libraries, the desktop's and a board's, and no stubs describe that.
# mypy: ignore-errors

import json
import os
import sys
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
_LONG_AGO_US = -1 << 40

options = json.loads(os.getenv("CARDIOLET_BOARD"))
SPEED_THOUSANDTHS = max(1, int(1000 * (options["speed"] or 0)))


class _State:
    control: "Any" = None
    timer: "Timer | None" = None
    chip: "Any" = None  # on the SPI bus
    electrodes: "Any" = None  # for an ADC that is read between the signal's samples
    signal: "Any" = None
    running = handling = False
    timer_starts = played = chip_faults = started_us = real_start_us = 0
    second_counts = _TIMER_HZ
    quiet_us = _LONG_AGO_US  # nothing is due before then, which spares a driver's many short waits the work
    # Both clocks start short of their wrap, so that every run crosses it.
    start_ms = time.ticks_ms() + 2000
    now_us = booted_us = -2_000_000
    real_us = (
        time.ticks_us()
    )  # the desktop's clock when `now_us` was set; 0 inside a callback, or with a chip


state = _State()
sample = array("h", (-32768, messages.LO_PLUS | messages.LO_MINUS))  # at the inputs now, and its flags
_queue = [None] * _QUEUED_CALLBACKS
_message = array("i", (0, 0, 0, 0))


def open_on_desktop(name: str, mode: str) -> "Any":
    return vfs.VfsPosix().open(options["home"] + "/" + name, mode)


def report(message: int, first: int = 0, second: int = 0, third: int = 0) -> None:
    if state.control:
        _message[0], _message[1], _message[2] = message, first, second
        _message[3] = third
        state.control.write(_message)


def ticks_us() -> int:
    if state.chip:  # the clock is then the chip's own, and a loop that waits on it has to move it
        pass_time(1, True)
    running = state.real_us and options["speed"]
    return (state.now_us + (time.ticks_us() - state.real_us if running else 0)) % TICKS_PERIOD


def ticks_ms() -> int:
    return (time.ticks_ms() - state.start_ms if options["speed"] else state.now_us // 1000) % TICKS_PERIOD


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + TICKS_PERIOD // 2) % TICKS_PERIOD - TICKS_PERIOD // 2


def faults() -> int:
    return sample[1] | state.chip_faults


def load(module: str) -> "Any":
    """A part of the simulation that few boards need, and so takes no heap on the others."""
    vfs.mount(vfs.VfsPosix(options["simulated"]), "/simulated")
    sys.path.insert(0, "/simulated")
    try:
        return __import__(module)
    finally:
        sys.path.pop(0)
        vfs.umount("/simulated")


def start_signal(second_counts: int = _TIMER_HZ) -> None:
    """From the top. A second of it lasts that many of a timer's counts."""
    state.signal = state.signal or open_on_desktop("signal", "rb")
    state.signal.seek(0)
    state.signal.readinto(sample)
    state.signal.seek(0)
    state.second_counts, state.played = second_counts, 0
    state.started_us, state.real_start_us = state.now_us, time.ticks_us()
    state.running, state.real_us = True, 0  # the clock stands until the first wait


def ahead_ms() -> int:
    """How long the desktop has to wait to catch up with the simulated clock."""
    due_us = (state.now_us - state.started_us) * 1000 // SPEED_THOUSANDTHS
    return (due_us - (time.ticks_us() - state.real_start_us)) // 1000


class Timer:
    """Without a chip, the signal starts with it, and keeps to 360 Hz whatever the timer's rate."""

    def __init__(self, number: int) -> None:
        pass

    def init(self, *, freq: int, callback: "Callable[[Timer], None]") -> None:
        state.timer_starts += 1
        if "dead timer" in options["flaws"]:
            return
        self._period_counts = _TIMER_HZ // (freq * 333 // 360 if "slow timer" in options["flaws"] else freq)
        self.handler, self._due_counts = callback, 10 * state.now_us + self._period_counts
        self.next_us, state.timer, state.quiet_us = self._due_counts // 10, self, _LONG_AGO_US
        self.in_step = self._period_counts == _TIMER_HZ // 360
        if not state.chip:
            start_signal(_TIMER_HZ // freq * freq)
            state.electrodes = None if freq == 360 else load("electrodes").Electrodes(1_000_000 // freq)

    def deinit(self) -> None:
        state.timer, state.running = None, bool(state.chip)

    def tick(self) -> "Timer | None":
        self._due_counts += self._period_counts
        self.next_us = self._due_counts // 10
        return None if sample[1] & messages.TIMER_STOPPED else self

    def run_alone(self, end_us: int) -> None:
        """The usual board, in short: it has no chip, and each tick is the signal's next sample."""
        signal, stopped = state.signal, messages.TIMER_STOPPED
        state.handling = True
        try:
            while self.next_us <= end_us:
                state.now_us = self.next_us
                self._due_counts += self._period_counts
                self.next_us = self._due_counts // 10
                state.played += 1
                if not signal.readinto(sample):
                    signal.seek(0)
                    signal.readinto(sample)
                if not sample[1] & stopped:
                    self.handler(self)
        finally:
            state.handling = False


def pass_time(span_us: int, held: bool = False) -> None:
    """A timer or chip ticks at its `next_us`, and may give a caller, whose `handler` is then due.

    While the firmware is `held` or inside a handler, they queue and then drop.
    """
    end_us = state.now_us + span_us
    if end_us < state.quiet_us:
        state.now_us = end_us
    else:
        _tick_until(end_us, held)


def _tick_until(end_us: int, held: bool) -> None:
    timer, chip, state.quiet_us = state.timer, state.chip, _LONG_AGO_US
    held, state.real_us = held or state.handling, 0
    if timer and timer.in_step and not (chip or held or _queue[0]):
        timer.run_alone(end_us)
    while True:
        if _queue[0] and not held:
            _handle_queued()
        source = chip if chip and not (timer and timer.next_us < chip.next_us) else timer
        now_us = source.next_us if source and source.next_us < end_us else end_us
        if now_us > state.now_us:  # a handler may have taken it further
            state.now_us = now_us
        due = ((now_us - state.started_us) * 10 + 9) * 360 // state.second_counts if source else 0
        while state.played < due:
            state.played += 1
            if not state.signal.readinto(sample):
                state.signal.seek(0)
                state.signal.readinto(sample)
        if not source or source.next_us > end_us:
            break
        caller = source.tick()
        if caller and not held:
            state.handling = True
            if chip and not timer:
                state.quiet_us = chip.next_us
            try:
                caller.handler(caller)
            finally:
                state.handling = False
        elif caller and not _queue[-1]:
            _queue[_queue.index(None)], state.quiet_us = caller, _LONG_AGO_US
    if not chip:
        state.real_us = time.ticks_us()
    elif not timer and not _queue[0]:
        state.quiet_us = chip.next_us


def _handle_queued() -> None:
    state.handling = True
    try:
        while caller := _queue[0]:
            for place in range(1, len(_queue)):
                _queue[place - 1] = _queue[place]
            _queue[-1] = None
            if caller.handler:
                caller.handler(caller)
    finally:
        state.handling = False


def sleep_ms(duration_ms: int) -> None:
    if options["speed"]:
        time.sleep_ms(duration_ms)
    pass_time(1000 * duration_ms)


def stall(duration_ms: int) -> None:
    """Time passes, and callbacks queue and then drop."""
    if state.running:
        before = state.played
        pass_time(1000 * duration_ms, True)
        while sample[1] & messages.HELD_UP:
            pass_time(1000, True)
        report(messages.STALL, before, state.played)
        pass_time(0)
