"""The alarms' kernels by themselves, in CPython, on evidence that no signal had to produce."""

from array import array
from typing import Any

import numpy as np

from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.reference.announcements import Announcements, announced, evidence
from cardiolet.reference.output import Output, decode
from cardiolet.targets.engines import portable
from cardiolet_firmware.layout import CLOCK_MASK, IO_CLOCK, IO_EVENT_WORDS, TICK_SAMPLES

# The slots in which the earlier stages leave the values of their records.
_SLOTS = {
    "quality": ("lead_is_off", "faint", "hum"),
    "cycle": ("cycle_samples", "irregularity"),
}


def replay(model: Model, output: Output, settings: Settings, clock: int = 0) -> Announcements:
    """What a device whose clock started at `clock` would say, had its earlier stages sent these records."""
    module, heads = portable.load(model.program.portable), list(model.recipe.heads)
    io, state, words = module["io"], module["state"], array("i")
    for slot, value in settings.io.items():
        io[slot] = value

    def put(**values: int) -> None:
        for name, value in values.items():
            state[module[f"_{name.upper()}"]] = value

    def call(kernel: str) -> Any:
        code, io[IO_EVENT_WORDS] = module[kernel].__code__, 0
        result = module[kernel](*(module[name] for name in code.co_varnames[: code.co_argcount]))
        words.extend(module["events"][: io[IO_EVENT_WORDS]])
        return result

    last_peak = None
    for name, tick, time, values in evidence(model, output):
        io[IO_CLOCK], time = (clock + (tick + 1) * TICK_SAMPLES) & CLOCK_MASK, (clock + time) & CLOCK_MASK
        if name not in heads:
            put(**dict(zip(_SLOTS[name.rpartition(".")[2]], values, strict=True)))
        else:
            put(head=heads.index(name), head_time=time, head_class=values[0], head_lead=values[1])
        if name == "qrs":
            last_peak = time if values[0] else last_peak
        elif name == "beat":
            last_peak = None if time == last_peak else last_peak
            put(beat_time=time, beat_label=values[0])
            if call("take_beat"):
                call("weigh")
        elif name == "quality":
            put(beat_open=last_peak is not None, beat_time=last_peak or 0)
            call("listen")
            call("announce")
        elif name in heads:
            call("weigh")
    return announced(model, decode(model.program, np.array(words, np.int32), clock))
