"""The published methods beside their papers."""

import json
from dataclasses import replace

import numpy as np
import pytest

from cardiolet import records
from cardiolet.cli import main
from cardiolet.jobs.budget import budget
from cardiolet.jobs.reproduce import METHODS, arumugam, azzawi, deepa, himabindu, ordinary
from cardiolet.jobs.reproduce.delineation import delineation_errors
from cardiolet.jobs.reproduce.trials import Bench, Windows, draw
from cardiolet.model import load_model
from cardiolet.reports.reproduction_page import _time_frequency

pytestmark = pytest.mark.slow


def bench_of(recipe, name):
    model = load_model(recipe)
    return Bench(model, name, model.recipe.heads[name])


def windows_of(classes, names, ends_s=None):
    features = np.arange(len(classes), dtype=float)[:, None]
    ends_s = np.zeros(len(classes)) if ends_s is None else np.array(ends_s)
    return Windows(features, features, np.array(classes), np.array(names), ends_s)


@pytest.mark.parametrize(
    ("recipe", "name", "sizes"),
    [
        ("arumugam2009", "ventricular", [7, 6, 3]),
        ("deepa", "tachycardia", [2, 4, 1]),
        ("azzawi2013", "rhythm", [71, 20, 10, 5]),
    ],
)
def test_the_networks_have_the_published_shape(recipe, name, sizes):
    network = load_model(recipe).networks[name]
    *published, _ = network.layers  # the last only finds the nearest code
    assert [len(network.means), *(len(layer.biases) for layer in published)] == sizes
    assert network.activation == "sigmoid"


def test_our_measures_give_the_papers_figures_from_their_counts():
    measures = arumugam._measures(arumugam.PUBLISHED)
    assert (measures["mean Se"], measures["mean +P"]) == pytest.approx((95.56, 92.26), abs=0.005)
    assert deepa._measures(np.array([[9, 0], [2, 6]])) == pytest.approx(deepa.PUBLISHED, abs=0.05)
    counts = np.sum(list(himabindu.PUBLISHED.values()), axis=0)
    assert list(himabindu._measures(counts).values()) == pytest.approx([98.48, 97.21, 98.67], abs=0.005)


def test_a_draw_spreads_over_records_without_repeats():
    windows = windows_of([0] * 24 + [1] * 5, ["long"] * 20 + ["short"] * 4 + ["other"] * 5)
    drawn = draw(windows, 0, 10, np.random.default_rng(1))
    assert len(set(drawn)) == 10
    assert sorted(windows.records[drawn]) == ["long"] * 6 + ["short"] * 4


def test_arumugams_windows_do_not_overlap_and_take_vt_from_mitdb_alone():
    windows = windows_of([2, 2, 2, 0, 1, 2, 3], ["mitdb/1"] * 5 + ["vfdb/1"] * 2, [2, 3, 4, 6, 8, 2, 4])
    assert arumugam._papers_windows(windows, 2).floats[:, 0].tolist() == [0, 2, 6]


def test_no_fold_is_fitted_to_a_patient_that_it_answers_for(monkeypatch):
    def remembering(self, plans):
        for training, (test,), _ in plans:
            assert not set(training.records) & set(test.records)
            assert ("mitdb/201" in training.records) == ("mitdb/202" in training.records)
        return [[{"float": test.floats[:, 0]}] for _, (test,), _ in plans]

    monkeypatch.setattr(Bench, "trials", remembering)
    windows = windows_of([0] * 16, [f"mitdb/{number}" for number in range(200, 208)] * 2)
    (answers,) = bench_of("deepa", "tachycardia").by_patient([windows])
    assert answers["float"].tolist() == list(range(16))


def test_fixed_point_answers_come_from_the_fixed_point_features():
    table = deepa.subjects()
    crossed = Windows(table.floats, table.fixed[::-1], table.classes, table.records, table.ends_s)
    (answers,) = bench_of("deepa", "tachycardia").refitted(penalty=0).trial(table, [crossed], seed=1)
    assert answers["float"].tolist() == answers["fixed"][::-1].tolist() == table.classes.tolist()


@pytest.mark.parametrize("ratio_db", [5, 0])
def test_noise_is_added_at_the_stated_ratio(ratio_db):
    clean = records.excerpt().samples[:3600]
    noisy = azzawi.add_noise(np.random.default_rng(1).normal(size=9000), ratio_db, clean, "any")
    assert 10 * np.log10(clean.var() / (noisy - clean).var()) == pytest.approx(ratio_db, abs=0.01)


