"""The shipped model's counts on a few real records, so that a change in accuracy has to be acknowledged."""

import numpy as np
import pytest

import cardiolet
from cardiolet import records
from cardiolet.jobs.hil import open_bench
from cardiolet.reference.shapes import WAVE
from cardiolet.scoring.beats import score_beats
from cardiolet_codegen.design import SHAPE_RADIUS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("record", "missed", "false", "veb_missed", "veb_false"),
    [
        ("100", 0, 0, 0, 0),
        ("105", 15, 19, 9, 30),
        ("200", 3, 0, 26, 0),
        ("214", 0, 0, 3, 0),
        ("233", 0, 0, 1, 1),
    ],
)
def test_beat_counts(physionet, record, missed, false, veb_missed, veb_false):
    name = f"mitdb/{record}"
    analysis = cardiolet.analyze(records.read(name, physionet))
    score = score_beats(records.read_annotations(name, physionet), analysis.labelled_times)
    assert (score.qrs.missed, score.qrs.false) == (missed, false)
    assert (score.veb.missed, score.veb.false) == (veb_missed, veb_false)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("mitdb/100", []),
        ("mitdb/221", [("AF", 31, 1806)]),
        ("cudb/cu01", [("VT", 217, 221), ("VFL", 221, 236), ("SHOCK_ADVISED", 221, 509), ("VF", 236, 509)]),
    ],
)
def test_episodes(physionet, name, expected):
    episodes = cardiolet.analyze(records.read(name, physionet)).episodes
    assert [(episode.kind, round(episode.raised_s), round(episode.end_s)) for episode in episodes] == expected


def test_hil_passes_where_one_borderline_beat_parts_the_templates_for_good(physionet):
    """Each side runs free for its output. The verdict comes from a reference that follows the device."""
    model = cardiolet.load_model()
    with open_bench(model, "rv32") as bench:
        run = bench.run(records.read("cudb/cu32", physionet), seconds=120)
    parts = next(each for each in model.program.streams if each.name == "beat.shapes").parts
    sides = [side.output["beat.shapes"] for side in (run.device, run.reference)]
    _, *places = np.intersect1d(*(side.times for side in sides), return_indices=True)
    ours, theirs = (side.values[rows] for side, rows in zip(sides, places, strict=True))
    (own,), (novelty,), wave = parts["own"], parts["novelty"], parts["mean"][WAVE]
    first = np.flatnonzero(ours[:, own] != theirs[:, own])[0]
    lower, higher = sorted(side[first, novelty] for side in (ours, theirs))
    assert SHAPE_RADIUS - 0.005 < lower <= SHAPE_RADIUS < higher < SHAPE_RADIUS + 0.005
    apart = np.abs(ours[:, wave] - theirs[:, wave]).max(axis=1)
    assert apart[:first].max() < 0.02 and apart[-50:].min() > 0.1 and first < len(apart) - 100
    assert run.result.passed, run.result.first_divergence
