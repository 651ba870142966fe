"""Tables of samples in text: exports, serial logs, and what spreadsheets make of them."""

import re
from dataclasses import dataclass, replace
from itertools import chain, groupby
from typing import TextIO

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.progress import progress_bar
from cardiolet.records.signals.recording import Signal, in_memory, runs
from cardiolet.records.signals.unpacking import LARGEST_BYTES
from cardiolet.records.tables import cells
from cardiolet.records.tables.columns import Column
from cardiolet.records.tables.layout import LONG_RUN, ONE_COLUMN, Layout, find_layout
from cardiolet.records.tables.lines import line_blocks
from cardiolet.records.tables.packets import packet_starts
from cardiolet.records.tables.timing import Rows, timed

BYTES_PER_THINNING = 1 << 24  # beyond this size only some stamps are kept, so that a day's fit in memory
# Among the samples, the name of a lead or the start of a list means that another signal follows.
_ANOTHER_SIGNAL = re.compile(
    r"\W*((lead|ml)[ _]?)?(i{1,3}|av[rlf]|v[1-6])\W*|\W*(lead|channel)[ _]?\d+\W*|(.*[:=,]|\s*)\s*[\[{]\s*"
    r"|.*</\w+>\s*<\w.*",
    re.I,
)


@dataclass
class _Rows(Rows):
    thinning: int = 1  # one row in so many keeps its stamp
    first_kept: int = 0
    skipped: int = 0
    blank: int = 0
    worded: int = 0  # lines that say in words that a lead is off
    repeated: int = 0  # lines in long runs of any other text
    last_run: tuple[list[str], int] = ([], 0)  # the row that ended the last block unread, and how often


def _take_regular(text: str, layout: Layout, timing: Column | None, table: _Rows) -> bool:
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
    kept = np.arange((table.first_kept - len(table.values)) % table.thinning, len(values), table.thinning)
    stamps = np.empty(0)
    if timing and len(kept):
        stamps = timing.parse(flat[timing.index + stride * kept[0] :: stride * table.thinning])
    if np.isnan(values).any() or np.isnan(stamps).any():
        return False
    table.last_run = ([], 0)
    table.see(stamps)
    table.add(values, kept[: len(stamps)], stamps)
    return True


def _refuse_unless_header(line: str, layout: Layout) -> None:
    """A logger that starts again prints its header again."""
    if line.strip() != layout.signal.name:
        raise CardioletError("several signals follow one another down the file; put each in a column")


def _keep_long_runs(rows: list[list[str]], keep: np.ndarray, table: _Rows) -> None:
    """Turn them from skipped lines into gaps, whatever their words. One may go on from the last block."""
    (last_row, last_count), table.last_run = table.last_run, ([], 0)
    for start, stop in runs(~keep).tolist():
        for row, run in groupby(rows[start:stop]):
            count, before = len(list(run)), last_count if start == 0 and row == last_row else 0
            if before + count >= LONG_RUN and not row[0].startswith("#"):
                late = before if before < LONG_RUN else 0
                table.values.extend([np.nan] * late)
                keep[start : start + count] = True
                table.skipped -= late + count
                table.repeated += late + count
            start += count
            if start == len(rows):
                table.last_run = (row, before + count)


def _take(lines: list[str], layout: Layout, timing: Column | None, table: _Rows) -> None:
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
        if np.isnan(values[number]) and not lone_mark and text not in cells.GAP_MARKS:
            line = " ".join(row)
            if len(line) < 100 and len(table.values) + number and _ANOTHER_SIGNAL.fullmatch(line):
                _refuse_unless_header(line, layout)
            lone_mark = not line.startswith("#") and cells.says_lead_off(line)
            table.worded += lone_mark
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
    if not timing:
        _keep_long_runs(rows, keep, table)
    table.see(stamps)
    values, stamps = values[keep], stamps[keep]
    stamped = np.flatnonzero(~np.isnan(stamps))
    turns = (len(table.values) + np.r_[-1, stamped] - table.first_kept) // table.thinning
    stamped = stamped[np.diff(turns) > 0]
    table.add(values, stamped, stamps[stamped])


def _take_block(block: str, layout: Layout, timing: Column | None, table: _Rows) -> None:
    text = cells.normalise(block).strip("\n")
    text = cells.without_units(text) if layout.units_in_cells else text
    if not _take_regular(text, layout, timing, table):
        _take(text.split("\n"), layout, timing, table)


def _empty_table(block: str, layout: Layout, timing: Column | None, size: int) -> _Rows:
    """Where a long file's first block shows packets, the stamps to keep are those that start one."""
    thinning = 1 + size // BYTES_PER_THINNING
    if timing and timing.role == "counter" and (np.diff(timing.values) <= 0).any():
        thinning = 1  # one that wraps or numbers packets can only be followed row by row
    if timing and thinning > 1:
        _take_block(block, layout, timing, trial := _Rows())
        rows = np.frombuffer(trial.stamped)
        starts, packet_rows = packet_starts(rows, np.frombuffer(trial.stamps))
        if 4 * packet_rows >= thinning:
            return _Rows(thinning=packet_rows, first_kept=int(rows[starts[-1]]) % packet_rows)
    return _Rows(thinning=thinning, may_be_packets=thinning == 1)


def open_table(file: TextIO, size: int, title: str, lead: str | None, fs: float | None) -> Signal:
    """`size` is that of the text, in bytes."""
    if size > LARGEST_BYTES:
        raise CardioletError(f"text files are limited to {LARGEST_BYTES // 10**9} GB; split this one")
    with progress_bar(f"reading {title}", size) as bar:
        blocks = line_blocks(file)
        head = next(blocks, "")
        if not head.strip():
            raise CardioletError("the file is empty")
        layout = find_layout(head, lead)
        if not (fs or layout.fs_hz or layout.clock):
            counts = f" ({layout.counter.name} counts rows and is no clock)" if layout.counter else ""
            raise CardioletError(f"the file does not give its sampling rate{counts}; give --fs")
        timing, first_block = layout.clock or layout.counter, head.split("\n", layout.skipped_lines)[-1]
        table = _empty_table(first_block, layout, timing, size)
        table.mixed = bool(layout.tag)
        for block in chain([first_block], blocks):
            _take_block(block, layout, timing, table)
            bar.update(len(block))
    values, column = np.frombuffer(table.values, np.float32), layout.signal
    if table.skipped > min(len(values), 200 + len(values) / 10):
        raise CardioletError(
            f"{table.skipped} lines have no number for {column.name}; is this a table of samples?"
        )
    notes = [f"skipped {table.skipped} of the lines among the samples as unreadable"] if table.skipped else []
    if not timing and table.worded:
        notes.append(f"{table.worded} of the lines say that a lead is off; each is taken for one sample")
    if table.repeated:
        notes.append(
            f"{table.repeated} lines repeat a text in place of samples; each is taken for a lost one"
        )
    if not timing and 3 < table.blank < len(values) / 2:
        notes.append(f"ignored {table.blank} empty lines; if they stand for lost samples, write nan in them")
    signal = in_memory(column.name, values, fs or layout.fs_hz, column.unit, layout.began)
    signal = replace(signal, notes=tuple(notes))
    return timed(signal, table, timing, fs) if timing else signal
