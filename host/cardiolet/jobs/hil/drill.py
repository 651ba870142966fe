"""Made-up decisions for the alarms, in combinations that no signal of the suite draws from a model.

They go through the alarms' kernels on the host, since a board takes only samples.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from cardiolet.jobs.hil.alarms import ANALYSES, alarm_stages
from cardiolet.jobs.hil.results import Stage
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.reference.alarms import announce
from cardiolet.reference.arrays import Integers
from cardiolet.reference.output import Output, Series, series
from cardiolet.targets.engines.alarms_alone import replay
from cardiolet_codegen.design import BEAT_TIMEOUT_SAMPLES, MARGIN_LIMIT
from cardiolet_codegen.design.quantise import ONE
from cardiolet_firmware.layout import CLOCK_MASK, SAMPLE_RATE_HZ, TICK_SAMPLES

_SAMPLES, _RUNS = 1200 * SAMPLE_RATE_HZ, 6
_QRS_LAG_SAMPLES = 320
# Some lie on either side of a limit: 150, 140 and 100 a minute, 40 a minute, the pause, and ten seconds.
_INTERVALS = (
    90, 143, 144, 152, 154, 157, 159, 215, 216, 288, 288, 288, 500, 510, 540, 550, 700,
    1440, 1441, 3599, 3600, 12000,
)  # fmt: skip
_LIMITS: tuple[dict[str, Any], ...] = (
    {},
    {"vt_bpm": 140, "vt_beats": 3, "pause_s": 2},
    {},
    {"vt_beats": 10, "pause_s": 10},
)
_BUSY_STEPS = (0, 0, 0, 1, 5, 8, 8, 9, 19, 20, 32)
_BASELINES_UV = (0, 0, 0, 0, 0, 0, 499, 500, 999, 1000, 1001, -1001, -1500, 2000, 2001, 5000)
_INVALID_SAMPLES = (0,) * 30 + (8, 9, 128)
_HEIGHTS_UV = (99, 100, 600, 600)
_HUMS = (0, 0, 5, 59, 60, 150, 299, 300, 301, 599, 600)
_CYCLES, _IRREGULARITIES = (61, 62, 85, 86, 87, 120, 214, 215, 300), (0, 1535, 1536, 2288, 2303, 2304, 4096)


def drill(model: Model, seed: int = 0) -> Stage:
    stages = []
    for run in range(_RUNS):
        random = np.random.default_rng([seed, run])
        output, clock = made_up(model, random), CLOCK_MASK + 1 - run * _SAMPLES // _RUNS // 4096 * 4096
        limits = Settings(**_LIMITS[run % len(_LIMITS)])
        stages += alarm_stages(
            announce(model, output, limits, ANALYSES),
            replay(model, output, limits, clock & CLOCK_MASK, ANALYSES),
            model,
        )
    worst = next((stage for stage in stages if not stage.passed), stages[0])
    return replace(worst, name="alarm drill", compared=sum(stage.compared for stage in stages))


def made_up(model: Model, random: np.random.Generator) -> Output:
    def stretches(choices: tuple[int, ...], count: int, longest: int) -> Integers:
        """Runs of one choice, each of up to `longest`."""
        return np.repeat(random.choice(choices, count), random.integers(1, longest + 1, count))[:count]

    def decisions(times: Integers, arrivals: Integers, labels: Integers) -> Series:
        margins = (
            random.integers(0, 2 * MARGIN_LIMIT + 1, len(times))
            // 4
            * random.choice([1, 0.93, 0.75, 0.7499], len(times))
        )
        return series(times, np.column_stack([labels, margins]), arrivals).where(arrivals <= _SAMPLES)

    ticks = np.arange(TICK_SAMPLES, _SAMPLES + 1, TICK_SAMPLES)
    measures = (((0,) * 25 + (1,), 12), (_BUSY_STEPS, 24), (_HUMS, 60), (_BASELINES_UV, 60))
    flags = [stretches(choices, len(ticks), longest) for choices, longest in measures]
    flags.append(stretches(_INVALID_SAMPLES, len(ticks), 2))
    output = {"quality": series(ticks, np.column_stack(flags).astype(np.float64), ticks)}

    intervals = stretches(_INTERVALS, len(ticks), 12)
    repeated = (intervals > 1000) & (intervals == np.roll(intervals, 1))  # a pause comes alone
    times = np.cumsum(intervals[~repeated])
    found = times + _QRS_LAG_SAMPLES
    closed = np.minimum(times + BEAT_TIMEOUT_SAMPLES, np.append(found[1:], _SAMPLES + 1))
    for name, head in model.recipe.heads.items():
        labels = (0,) * len(head.classes) + tuple(range(len(head.classes)))
        if head.on == "peak":
            output[name] = decisions(times, found, np.ones_like(times))
        elif head.on == "beat":
            output[name] = decisions(times, closed, stretches((*labels, 1), len(times), 12))
            traits = [
                stretches(each, len(times), 16) for each in ((0, 1, 1, 1), (0, 0, 1), (0, 0, 1), _HEIGHTS_UV)
            ]
            output["beat.traits"] = series(times, np.column_stack(traits).astype(np.float64), closed).where(
                closed <= _SAMPLES
            )
        else:
            ends = ticks[2::3]
            chosen = np.where(
                random.random(len(ends)) < 0.2,
                stretches(labels, len(ends), 1),
                stretches((0, 0, *labels), len(ends), 20),
            )
            output[name] = decisions(ends - 6 * TICK_SAMPLES, ends, chosen)
    ends = ticks[2::3]
    cycles = [stretches(_CYCLES, len(ends), 20), stretches(_IRREGULARITIES, len(ends), 20) / ONE]
    names = (stream.name for stream in model.program.streams if stream.name.endswith(".cycle"))
    return output | dict.fromkeys(names, series(ends, np.column_stack(cycles), ends))
