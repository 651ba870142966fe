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
from cardiolet_firmware.layout import BATCH_SAMPLES, SAMPLE_RATE_HZ

RECORDS, RECORD_S = ("mitdb/208", "cudb/cu01", "cudb/cu30"), 500


def digest(*parts: object) -> str:
    texts = (part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode() for part in parts)
    return hashlib.sha256(b"".join(texts)).hexdigest()


def behaviour(bench: Bench, each: Scenario) -> str:
    if isinstance(each, BoardScenario):
        return monitored(bench, each)
    with bench.connect() as link:
        streamed = link.stream(
            each.recording.samples, settings=each.settings, trace=True, clock=each.clock, analyses=ANALYSES
        )
    return digest(streamed.words, streamed.changes)


def monitored(bench: Bench, each: BoardScenario) -> str:
    """Without the last seconds: how far the board runs on depends on the desktop's load."""
    seen, end_s = on_a_virtual_board(bench.model, each), int(each.recording.duration_s) - 3
    end = end_s * SAMPLE_RATE_HZ
    strips = [strip for strip in seen.log.strips if strip.end_s < end_s]
    return digest(
        np.concatenate([update.samples for update in seen.updates])[:end],
        [beat for update in seen.updates for beat in update.beats if beat.sample < end - 3 * SAMPLE_RATE_HZ],
        [change for update in seen.updates for change in update.changes if change.raised_sample < end],
        seen.outputs[: end // BATCH_SAMPLES],
        [
            entry
            for entry in seen.log.episodes
            if entry.end_s and max(entry.raised_s, entry.end_s + 15) < end_s
        ],
        strips,
        *(strip.values for strip in strips),
    )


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

        def differs(each: Scenario) -> bool:
            """A busy desktop can move a monitoring board's stalls, so that must show three times."""
            tries = 3 if isinstance(each, BoardScenario) else 1
            return all(behaviour(bench, each) != right[each.name] for _ in range(tries))

        changed = ""
        for each in scenarios:
            changed = each.name if differs(each) else changed
            if (changed == each.name or each.drill) and (failed := bench.run(each).result.first_divergence):
                return each.name, failed.name
        others = (each.name for each in witnesses() if differs(each))
        return changed or next(others, ""), ""


if __name__ == "__main__":
    print(json.dumps(main()))
