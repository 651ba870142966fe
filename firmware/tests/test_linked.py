"""The linked firmware against the modules that it was made from."""

import numpy as np
import pytest

from cardiolet.jobs.hil import board_suite
from cardiolet.jobs.hil.monitoring import on_a_virtual_board
from cardiolet.model import load_model
from cardiolet.targets.board import image


@pytest.mark.slow
@pytest.mark.parametrize("name", ["three analyses", "with other limits, gain, rails and pins"])
def test_both_do_the_same(name, unlinked_files, monkeypatch):
    model = load_model()
    (scenario,) = (each for each in board_suite(model) if each.name == f"monitoring {name}")

    def behaviour():
        seen = on_a_virtual_board(model, scenario)
        events = [event for each in seen.updates for event in (*each.beats, *each.changes, *each.advice)]
        samples = np.concatenate([each.samples for each in seen.updates]).tolist()
        strips = [(each.name, each.values.tolist()) for each in seen.log.strips]
        return events, samples, seen.outputs.tolist(), seen.log.episodes, strips

    linked = behaviour()
    monkeypatch.setattr(image, "modules", lambda *_: unlinked_files)
    assert all(linked) and behaviour() == linked
