"""The shipped model's counts on a few real records, so that a change in accuracy has to be acknowledged."""

import pytest

import cardiolet
from cardiolet import records
from cardiolet.scoring.beats import score_beats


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
    result = cardiolet.hil(cardiolet.load_model(), records.read("cudb/cu32", physionet), "rv32")
    assert result.first_divergence is None
    assert result.passed
