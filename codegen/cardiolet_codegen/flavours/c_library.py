"""A folder around the C flavour that is an Arduino library, a PlatformIO library and an ESP-IDF component.

`templates/c` mirrors the folder. Its C only moves data, as the firmware's `Monitor` and `Responder` do.
"""

import json
import re
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import jinja2

from cardiolet_codegen.design.alarms import MOST_VT_BEATS
from cardiolet_codegen.flavours.c import sources
from cardiolet_codegen.render.generator import generate_counts
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware import layout, packing, protocol, session


class Limit(NamedTuple):
    least: int
    usual: int
    most: int


# Those of `Monitor`.
LIMITS = {
    "brady_bpm": Limit(20, 40, 249),
    "tachy_bpm": Limit(21, 140, 250),
    "pause_ms": Limit(2000, 4000, 10_000),
    "vt_bpm": Limit(100, 100, 250),
    "vt_beats": Limit(3, 4, MOST_VT_BEATS),
}
_SUMMARY = "An ECG arrhythmia monitor in integer C: beats, heart rate, alarms and a shock advisory."


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("cardiolet_codegen", "templates/c"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"identifiers": _identifiers, "literal": _literal, "room": _room}
    return environment


def library(program: Program, version: str = "0.0.0") -> dict[str, str]:
    """The text of each file, by its path in the folder. `version` goes into the manifests."""
    environment = _environment()
    names = {
        **vars(layout),
        **program.names,
        "FINGERPRINT": program.fingerprint,
        "LIMITS": LIMITS,
        "greeting": _greeting(program),
        "packing": packing,
        "protocol": protocol,
        "session": session,
        "summary": _SUMMARY,
        "version": version,
    }
    generated = sources(program, "cardiolet_path") | sources(generate_counts(), "cardiolet_counts")
    return {f"src/{name}": text for name, text in generated.items()} | {
        path.removesuffix(".j2"): environment.get_template(path).render(names)
        for path in environment.list_templates(extensions=["j2"])
    }


def _greeting(program: Program) -> dict[str, Any]:
    """The kinds as the wire numbers them, and each member of the reply to a hello that is known by now."""
    names = program.names
    kinds = list(dict.fromkeys((*layout.FIXED_KINDS, *names["KINDS"])))
    members = {
        "protocol": protocol.VERSION,
        "fingerprint": program.fingerprint,
        "language": "c",
        "monitors": False,
        "window": 1,
        "labels": names["LABELS"],
        "kinds": kinds,
        "input_hz": program.input_hz,
        "advises": names["STREAMS"][2] >= 0,
        "priorities": dict(zip(names["KINDS"], names["PRIORITIES"], strict=True)),
    }
    return {
        "numbers": [kinds.index(name) for name in names["KINDS"]],
        "members": [json.dumps({key: value})[1:-1] + ", " for key, value in members.items()],
    }


def _identifiers(names: Sequence[str], prefix: str) -> list[str]:
    """A constant for each name. Where two would be spelt alike, the later gets an underscore more."""
    constants = [f"{prefix}COUNT"]
    for name in names:
        constant = prefix + re.sub(r"[^A-Z0-9]", "_", name.upper())
        while constant in constants:
            constant += "_"
        constants.append(constant)
    return constants[1:]


def _literal(text: str) -> str:
    """A C string of its UTF-8. A question mark could start a trigraph."""
    characters = (
        "\\" * (chr(byte) in '"\\?') + chr(byte) if 32 <= byte < 127 else f"\\{byte:03o}"
        for byte in text.encode()
    )
    return f'"{"".join(characters)}"'


def _room(texts: Sequence[str]) -> int:
    """The bytes that the longest takes as a C string."""
    return max(len(text.encode()) for text in texts) + 1
