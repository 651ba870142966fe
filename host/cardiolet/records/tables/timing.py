"""From rows of values and stamps to an evenly sampled signal."""

import math
from array import array
from dataclasses import dataclass, field, replace

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.signals.moments import TICKS_S
from cardiolet.records.signals.recording import Signal
from cardiolet.records.signals.units import seconds_per
from cardiolet.records.tables.clock import FEWEST_STAMPS, Clock, fit_clock, typical_step
from cardiolet.records.tables.columns import Column
from cardiolet.records.tables.counters import counted_clock
from cardiolet.records.tables.packets import UNEVEN_NOTE, lag_adds_up, loss_note, lost_rows, packet_starts

RATE_TOLERANCE = 0.02


@dataclass
class Rows:
    values: array = field(default_factory=lambda: array("f"))
    stamped: array = field(default_factory=lambda: array("d"))  # the numbers of the rows with stamps
    stamps: array = field(default_factory=lambda: array("d"))
    first_stamp: float = math.nan  # of any row, even one with no value
    may_be_packets: bool = True  # not if the stamps were thinned out with no regard to any
    mixed: bool = False  # whether rows of other kinds stood among these

    def add(self, values: np.ndarray, stamped: np.ndarray, stamps: np.ndarray) -> None:
        self.stamped.frombytes((len(self.values) + stamped).astype(float).tobytes())
        self.stamps.frombytes(stamps.tobytes())
        self.values.frombytes(values.astype(np.float32).tobytes())

    def see(self, stamps: np.ndarray) -> None:
        if math.isnan(self.first_stamp):
            self.first_stamp = next(iter(stamps[~np.isnan(stamps)]), math.nan)


def _unwrapped(stamps: np.ndarray, column: Column) -> np.ndarray:
    """Carry a time of day past midnight, or a microcontroller's counter past its width."""
    turns = (86400, 43200, 3600) if column.holds_times else (2**32, 2**30, 2**16)
    steps = np.diff(stamps, prepend=stamps[0])
    carried = np.zeros(len(stamps))
    for turn in turns:
        carried[(np.abs(steps + turn) < turn / 100) & (np.roll(stamps, 1) < 1.1 * turn)] = turn
    return stamps - stamps[0] + np.cumsum(carried)


def _seconds_per_tick(column: Column, step: float, fs_hz: float | None) -> float:
    if stated := 1.0 if column.holds_times else seconds_per(column.unit):
        return stated
    # The units are a thousand times apart, so only one gives a rate that an ECG could have.
    slowest_hz = fs_hz / 30 if fs_hz else 4
    for size in TICKS_S:
        if slowest_hz <= 1 / (step * size) < 1000 * slowest_hz:
            return size
    raise CardioletError(f"{column.name} is not in s, ms, us or ns; give --fs")


def _clock(table: Rows, timing: Column, fs_hz: float | None) -> tuple[Clock, np.ndarray]:
    """And the values that it places, with NaN for those of lost packets."""
    rows, stamps = np.frombuffer(table.stamped), np.frombuffer(table.stamps)
    values = np.frombuffer(table.values, np.float32)
    if len(rows) < FEWEST_STAMPS:
        raise CardioletError("there are too few rows to give a sampling rate; give --fs")
    lead_in, stamps = max(0.0, stamps[0] - table.first_stamp), _unwrapped(stamps, timing)
    if fs_hz and timing.role == "counter":
        tick_s = 1 / fs_hz
    else:
        tick_s = _seconds_per_tick(timing, typical_step(rows, stamps), fs_hz)
    times_s = stamps * tick_s
    lost = lost_rows(rows, times_s, fs_hz) if table.may_be_packets else np.zeros(0, int)
    if lost.any():
        values = np.insert(values, np.repeat(rows.astype(int), lost), np.nan)
        rows = rows + np.cumsum(lost)
    clock = fit_clock(rows, times_s, len(values), lead_in * tick_s)
    if lost.any():
        return replace(clock, notes=(*clock.notes, loss_note(lost, clock.fs_hz))), values
    if table.may_be_packets and timing.role != "counter":
        starts, _ = packet_starts(rows, times_s)
        if lag_adds_up(times_s[starts] - clock.gaps_before_s(rows[starts])):
            return replace(clock, notes=(*clock.notes, UNEVEN_NOTE)), values
    return clock, values


def _placed(signal: Signal, clock: Clock, values: np.ndarray) -> Signal:
    return replace(
        signal,
        fs_hz=clock.fs_hz,
        count=clock.count,
        fetch=lambda start, stop: clock.fill(values, start, stop),
        notes=(*signal.notes, *clock.notes),
    )


def timed(signal: Signal, table: Rows, timing: Column, fs: float | None) -> Signal:
    """`signal` has the table's values, and its header's rate. Give it the rate and the gaps of the stamps."""
    stated_hz, counted = fs or signal.fs_hz, timing.role == "counter"
    stamps = np.frombuffer(table.stamps)

    def untimed(*why: str) -> Signal:
        """The column is no clock, but it may still count samples or packets."""
        if stated_hz and (counted or timing.may_count_packets):
            rows, values = np.frombuffer(table.stamped), np.frombuffer(table.values, np.float32)
            clock = counted_clock(timing.name, rows, stamps, len(values), stated_hz, shared=table.mixed)
            if clock and clock.notes:
                return _placed(signal, clock, values)
        return replace(signal, fs_hz=stated_hz, notes=signal.notes if counted else (*signal.notes, *why))

    if counted and (np.diff(stamps) < 0).any():
        return untimed()
    try:
        clock, values = _clock(table, timing, stated_hz)
    except CardioletError as error:
        if not stated_hz:
            raise
        return untimed(f"gaps cannot be seen: {str(error).partition(';')[0]}")
    if stated_hz and abs(clock.fs_hz / stated_hz - 1) > RATE_TOLERANCE:
        conflict = f"{timing.name} gives {clock.fs_hz:.5g} Hz, not {stated_hz:g}"
        doubts = [note for note in clock.notes if note == UNEVEN_NOTE]
        if not (counted or fs):
            raise CardioletError("; ".join([f"{conflict} as the header says", *doubts, "give --fs"]))
        return untimed(f"{conflict}, and is ignored", *doubts)
    return _placed(signal, clock, values)
