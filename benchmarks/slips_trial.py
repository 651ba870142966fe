"""One trial for slips.py, which puts the source under test on the path.

With no input, it prints a digest of all that the virtual board does on each signal. Given those digests, it
prints the last signal on which the board did otherwise, and the stage of `hil --suite` that failed there.
"""

import hashlib
import json
import sys
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cardiolet import records
from cardiolet.jobs.hil import Bench, Scenario, board_suite, open_bench, suite
from cardiolet.jobs.hil.alarms import ANALYSES
from cardiolet.jobs.hil.monitoring import BoardScenario, on_a_virtual_board
from cardiolet.model import load_model
from cardiolet.targets.board import image
from cardiolet_firmware.protocol import WATCH_SAMPLES

RECORDS, RECORD_S = ("mitdb/208", "cudb/cu01", "cudb/cu30"), 500


def digest(*parts: object) -> str:
    texts = (part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode() for part in parts)
    return hashlib.sha256(b"".join(texts)).hexdigest()


def behaviour(bench: Bench, each: Scenario) -> str:
    if isinstance(each, BoardScenario):
        seen = on_a_virtual_board(bench.model, each)
        # Where one update ends and the next begins depends on the desktop's load.
        count = len(each.recording.samples) - 2 * WATCH_SAMPLES
        samples = np.concatenate([update.samples for update in seen.updates])[:count]
        events = (
            [event for update in seen.updates for event in update.beats if event.sample < count - 4 * 360],
            [event for update in seen.updates for event in update.changes if event.raised_sample < count],
        )
        strips = (value for strip in seen.log.strips for value in vars(strip).values())
        return digest(
            samples, events, seen.outputs[: count // 64], seen.log.episodes, *strips, seen.other_pins
        )
    with bench.connect() as link:
        streamed = link.stream(
            each.recording.samples, settings=each.settings, trace=True, clock=each.clock, analyses=ANALYSES
        )
    return digest(streamed.words, streamed.changes)


def witnesses() -> Iterator[Scenario]:
    """They only show that a slip changes something. They are not in the suite, and catch nothing."""
    for name in RECORDS:
        recording = records.read(name, span_s=(0, RECORD_S))
        yield Scenario(recording)
        yield BoardScenario(replace(recording, name=f"monitoring {name}"))


def main() -> object:
    right, model = json.loads(sys.stdin.read() or "{}"), load_model()
    files = image.slot_files(model.program, "virtual")
    built = {"all": digest(files), "signal path": digest(files["cardiolet_model.mpy"])}
    if built["all"] == right.get("all"):
        return "", ""
    # The same signal path need not meet every signal. That saves time, and can only lower the catch.
    every = 12 if built["signal path"] == right.get("signal path") else 1
    scenarios = [*board_suite(model), *suite(model)[::every]]
    with open_bench(model) as bench:
        if not right:
            return built | {each.name: behaviour(bench, each) for each in (*scenarios, *witnesses())}
        changed = ""
        for each in scenarios:
            differs = behaviour(bench, each) != right[each.name]
            changed = each.name if differs else changed
            if (differs or each.drill) and (failed := bench.run(each).result.first_divergence):
                return each.name, failed.name
        others = (each.name for each in witnesses() if behaviour(bench, each) != right[each.name])
        return changed or next(others, ""), ""


if __name__ == "__main__":
    print(json.dumps(main()))
