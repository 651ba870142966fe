"""What alarm logic says of a run, and the firmware's own logic run on the host."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.reference.output import Output, unwrapped
from cardiolet_firmware.alarms import Alarms
from cardiolet_firmware.layout import CLOCK_MASK, EPISODE_KINDS, QUALITY_STREAM, TICK_SAMPLES


class Change(NamedTuple):
    kind: str
    active: bool
    time: int  # when the episode is said to have started or ended
    now: int  # when that was said


@dataclass
class Announcements:
    """Times are samples from the start of the run."""

    changes: list[Change] = field(default_factory=list)
    beats: list[tuple[int, bool]] = field(default_factory=list)  # time, and whether ventricular
    rates_bpm: list[int] = field(default_factory=list)  # at each tick; 0 while unknown


def decisions(model: Model, output: Output) -> Iterator[list[int]]:
    """The untraced records in order, each as its stream's number, its time and three values."""
    parts = []
    for number, stream in enumerate(model.program.streams):
        if not stream.traced:
            rows = output[stream.name]
            values = np.pad(
                np.round(rows.values / stream.scales).astype(np.int64), ((0, 0), (0, 3 - stream.width))
            )
            parts.append(np.column_stack([rows.ticks, np.full(len(values), number), rows.times, values]))
    # The quality stream comes first, but its record closes the tick.
    records = np.vstack([*parts[1:], parts[0]])
    records = records[np.argsort(records[:, 0], kind="stable"), 1:]
    for first in range(0, len(records), 4096):
        yield from records[first : first + 4096].tolist()


def replay(model: Model, output: Output, settings: Settings, clock: int = 0) -> Announcements:
    """Feed a run's decisions to the firmware's alarms, as a board would whose clock started at `clock`."""
    said, near = Announcements(), 0

    def on_change(kind: int, active: bool, time: int, now: int) -> None:
        said.changes.append(
            Change(EPISODE_KINDS[kind], active, *(unwrapped(t, clock, near) for t in (time, now)))
        )

    def on_beat(time: int, ventricular: bool) -> None:
        said.beats.append((unwrapped(time, clock, near), ventricular))

    alarms = Alarms(model.program.heads, *settings.alarm_limits, on_change, on_beat)
    for stream, time, *values in decisions(model, output):
        alarms.feed([stream, len(values), (time + clock) & CLOCK_MASK, *values], 1)
        if stream == QUALITY_STREAM:
            said.rates_bpm.append(alarms.heart_rate_bpm())
            near += TICK_SAMPLES
    return said
