"""Tables of samples in text: exports, serial logs, and what spreadsheets make of them."""

import math
from array import array
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.progress import progress_bar
from cardiolet.records.signals.recording import Signal
from cardiolet.records.signals.units import seconds_per
from cardiolet.records.tables import cells
from cardiolet.records.tables.clock import FEWEST_STAMPS, Clock, fit_clock, typical_step
from cardiolet.records.tables.columns import Column
from cardiolet.records.tables.layout import ONE_COLUMN, Layout, find_layout
from cardiolet.records.tables.lines import line_blocks, open_as_text, text_bytes

LARGEST_BYTES = 4 * 10**9
BYTES_PER_THINNING = 1 << 24  # beyond this size only some stamps are kept, so that a day's fit in memory
RATE_TOLERANCE = 0.02
_TOO_LARGE = f"text files are limited to {LARGEST_BYTES // 10**9} GB; split this one"


@dataclass
class _Rows:
    values: array = field(default_factory=lambda: array("f"))
    stamped: array = field(default_factory=lambda: array("d"))  # the numbers of the rows with stamps
    stamps: array = field(default_factory=lambda: array("d"))
    first_stamp: float = math.nan  # of any row, even one with no value
    skipped: int = 0
    blank: int = 0

    def add(self, values: np.ndarray, stamped: np.ndarray, stamps: np.ndarray) -> None:
        self.stamped.frombytes((len(self.values) + stamped).astype(float).tobytes())
        self.stamps.frombytes(stamps.tobytes())
        self.values.frombytes(np.clip(values, -1e30, 1e30).astype(np.float32).tobytes())

    def see(self, stamps: np.ndarray) -> None:
        if math.isnan(self.first_stamp):
            self.first_stamp = next(iter(stamps[~np.isnan(stamps)]), math.nan)


def _take_regular(text: str, layout: Layout, timing: Column | None, thinning: int, table: _Rows) -> bool:
    """Take a block whose every line is a whole row, as most are, at several times the speed of `_take`."""
    if layout.delimiter == ONE_COLUMN:
        flat, stride = text.split("\n"), 1
    elif layout.delimiter and not layout.tag:
        # Each line's end becomes a cell, so that a row of another width shows.
        flat = text.replace("\n", f"{layout.delimiter}\n{layout.delimiter}").split(layout.delimiter)
        stride, ends = layout.width + 1, text.count("\n")
        if len(flat) != (ends + 1) * stride - 1 or flat[layout.width :: stride].count("\n") != ends:
            return False
    else:
        return False
    values = layout.signal.parse(flat[layout.signal.index :: stride])
    stamps = timing.parse(flat[timing.index :: stride * thinning]) if timing else np.empty(0)
    if np.isnan(values).any() or np.isnan(stamps).any():
        return False
    table.see(stamps)
    table.add(values, np.arange(len(stamps)) * thinning, stamps)
    return True


