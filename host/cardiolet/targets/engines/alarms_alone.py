"""The alarms' kernels by themselves, in CPython, on evidence that no signal had to produce."""

from array import array
from typing import Any

import numpy as np

from cardiolet.model import Model
from cardiolet.model.model import group_heads
from cardiolet.model.settings import Settings
from cardiolet.reference.announcements import Announcements, announced, evidence
from cardiolet.reference.output import Output, decode
from cardiolet.reference.rounding import ENVELOPE_STEP_UV
from cardiolet.targets.engines import portable
from cardiolet_codegen.design import LEARNING_BEATS
from cardiolet_firmware.layout import CLOCK_MASK, IO_ANALYSES, IO_CLOCK, IO_EVENT_WORDS, TICK_SAMPLES

# The slots in which the earlier stages leave the values of their records, and the scales of those.
_SLOTS = {
    "quality": ("lead_is_off", "busy_steps", "hum", "baseline", "invalid_samples"),
    "cycle": ("cycle_samples", "irregularity"),
    "beat": ("beat_label", "head_lead", "beats_known", "beat_wide", "beat_recurring", "beat_height"),
}
_SCALES = {"baseline": 1024, "beats_known": LEARNING_BEATS + 1, "beat_height": round(1 / ENVELOPE_STEP_UV)}


def replay(
    model: Model, output: Output, settings: Settings, clock: int = 0, analyses: int = 0
) -> Announcements:
    """What a device whose clock started at `clock` would say, had its earlier stages sent these records."""
    module, heads = portable.load(model.program.portable), list(model.recipe.heads)
    io, state, words = module["io"], module["state"], array("i")
    for slot, value in (settings.io | {IO_ANALYSES: analyses}).items():
        io[slot] = value

    def put(**values: int) -> None:
        for name, value in values.items():
            state[module[f"_{name.upper()}"]] = value * _SCALES.get(name, 1)

    def call(kernel: str) -> Any:
        code, io[IO_EVENT_WORDS] = module[kernel].__code__, 0
        result = module[kernel](*(module[name] for name in code.co_varnames[: code.co_argcount]))
        words.extend(module["events"][: io[IO_EVENT_WORDS]])
        return result

    adviser, last_peak, advised_at = model.recipe.adviser, None, None
    group = next((each.name for each in group_heads(model.recipe.heads) if adviser in each.heads), None)
    for name, tick, time, values in evidence(model, output):
        io[IO_CLOCK], time = (clock + (tick + 1) * TICK_SAMPLES) & CLOCK_MASK, (clock + time) & CLOCK_MASK
        if name in heads:
            put(head=heads.index(name), head_time=time, head_class=values[0], head_lead=values[1])
        slots = _SLOTS.get("cycle" if name.endswith(".cycle") else name)
        if slots and (name == "beat" or name not in heads):
            put(**dict(zip(slots, values, strict=True)))
        if name == "qrs":
            last_peak = time if values[0] else last_peak
        elif name == "beat":
            last_peak = None if time == last_peak else last_peak
            put(beat_time=time)
            if call("take_beat"):
                call("weigh")
        elif name == "quality":
            put(beat_open=last_peak is not None, beat_time=last_peak or 0)
            if group:
                put(**{f"{group}_ticks": advised_at != tick})
                call("advise")
            call("close_tick")
        elif name in heads:
            put(**{f"{name}_label": values[0], f"{name}_margin": values[1]})
            advised_at = tick if name == adviser else advised_at
            call("weigh")
    return announced(model, decode(model.program, np.array(words, np.int32), clock))
