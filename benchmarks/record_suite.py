"""Record what the default model gives on `hil --suite`, after a change that is meant to alter that."""

import json
from pathlib import Path

from cardiolet.files import write_atomically
from cardiolet.jobs.hil import recorded, suite
from cardiolet.jobs.hil.alarms import ANALYSES
from cardiolet.jobs.hil.judging import Stimulus
from cardiolet.model import load_model
from cardiolet.targets import engines


def main() -> None:
    model, digests = load_model(), {}
    for each in suite(model):
        samples, settings, clock = each.recording.samples, each.settings, each.clock
        words = engines.run(
            engines.fastest(),
            model.program,
            samples,
            trace=True,
            settings=settings,
            clock=clock,
            analyses=ANALYSES,
        )
        key = recorded.key_of(model, Stimulus(samples, settings, clock))
        digests[key] = recorded.digest(words.astype("<i4").tobytes())
    write_atomically(Path(str(recorded.FILE)), json.dumps(digests, indent=0) + "\n")


if __name__ == "__main__":
    main()
