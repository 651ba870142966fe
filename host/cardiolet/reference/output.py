"""What a run gives, stream by stream, whether it ran in floats or on a target."""

from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from cardiolet.errors import CardioletError
from cardiolet.reference.arrays import Floats, Integers
from cardiolet_codegen import Program
from cardiolet_firmware.layout import CLOCK_MASK, RECORD_HEADER_WORDS, TICK_SAMPLES, TICK_STREAM


@dataclass(frozen=True)
class Series:
    times: Integers  # the sample that each row is about
    values: Floats  # a row for each record
    ticks: Integers  # the number of the tick in which it was sent

    def where(self, chosen: NDArray[np.bool_] | Integers) -> Self:
        return type(self)(self.times[chosen], self.values[chosen], self.ticks[chosen])


Output = dict[str, Series]
Time = TypeVar("Time", int, Integers)


def series(times: Integers, values: Floats, arrivals: Integers) -> Series:
    """Rows that the device emits when its clock reads `arrivals`."""
    return Series(times, values, (arrivals - 1) // TICK_SAMPLES)


def unwrapped(time: Time, clock: int, near: Time) -> Time:
    """A time on a device's clock, which read `clock` at the start, as the sample closest to `near`."""
    half = CLOCK_MASK // 2
    return near + ((time - near - clock + half) & CLOCK_MASK) - half


def decode(program: Program, words: NDArray[np.int32], clock: int = 0) -> Output:
    """Sort a target's records into streams, with times counted from `clock`, where the run began."""
    starts = _record_starts(program, words)
    numbers = words[starts]
    closing = numbers == TICK_STREAM
    ticks = np.cumsum(closing) - closing
    # A record's time is never far from its tick, which settles how often the clock has wrapped.
    times = unwrapped(words[starts + 2].astype(np.int64), clock, ticks * TICK_SAMPLES)
    output = {}
    for number, stream in enumerate(program.streams):
        own = numbers == number
        values = words[starts[own, None] + RECORD_HEADER_WORDS + np.arange(stream.width)] * np.array(
            stream.scales
        )
        output[stream.name] = Series(times[own], values, ticks[own])
    return output


def _record_starts(program: Program, words: NDArray[np.int32]) -> Integers:
    widths = {number: stream.width for number, stream in enumerate(program.streams)}
    view, starts, start = np.ascontiguousarray(words).data, [], 0
    while start + 1 < len(view) and widths.get(view[start]) == view[start + 1]:
        starts.append(start)
        start += RECORD_HEADER_WORDS + view[start + 1]
    if start != len(view):
        raise CardioletError(f"the target's output is malformed at word {min(start, len(view))}")
    return np.array(starts, dtype=np.int64)
