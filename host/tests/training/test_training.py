"""The trainer's repeatability and its disturbed copies."""

import joblib
import numpy as np
import pytest

import cardiolet
from cardiolet.model import Recipe
from cardiolet.model.source import Source
from cardiolet.reference import monitor
from cardiolet.training import train_folds
from cardiolet.training.labels import SKIP, label_peaks
from cardiolet.training.lead_copies import LeadCopy, play

pytestmark = pytest.mark.slow


def recipe(seed=1):
    source = {"database": "mitdb", "records": ["106", "119", "208"], "span_s": [60, 240], "augment": 1}
    head = {"on": "beat", "classes": ["N", "V"], "features": ["timing"], "data": [source]}
    return Recipe.model_validate({"seed": seed, "heads": {"beat": head | {"classifier": {"epochs": 3}}}})


def test_the_model_depends_on_the_seed_and_not_on_the_cores(physionet):
    parallel = cardiolet.train(recipe(), physionet)
    with joblib.parallel_config("sequential"):
        assert cardiolet.train(recipe(), physionet) == parallel
        assert cardiolet.train(recipe(seed=2), physionet).networks["beat"] != parallel.networks["beat"]


def test_a_fold_equals_a_model_that_never_had_the_record(physionet):
    smaller = recipe().model_dump()
    smaller["heads"]["beat"]["data"][0]["records"] = ["106", "208"]
    with joblib.parallel_config("sequential"):
        whole, fold = train_folds(recipe(), physionet, [frozenset(), frozenset({"mitdb/119"})])
        assert fold.networks == cardiolet.train(Recipe.model_validate(smaller), physionet).networks
    assert fold.networks["beat"] != whole.networks["beat"]


@pytest.mark.parametrize("copy", [1, 2, 3])
def test_annotations_follow_a_disturbed_copy(physionet, copy, monkeypatch):
    # The detector is the witness here, and T waves of twice the QRS are made to fool it.
    monkeypatch.setattr("cardiolet.training.heart_changes.raise_t_waves", lambda *_: None)
    source = Source(database="mitdb", records=("119",), leads=("0", "1"), span_s=(100, 700))
    head = cardiolet.load_model().recipe.heads["qrs"]
    played = play(LeadCopy("mitdb/119", "0", copy, source), head, physionet, seed=1)
    found = monitor.run(cardiolet.load_model(), played.recording.samples)["beat"]
    times = found.times[found.values[:, 0] < 2]  # but the artifacts
    classes = label_peaks(times, played, head)
    judged = classes[(classes != SKIP) & ~played.silenced[times]]
    assert len(judged) > 200 and np.mean(judged) > 0.99  # a copy may be slowed to half its beats
    assert not np.array_equal(played.samples, played.recording.samples)


def test_runs_without_a_signal_borrow_their_p_waves_from_their_own_class(physionet):
    annotated = {"database": "afdb", "records": ["04015", "04043"], "beats": "qrs"}
    detected = {"database": "mitdb", "records": ["201"], "detect": True}
    head = {"on": "intervals", "classes": ["none", "AF"], "features": ["p_waves"], "intervals": 16}

    def trained(*data):
        with joblib.parallel_config("sequential"):
            return cardiolet.train(Recipe.model_validate({"heads": {"af": head | {"data": data}}}), physionet)

    assert np.isfinite(trained(annotated, detected).networks["af"].means).all()
    with pytest.raises(cardiolet.CardioletError, match="detect = true"):
        trained(annotated)