def _take(lines: list[str], layout: Layout, timing: Column | None, thinning: int, table: _Rows) -> None:
    delimiter, index, width = layout.delimiter, layout.signal.index, layout.width
    padding = " \t" + (delimiter or "")
    rows = [bare.split(delimiter) for line in lines if (bare := line.rstrip(padding))]
    table.blank += len(lines) - len(rows)
    if layout.tag:
        position, word = layout.tag
        rows = [row for row in rows if len(row) > position and row[position].strip() == word]

    def column(at: int) -> list[str]:
        return [row[at] if at < len(row) <= width else "" for row in rows]

    texts = column(index)
    values = layout.signal.parse(texts) if rows else np.empty(0)
    stamps = timing.parse(column(timing.index)) if timing and rows else np.full(len(rows), np.nan)
    clocked = timing is not None and timing is layout.clock
    keep = ~np.isnan(values)
    if timing:
        keep &= ~np.isnan(stamps)
    for number in np.flatnonzero(~keep):
        row, text = rows[number], texts[number].strip().lower()
        lone_mark = len(row) == 1 and row[0].strip().lower() in cells.GAP_MARKS
        empty = not text and len(row) <= width and cells.kind(row[0].strip()) != "text"
        if timing and not np.isnan(values[number]):
            # Some loggers stamp one row of a packet and leave the others blank.
            keep[number] = timing.index >= len(row) or cells.kind(row[timing.index].strip()) == "gap"
        elif clocked:
            # A row that has no sample may be of another kind. The stamps will show any gap.
            keep[number] = text in cells.GAP_MARKS and not np.isnan(stamps[number])
        else:
            keep[number] = text in cells.GAP_MARKS or lone_mark or empty
        table.skipped += not (keep[number] or lone_mark or empty or row[0].startswith("#"))
    table.see(stamps)
    values, stamps = values[keep], stamps[keep]
    stamped = np.flatnonzero(~np.isnan(stamps))
    stamped = stamped[np.diff(stamped // thinning, prepend=-1) > 0]
    table.add(values, stamped, stamps[stamped])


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
    for size in (1.0, 1e-3, 1e-6, 1e-9):
        if slowest_hz <= 1 / (step * size) < 1000 * slowest_hz:
            return size
    raise CardioletError(f"{column.name} is not in s, ms, us or ns; give --fs")


def _clock(table: _Rows, layout: Layout, timing: Column, fs_hz: float | None) -> Clock:
    rows, stamps = np.frombuffer(table.stamped), np.frombuffer(table.stamps)
    if len(rows) < FEWEST_STAMPS:
        raise CardioletError("there are too few rows to give a sampling rate; give --fs")
    lead_in, stamps = max(0.0, stamps[0] - table.first_stamp), _unwrapped(stamps, timing)
    if fs_hz and timing is layout.counter:
        tick_s = 1 / fs_hz
    else:
        tick_s = _seconds_per_tick(timing, typical_step(rows, stamps), fs_hz)
    return fit_clock(rows, stamps * tick_s, len(table.values), lead_in * tick_s)


def _read_rows(path: Path, lead: str | None, fs: float | None) -> tuple[Layout, Column | None, _Rows]:
    size = text_bytes(path)
    if size > LARGEST_BYTES:
        raise CardioletError(_TOO_LARGE)
    table, read = _Rows(), 0
    with open_as_text(path) as file, progress_bar(f"reading {path.name}", size) as bar:
        blocks = line_blocks(file)
        head = next(blocks, "")
        if not head.strip():
            raise CardioletError("the file is empty")
        layout = find_layout(head, lead)
        if not (fs or layout.fs_hz or layout.clock):
            counts = f" ({layout.counter.name} counts rows and is no clock)" if layout.counter else ""
            raise CardioletError(f"the file does not give its sampling rate{counts}; give --fs")
        timing = layout.clock or layout.counter
        thinning = 1 + size // BYTES_PER_THINNING
        for block in chain([head.split("\n", layout.skipped_lines)[-1]], blocks):
            text = cells.normalise(block).strip("\n")
            text = cells.without_units(text) if layout.units_in_cells else text
            if not _take_regular(text, layout, timing, thinning, table):
                _take(text.split("\n"), layout, timing, thinning, table)
            bar.update(len(block))
            if (read := read + len(block)) > LARGEST_BYTES:
                raise CardioletError(_TOO_LARGE)
    if table.skipped > min(len(table.values), 200 + len(table.values) / 10):
        raise CardioletError(
            f"{table.skipped} lines have no number for {layout.signal.name}; is this a table of samples?"
        )
    return layout, timing, table


def open_text(path: Path, lead: str | None, fs: float | None) -> Signal:
    layout, timing, table = _read_rows(path, lead, fs)
    values, stated_hz = np.frombuffer(table.values, np.float32), fs or layout.fs_hz
    notes = [f"skipped {table.skipped} of the lines among the samples as unreadable"] if table.skipped else []
    if not timing and 3 < table.blank < len(values) / 2:
        notes.append(f"ignored {table.blank} empty lines; if they stand for lost samples, write nan in them")
    clock = None
    try:
        clock = _clock(table, layout, timing, stated_hz) if timing else None
    except CardioletError as error:
        if not stated_hz:
            raise
        if timing is layout.clock:
            notes.append(f"gaps cannot be seen: {str(error).partition(';')[0]}")
    if clock and timing and stated_hz and abs(clock.fs_hz / stated_hz - 1) > RATE_TOLERANCE:
        conflict = f"{timing.name} gives {clock.fs_hz:.5g} Hz, not {stated_hz:g}"
        if timing is layout.clock and not fs:
            raise CardioletError(f"{conflict} as the header says; give --fs")
        notes += [f"{conflict}, and is ignored"] if timing is layout.clock else []
        clock = None
    # A counter that wraps every few rows cannot show a gap, nor does its wrapping mean a restart.
    if clock and timing is layout.counter and (np.diff(np.frombuffer(table.stamps)) < 0).any():
        clock = None

    def fetch(start: int, stop: int) -> np.ndarray:
        return clock.fill(values, start, stop) if clock else values[start:stop].astype(float)

    name, unit = layout.signal.name, layout.signal.unit
    if clock:
        return Signal(name, clock.fs_hz, unit, clock.count, fetch, (*notes, *clock.notes))
    return Signal(name, stated_hz, unit, len(values), fetch, tuple(notes))
