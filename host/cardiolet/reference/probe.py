"""Where each stage of the reference leaves its results, and picks up the next stage's inputs.

Running free, a stage gets its own results back. Following a device, it gets the device's, so that every
stage starts from the same inputs and choices on both sides, and can differ only by its own rounding.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.output import Output, Series, series
from cardiolet.reference.rounding import Number, Rounded, rounded
from cardiolet_codegen.tree.program import Stream


class Trace:
    """The reference's side of one stream. A part of it is a column, or several."""

    def __init__(self, rows: Series, given: Mapping[str, Floats]) -> None:
        self.times, self.ticks = rows.times, rows.ticks
        self.given = given  # the device's rows of each part; empty when running free
        self.names: list[str] = []  # of its columns, where the reference names them too
        self._whole: dict[str, Rounded] = {}
        self._by_row: dict[str, list[tuple[ArrayLike, ArrayLike]]] = defaultdict(list)

    def settle(self, part: str, ours: Number) -> Floats:
        """Leave every row of a part, and get the values to go on with."""
        ours, theirs = rounded(ours), self.given.get(part)
        self._whole[part] = Rounded(ours.values) if theirs is None else ours.worked_out()
        return ours.values if theirs is None else theirs.reshape(ours.values.shape)

    def step(self, part: str, ours: ArrayLike, error: ArrayLike) -> Floats:
        """The same for the next row alone, where each depends on the one before."""
        rows = self._by_row[part]
        rows.append((ours, error))
        return self.given[part][len(rows) - 1].reshape(np.shape(ours)) if self.given else np.asarray(ours)

    def choose(self, part: str, merits: Floats, errors: np.ndarray | float) -> int:
        """The next row's choice of the greatest merit. Within rounding of a tie, the device's is as good."""
        best = taken = int(merits.argmax())
        if self.given:
            theirs = int(self.given[part][len(self._by_row[part]), 0])
            if 0 <= theirs < len(merits):
                taken = theirs
                best = theirs if (merits + errors)[theirs] > (merits - errors).max() else best
        self._by_row[part].append((best, 0))
        return taken

    @cached_property
    def parts(self) -> dict[str, Rounded]:
        """Each as a table with a row for each record. Ask only once the run is over."""
        by_row = {
            part: Rounded(*map(np.array, zip(*rows, strict=True))) for part, rows in self._by_row.items()
        }
        return {
            part: rows[:, None] if rows.values.ndim == 1 else rows
            for part, rows in (self._whole | by_row).items()
        }

    @property
    def series(self) -> Series:
        tables = [np.empty((len(self.times), 0)), *(part.values for part in self.parts.values())]
        return Series(self.times, np.hstack(tables), self.ticks)


class Probe:
    """Give it a device's streams, all of them traced, to follow that device."""

    def __init__(self, streams: Sequence[Stream] = (), device: Output | None = None) -> None:
        self._streams = {stream.name: stream for stream in streams}
        self._device = device or {}
        self.traces: dict[str, Trace] = {}

    def trace(self, name: str, times: Integers, arrivals: Integers) -> Trace:
        """Start a stream, whose rows are about `times` and are sent when the clock reads `arrivals`."""
        given = {}
        # With other rows than the device's there is nothing to follow, and the stream has already failed.
        if name in self._device and len(self._device[name].times) == len(times):
            stream, values = self._streams[name], self._device[name].values
            given = {part: values[:, places] for part, places in stream.parts.items()}
        self.traces[name] = Trace(series(times, np.empty((len(times), 0)), arrivals), given)
        return self.traces[name]

    def periodic(self, name: str, count: int, row_samples: int) -> Trace:
        """A stream with a row for every `row_samples` of `count`."""
        ends = np.arange(row_samples, count + 1, row_samples)
        return self.trace(name, ends, ends)

    @property
    def output(self) -> Output:
        """What the reference made of each stream."""
        return {name: trace.series for name, trace in self.traces.items()}