def test_both_arithmetics_see_the_same_windows_clean_or_disturbed(physionet):
    bench = bench_of("azzawi2013", "rhythm")
    source = bench.head.data[3]  # one record, and a span that does not start with it
    clean, inverted = bench.altered(features=("detail_mean",), data=(source,)).collect(
        physionet, [lambda samples, _: -samples]
    )
    assert len(clean.classes) == 22
    assert clean.fixed == pytest.approx(clean.floats, abs=0.002)
    assert inverted.fixed == pytest.approx(-clean.floats, abs=0.002)
    assert inverted.floats == pytest.approx(-clean.floats, abs=1e-6)


def test_the_delineation_is_near_ludbs(physionet):
    rows = {row[0]: row[1:] for row in delineation_errors(load_model("azzawi2013"), physionet).rows}
    for bound, most_ms in {"P onset": 10, "P offset": 10, "T onset": 20, "T offset": 15}.items():
        count, _, _, median_ms = rows[bound]
        assert count > 300
        assert median_ms < most_ms


def test_himabindus_threshold_finds_the_pvcs_of_record_221(physionet):
    _, found, missed, false = himabindu.count_beats(load_model("himabindu"), "mitdb/221", physionet, "fixed")
    assert found + missed == 396
    assert missed < 10 and false < 60


@pytest.mark.parametrize("recipe", METHODS)
def test_a_shipped_method_is_quiet_on_sinus_rhythm(recipe, physionet):
    assert ordinary.monitored(load_model(recipe), "mitdb/100", physionet).episodes == []


@pytest.mark.parametrize(
    ("recipe", "record", "kind"),
    [("arumugam2009", "cudb/cu01", "VF"), ("deepa", "mitdb/213", "TACHY"), ("azzawi2013", "mitdb/210", "AF")],
)
def test_a_shipped_method_raises_its_alarm_on_a_record_that_it_learnt(recipe, record, kind, physionet):
    episodes = ordinary.monitored(load_model(recipe), record, physionet).episodes
    assert sum(episode.end_s - episode.start_s for episode in episodes if episode.kind == kind) > 100


@pytest.mark.parametrize("recipe", METHODS)
def test_a_shipped_method_fits_the_smallest_board(recipe):
    excerpt = records.excerpt()
    checks = budget(load_model(recipe), "esp32c3", [replace(excerpt, samples=excerpt.samples[:7200])]).checks
    assert [check for check in checks if not check.passed] == []


def test_each_plot_shows_the_rhythm_in_its_title(physionet):
    for (_, name, start_s), rhythm in zip(arumugam.PLOTTED, ("N", "VT", "VFL", "VF"), strict=True):
        annotations = records.read_annotations(name, physionet)
        assert annotations.rhythm_between(start_s, start_s + arumugam.PLOTTED_S) == rhythm
    flutter = arumugam._scalogram(*arumugam.PLOTTED[2], physionet)
    assert 3 <= flutter.frequencies_hz[flutter.energy.mean(axis=1).argmax()] <= 5
    assert b"<svg" in _time_frequency(flutter).svg


def test_the_command_gives_json_and_a_page(physionet, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(himabindu, "PUBLISHED", {"mitdb/221": himabindu.PUBLISHED["mitdb/221"]})
    monkeypatch.setattr(himabindu, "UNSEEN", ("mitdb/123",))
    monkeypatch.setattr(ordinary, "RECORDS", ("mitdb/100",))
    page = tmp_path / "methods.html"
    assert main(["reproduce", "himabindu", "--json", "--report", str(page), "--data", str(physionet)]) == 0
    accuracy = json.loads(capsys.readouterr().out)["figures"][0]
    assert accuracy["published"] == pytest.approx(96.91, abs=0.005)
    assert accuracy["protocol"]["fixed"]["mean"] == pytest.approx(
        accuracy["protocol"]["float"]["mean"], abs=0.2
    )
    assert accuracy["unseen"].keys() == {"float", "fixed"}
    assert "Beats by record" in page.read_text()


@pytest.mark.parametrize(
    ("recipe", "message"), [("default", "choose from arumugam2009"), ("deepa", "data get")]
)
def test_an_unknown_method_or_missing_data_gets_one_line(recipe, message, tmp_path, capsys):
    assert main(["reproduce", recipe, "--data", str(tmp_path)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
