"""Beats and episodes, from any run's output, by way of the firmware's own alarms."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.reference.output import Output
from cardiolet_codegen.quantise import ONE
from cardiolet_firmware.alarms import Alarms, elapsed
from cardiolet_firmware.layout import CLOCK_MASK, EPISODE_KINDS, INVALID, SAMPLE_RATE_HZ, TICK_SAMPLES

TAIL_SAMPLES = 10 * TICK_SAMPLES
SHORTEST_SAMPLES = 2 * SAMPLE_RATE_HZ  # in less, a peak has no neighbours to be judged against


@dataclass(frozen=True, slots=True)
class Beat:
    time_s: float
    label: str


@dataclass(frozen=True)
class Episode:
    kind: str
    start_s: float
    raised_s: float  # when the device said so
    end_s: float


@dataclass(frozen=True)
class Findings:
    beats: list[Beat]
    episodes: list[Episode]


def with_tail(samples: NDArray[np.int16]) -> NDArray[np.int16]:
    """Append the seconds that flush the last beats out of the delay lines.

    The tail repeats the last sample, give or take a microvolt, so that it is not taken for a lead coming off.
    """
    last = int(samples[-1]) if len(samples) else INVALID
    tail = np.full(TAIL_SAMPLES, last, dtype=np.int16)
    if last != INVALID:
        tail[::2] -= 1 if last > 0 else -1
    return np.concatenate([samples, tail])


def findings(model: Model, output: Output, sample_count: int, settings: Settings | None = None) -> Findings:
    """What the monitor reports of the first `sample_count` samples. An episode still open ends with them."""
    beats: list[Beat] = []
    episodes: list[Episode] = []
    open_episodes: dict[int, int] = {}
    ended_s = dict.fromkeys(range(len(EPISODE_KINDS)), 0.0)
    now = 0

    def seconds(time: int) -> float:
        return (now + elapsed(time, now & CLOCK_MASK)) / SAMPLE_RATE_HZ

    def on_beat(time: int, ventricular: bool) -> None:
        if sample_count >= SHORTEST_SAMPLES and 0 <= seconds(time) < sample_count / SAMPLE_RATE_HZ:
            beats.append(Beat(seconds(time), "V" if ventricular else "N"))

    def on_change(kind: int, active: bool, time: int, _: int) -> None:
        if now > sample_count:
            return
        if active:
            open_episodes[kind] = len(episodes)
            start_s = max(seconds(time), ended_s[kind])
            episodes.append(
                Episode(EPISODE_KINDS[kind], start_s, now / SAMPLE_RATE_HZ, sample_count / SAMPLE_RATE_HZ)
            )
        else:
            number = open_episodes.pop(kind)
            ended_s[kind] = max(seconds(time), episodes[number].start_s)
            episodes[number] = replace(episodes[number], end_s=ended_s[kind])

    alarms = Alarms(model.program.heads, *(settings or Settings()).alarm_limits, on_change, on_beat)
    records = _in_order(model, output)
    for first in range(0, len(records), 4096):
        for tick, *record in records[first : first + 4096].tolist():
            now = (tick + 1) * TICK_SAMPLES
            alarms.feed(record, 1)
    return Findings(beats, sorted(episodes, key=lambda episode: episode.start_s))


def _in_order(model: Model, output: Output) -> NDArray[np.int64]:
    """The untraced records as the device emits them, each behind its tick's number."""
    parts = []
    for number, stream in enumerate(model.program.streams):
        if not stream.traced:
            rows = output[stream.name]
            header = np.tile([number, stream.width], (len(rows.times), 1))
            values = np.round([rows.values[:, 0], rows.values[:, -1] * ONE]).astype(np.int64)
            parts.append(np.column_stack([rows.ticks, header, rows.times & CLOCK_MASK, *values]))
    # The quality stream comes first, but its record closes the tick.
    records = np.vstack([*parts[1:], parts[0]])
    return records[np.argsort(records[:, 0], kind="stable")]
