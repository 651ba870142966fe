"""A user's own scikit-learn estimator as a head."""

import json
import re
from pathlib import Path

import joblib
import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import cardiolet
from cardiolet import records
from cardiolet.cli import main
from cardiolet.reference import monitor
from cardiolet.reference.network import score
from cardiolet.reference.output import decode
from cardiolet.targets import engines

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")]
MODEL = cardiolet.load_model()
ECG = records.excerpt().samples[: 200 * 360]


@pytest.fixture(scope="module")
def beats():
    """The excerpt's beats, with the shipped labels and those after a V made artifacts."""
    output = monitor.run(MODEL, ECG)
    labels = np.array(["N", "V", "artifact"])[output["beat"].values[:, 0].astype(int)]
    labels[(np.roll(labels, 1) == "V") & (labels == "N")] = "artifact"
    return output["beat.features"].values, labels


def mlp(*hidden, **options):
    return MLPClassifier(hidden, max_iter=150, learning_rate_init=0.01, random_state=0, **options)


@pytest.mark.parametrize(
    "estimator",
    [
        LogisticRegression(C=100),
        mlp(8),
        make_pipeline(StandardScaler(), LogisticRegression()),
        make_pipeline(StandardScaler(with_mean=False), LogisticRegression(max_iter=1000)),
        make_pipeline(StandardScaler(), mlp(10, 6)),
        *(
            make_pipeline(StandardScaler(), mlp(6, activation=name))
            for name in ("tanh", "logistic", "identity")
        ),
    ],
    ids=lambda estimator: re.sub(r"\s", "", str(estimator))[-60:],
)
def test_the_devices_decisions_are_the_estimators_own(estimator, beats):
    features, labels = beats
    estimator.fit(features[::2], labels[::2])
    program = cardiolet.with_estimator(MODEL, "beat", estimator, features[::2]).program
    device = decode(program, engines.run(engines.fastest(), program, ECG, trace=True))
    decided = np.array(MODEL.recipe.heads["beat"].classes)[device["beat"].values[:, 0].astype(int)]
    assert len(decided) > 300 and len(set(decided)) == 3
    assert decided.tolist() == estimator.predict(device["beat.features"].values).tolist()


@pytest.mark.parametrize("estimator", [LogisticRegression(C=100), mlp(8)], ids=["linear", "relu"])
def test_rows_far_beyond_the_training_range_are_not_clipped(estimator, beats):
    features, labels = beats
    model = cardiolet.with_estimator(MODEL, "beat", estimator.fit(features, labels), features)
    centres = (features.max(axis=0) + features.min(axis=0)) / 2
    far = centres + 5 * (features - centres)
    decided = np.array(MODEL.recipe.heads["beat"].classes)[score(model.networks["beat"], far).argmax(axis=1)]
    assert decided.tolist() == estimator.predict(far).tolist()


@pytest.mark.parametrize(
    ("fitted", "cause"),
    [
        (lambda x, y: RandomForestClassifier(2).fit(x, y), "no MLPClassifier or LogisticRegression"),
        (lambda x, y: make_pipeline(PCA(), mlp(2)).fit(x, y), "not a PCA"),
        (lambda x, y: mlp(2), "not been fitted"),
        (lambda x, y: GridSearchCV(mlp(2), {}), "no best_estimator_"),
        (lambda x, y: mlp(2).fit(x[:, :5], y), "takes 5 columns"),
        (lambda x, y: mlp(2).fit(x, y == "V"), "its classes are"),
        (lambda x, y: mlp(2).fit(x, y[:, None] == ["N", "V", "artifact"]), "several labels"),
    ],
)
def test_what_cannot_be_converted_is_refused_with_the_reason(fitted, cause, beats):
    with pytest.raises(cardiolet.CardioletError, match=cause):
        cardiolet.with_estimator(MODEL, "beat", fitted(*beats), beats[0])


