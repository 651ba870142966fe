"""Golden runs: what a target once decided, kept so that a later run can be held to it."""

import hashlib
import json
import re
from collections.abc import Collection
from itertools import zip_longest
from pathlib import Path
from typing import Literal

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.files import write_atomically
from cardiolet.jobs.hil.results import Run, Side, Stage
from cardiolet.model import Model
from cardiolet.model.schema import Table, read_text, validate
from cardiolet.model.settings import Settings
from cardiolet.records import Recording
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

FORMAT, VERSION = "cardiolet-golden", 1
Event = tuple[int, str]  # a sample, and what was decided about it


class GoldenRun(Table):
    record: str
    sha256: str  # of the samples: a record may move or be renamed
    settings: tuple[int, ...]  # mains frequency and alarm limits
    target: str
    fingerprint: str
    events: dict[str, list[Event]]  # by head, and the alarms

    def check(self, model: Model, device: Side) -> Stage:
        """Decisions must be equal. Scores may move, so that a rebuilt model that acts the same passes."""
        now = _events(model, device)
        count, changes = 0, []
        for name in dict.fromkeys([*self.events, *now]):
            before, after = self.events.get(name, []), now.get(name, [])
            lost, gained = sorted(set(before) - set(after)), sorted(set(after) - set(before))
            count += len(before)
            changes += [(name, *change) for change in zip_longest(lost, gained)]
        note = ""
        if changes:
            name, was, now_is = changes[0]
            note = f"{name}: {_describe(was)} became {_describe(now_is)}"
            if model.program.fingerprint != self.fingerprint:
                note += f"; the golden run had model {self.fingerprint}"
        return Stage("golden run", "changed decisions", count, len(changes), 0, note)


class Golden(Table):
    format: Literal["cardiolet-golden"] = "cardiolet-golden"
    version: Literal[1] = 1
    runs: list[GoldenRun]

    def find(self, recording: Recording, settings: Settings) -> GoldenRun:
        digest = digest_of(recording.samples)
        runs = [run for run in self.runs if run.sha256 == digest]
        for run in runs:
            if run.settings == _settings(settings):
                return run
        cause = (
            "used other --settings or --input-hz"
            if runs
            else "has no such samples; check --seconds and --lead"
        )
        raise CardioletError(f"{recording.name}: the golden run {cause}")

    def without(self, hashes: Collection[str]) -> dict[str, str]:
        """Its records whose samples have none of these hashes, as a verdict lists them."""
        missing = (run.record for run in self.runs if run.sha256 not in hashes)
        return dict.fromkeys(missing, "in the golden run, and not in this one")

    def add(self, model: Model, settings: Settings, run: Run) -> None:
        self.runs.append(
            GoldenRun(
                record=run.result.record,
                sha256=digest_of(run.recording.samples),
                settings=_settings(settings),
                target=run.result.target,
                fingerprint=run.result.fingerprint,
                events=_events(model, run.device),
            )
        )

    def save(self, path: str | Path) -> None:
        """With a line for each event, so that a diff shows which changed."""
        text = re.sub(r"\[\s+(-?\d+),\s+(\".*\")\s+\]", r"[\1, \2]", self.model_dump_json(indent=1))
        write_atomically(Path(path), text + "\n")


def load_golden(path: str | Path) -> Golden:
    try:
        content = json.loads(read_text(Path(path), "golden run"))
    except (ValueError, RecursionError) as error:
        raise CardioletError(f"golden run {path} is not valid JSON: {error}") from error
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise CardioletError(f"{path} is not a golden run; make one with `cardiolet hil --save-golden`")
    if (version := content.get("version")) != VERSION:
        raise CardioletError(f"golden run {path} has version {version}; this release reads version {VERSION}")
    return validate(Golden, content, f"golden run {path}")


def digest_of(samples: np.ndarray) -> str:
    return hashlib.sha256(samples.astype("<i2").tobytes()).hexdigest()


def _settings(settings: Settings) -> tuple[int, ...]:
    """The VT zone and the rate are left out at their defaults, as in runs from before they could be set."""
    zone, default = ((each.vt_bpm, each.vt_beats) for each in (settings, Settings()))
    rate = (settings.input_hz,) * (settings.input_hz != SAMPLE_RATE_HZ)
    return (settings.mains_hz, *settings.alarm_limits, *(zone if zone != default else ()), *rate)


def _events(model: Model, device: Side) -> dict[str, list[Event]]:
    events: dict[str, list[Event]] = {}
    for name, head in model.recipe.heads.items():
        rows = device.output[name]
        labels = [head.classes[int(label)] for label in rows.values[:, 0]]
        events[name] = list(zip(rows.times.tolist(), labels, strict=True))
    events["alarm changes"] = [
        (round(time_s * SAMPLE_RATE_HZ), f"{episode.kind} {what}")
        for episode in device.findings.episodes
        for what, time_s in (("start", episode.start_s), ("raised", episode.raised_s), ("end", episode.end_s))
    ]
    if model.recipe.adviser:
        events["analyses on demand"] = [
            (round(each.decided_s * SAMPLE_RATE_HZ), each.reason) for each in device.findings.analyses
        ]
    return events


def _describe(event: Event | None) -> str:
    return f"{event[1]} at {event[0] / SAMPLE_RATE_HZ:.3f} s" if event else "nothing"
