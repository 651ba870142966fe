"""The host's side of harness/driver.c, which stands in for a user's firmware."""

import struct
from importlib.resources import files
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from cardiolet.targets.engines.c import compilers
from cardiolet.targets.engines.feed import BLOCK_HEADER, MOST_STEPS, Feed
from cardiolet_codegen.flavours import c_library
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware import layout

CALLBACKS = ("on_beat", "on_episode", "on_advice")
ADVICE = tuple(dict.fromkeys(layout.REASON_ADVICE))
_SETUP = (
    *("MAINS_HZ", "BRADY_BPM", "TACHY_BPM", "PAUSE_MS", "VT_BPM", "VT_BEATS"),
    *("CLOCK", "ANALYSES", "RECORDS", "ROW_ITEMS"),
)


class Callback(NamedTuple):
    """One call's arguments, with 0 for any that it does not have."""

    name: str
    what: int  # the label, the kind, or the advice's place in ADVICE
    detail: int  # whether the episode is on, or the advice's reason
    time: int
    now: int


def build(target: str, program: Program) -> bytes:
    """The executable of the library and the driver."""
    own = ("main.c",) if target == "native" else ("string.c", "memory.ld")
    folder = files(__package__) / "harness"
    harness = {name: (folder / name).read_text("utf-8") for name in ("driver.h", "driver.c", *own)}
    return compilers.find(target).build(sources(program) | harness | {"sizes.h": _sizes(program)})


def sources(program: Program) -> dict[str, str]:
    """The src/ of `build --language c`, less the part that answers `hil --port`."""
    texts = {PurePosixPath(path): text for path, text in c_library.library(program).items()}
    return {
        path.name: text
        for path, text in texts.items()
        if path.parts[0] == "src" and path.stem != "cardiolet_hil"
    }


def setup(feed: Feed, records: bool = True) -> bytes:
    """The content of `driver_setup`."""
    values = {
        "PAUSE_MS": round(1000 * feed.io[layout.IO_PAUSE_SAMPLES] / layout.SAMPLE_RATE_HZ),
        "RECORDS": records,
        "ROW_ITEMS": BLOCK_HEADER + feed.block_samples,
    }
    words = (values[name] if name in values else feed.io[getattr(layout, f"IO_{name}")] for name in _SETUP)
    return struct.pack(f"<{len(_SETUP)}i", *words)


def callbacks(words: np.ndarray) -> list[Callback]:
    rows = words.reshape(-1, len(Callback._fields)).tolist()
    return [Callback(CALLBACKS[number], *arguments) for number, *arguments in rows]


def _sizes(program: Program) -> str:
    frame_words = next(array.length for array in program.arrays if array.name == "events")
    places = "".join(f"advice == CARDIOLET_ADVICE_{name.upper()} ? {n} : " for n, name in enumerate(ADVICE))
    constants = {
        "PLACE_OF(advice)": f"({places}-1)",
        "BLOCK_HEADER": BLOCK_HEADER,
        "ROW_ITEMS": BLOCK_HEADER + layout.BLOCK_SAMPLES,
        "MOST_WORDS": MOST_STEPS * frame_words,
        "SETUP_WORDS": len(_SETUP),
        **{f"SETUP_{name}": place for place, name in enumerate(_SETUP)},
        **{name.upper(): number for number, name in enumerate(CALLBACKS)},
    }
    return "".join(f"#define {name} {value}\n" for name, value in constants.items())