def test_the_manuals_search_gives_a_model_that_every_command_takes(physionet, tmp_path, monkeypatch, capsys):
    """With fewer of the head's records than the shipped recipe has."""
    small = MODEL.model_dump()
    small["recipe"]["heads"]["noise"]["data"] = [
        {
            "database": "mitdb",
            "records": ["101", "106", "109", "118", "119", "122"],
            "augment": 3,
            "span_s": [0, 300],
        }
    ]
    monkeypatch.setattr(cardiolet, "load_model", lambda: type(MODEL).model_validate(small), raising=False)
    monkeypatch.setenv("CARDIOLET_DATA", str(physionet))
    monkeypatch.chdir(tmp_path)
    names = {}
    with joblib.parallel_config("sequential"):
        exec(
            re.search(
                r"(?s)```python\n(.*?)```", (Path(__file__).parents[3] / "docs/scikit-learn.md").read_text()
            )[1],
            names,
        )
    table = names["table"]
    assert (table.columns[0], len(table.columns)) == ("band_energies.d3", table.features.shape[1])
    assert (len(set(table.groups)), table.disturbed.mean()) == (6, pytest.approx(0.7, abs=0.1))
    for command in (
        "build --board esp32 --out mine",
        "budget --board esp32c3 --seconds 10 mitdb/100",
        "hil mitdb/100 --seconds 30 --target rv32",
        "evaluate mitdb/100 --no-peers",
    ):
        assert main([*command.split(), "--model", "mine.json"]) == 0
    assert main(["evaluate", "mitdb/101", "--folds", "--model", "mine.json"]) == 2
    assert "did not fit the head 'noise'" in capsys.readouterr().err


def test_train_says_what_it_learnt(physionet, tmp_path, capsys):
    (tmp_path / "mine.toml").write_text(
        '[heads.beat]\non = "beat"\nclasses = ["N", "V"]\nfeatures = ["timing", "morphology"]\n'
        'data = [{ database = "mitdb", records = ["101", "106", "119", "208"], span_s = [0, 200] }]'
    )
    command = [
        "train",
        str(tmp_path / "mine.toml"),
        "--out",
        str(tmp_path / "m.json"),
        "--data",
        str(physionet),
    ]
    with joblib.parallel_config("sequential"):
        assert main([*command, "--held-out", "--json"]) == 0
        (head,) = json.loads(capsys.readouterr().out)["heads"]
        assert main(command) == 0
    annotated = [records.read_annotations(f"mitdb/{name}", physionet) for name in (106, 119, 208)]
    count = sum(((each.beat_symbols == "V") & (each.beat_times_s < 200)).sum() for each in annotated)
    normal, ventricular = head["classes"]
    assert (normal["patients"], ventricular["patients"]) == (4, 3)
    assert ventricular["examples"] == pytest.approx(count, abs=2)
    assert 0 < head["loss"] < 0.2 and 50 < ventricular["held_out_se"] <= 100
    assert re.search(rf"beat +{head['loss']:.4f} +N +{normal['examples']} +4", capsys.readouterr().out)


class Frame(np.ndarray):
    """As much of a DataFrame as the import looks at."""


@pytest.mark.parametrize("given", ["named", "by former names", "in its order", "in the head's order"])
def test_columns_are_matched_by_name(given, beats):
    features, labels = beats
    order = np.random.default_rng(0).permutation(features.shape[1])
    estimator = make_pipeline(StandardScaler(), LogisticRegression()).fit(features[:, order], labels)
    wanted = estimator.predict(features[:, order])
    estimator[0].feature_names_in_ = names = np.array(MODEL.columns("beat"), object)[order]
    if given == "by former names":
        names[names == "timing.deviation"] = "timing.surprise"
    rows = features if given == "in the head's order" else features[:, order].view(Frame)
    if given == "named":
        rows.columns = names
    network = cardiolet.with_estimator(MODEL, "beat", estimator, rows).networks["beat"]
    assert np.array_equal(np.array(["N", "V", "artifact"])[score(network, features).argmax(axis=1)], wanted)
    names[0] = "another"
    with pytest.raises(cardiolet.CardioletError, match="has the column 'another'"):
        cardiolet.with_estimator(MODEL, "beat", estimator, rows)


def test_a_scaler_left_outside_and_too_few_rows_are_refused():
    output = monitor.run(MODEL, ECG)
    features, labels = output["qrs.features"].values, output["qrs"].values[:, 0].astype(int)
    scaled = StandardScaler().fit_transform(features)
    estimator = LogisticRegression().fit(scaled, labels)
    for rows, cause in (
        (scaled, "rows are standardised"),
        (features, "only on standardised"),
        (features[:9], "too few"),
    ):
        with pytest.raises(cardiolet.CardioletError, match=cause):
            cardiolet.with_estimator(MODEL, "qrs", estimator, rows)
