import json

import numpy as np
import pytest
import wfdb
from joblib import parallel_config

from cardiolet import records, training
from cardiolet.cli import main
from cardiolet.jobs import evaluate_folds, evaluate_plan
from cardiolet.jobs.analyze import analyze
from cardiolet.jobs.evaluate import evaluate
from cardiolet.model import load_model
from cardiolet.records.physionet.splits import DS2
from cardiolet.reports.evaluation_text import evaluation_tables, evaluation_text
from cardiolet.scoring.peers import OSEA

pytestmark = pytest.mark.slow

MODEL = load_model()


@pytest.fixture(scope="module")
def write_record():
    """A minute of the excerpt, annotated with the model's own beats, less one and plus two."""
    samples = records.excerpt().samples[: 60 * 360]
    found = analyze(records.Recording("", "", 360, "uV", True, samples), MODEL).labelled_times
    between = [((found[n][0] + found[n + 1][0]) / 2, "N") for n in (20, 40)]
    times_s, labels = zip(*sorted([*found[:60], *found[61:], *between]), strict=True)

    def write(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        samples.tofile(path.with_suffix(".dat"))
        path.with_suffix(".hea").write_text(
            f"{path.name} 1 360 {len(samples)}\n{path.name}.dat 16 1000 16 0 0 0 0 II\n"
        )
        marks = np.rint(np.array([0, *times_s]) * 360).astype(int)
        notes = ["(N", *[""] * len(labels)]
        wfdb.wrann(path.name, "atr", marks, ["+", *labels], aux_note=notes, write_dir=str(path.parent))
        return len(labels)

    return write


def test_a_folder_of_a_users_records(write_record, tmp_path, capsys):
    count = write_record(tmp_path / "a")
    write_record(tmp_path / "b")
    assert main(["evaluate", str(tmp_path), "--start", "0", "--json"]) == 0
    first, _, pool, *shock = map(json.loads, capsys.readouterr().out.splitlines())
    assert (first["record"], first["trained_on"]) == (str(tmp_path / "a"), False)
    assert [first["qrs"][key] for key in ("reference", "found", "detected")] == [count, count - 2, count - 1]
    assert (pool["pool"], pool["qrs"]["found"], pool["osea_quoted"]) == ("all", 2 * (count - 2), None)
    assert {peer: score["se"] > 90 for peer, score in pool["peers"].items()} == {
        "XQRS": True,
        "sleepecg": True,
    }
    assert {row["shock_class"]: row["windows"] for row in shock if "shock_class" in row}["sinus"] == 14


def test_a_record_shorter_than_the_learning_period_says_so(write_record, tmp_path):
    write_record(tmp_path / "a")
    assert "--start" in evaluation_text(evaluate([str(tmp_path / "a")], MODEL))


def test_training_patients_are_marked_however_they_are_named(write_record, tmp_path):
    for name in ("mitdb/208", "mitdb/202"):
        write_record(tmp_path / name)
    evaluation = evaluate(
        [str(tmp_path / "mitdb/208.hea"), "mitdb/202"], MODEL, tmp_path, start_s=0, peers=False
    )
    assert [score.trained_on for score in evaluation.records] == [True, True]
    assert "mitdb/202 *" in evaluation_text(evaluation)


def test_osea_is_quoted_only_for_a_whole_database_scored_as_it_was(write_record, tmp_path, monkeypatch):
    for name in evaluate_plan.POOLS["nstdb"]:
        write_record(tmp_path / name)
    monkeypatch.setattr("cardiolet.jobs.evaluate.LEARNING_S", 0)
    with parallel_config("sequential"):
        whole, later = (
            evaluate(["nstdb"], MODEL, tmp_path, start_s=start_s, peers=False) for start_s in (0, 9)
        )
    assert "OSEA (quoted)" in evaluation_text(whole)
    assert [pool.osea for pool in whole.pools + later.pools] == [OSEA["nstdb"], None]


def test_the_protocol_scores_no_patient_with_a_model_that_saw_them(physionet):
    items = evaluate_plan.plan([], physionet)
    keys = [item.key for item in items]
    placed = zip(keys, evaluate_folds.fold_numbers(MODEL, items), strict=True)
    numbers = {key: number for key, (_, number) in placed if number is not None}
    assert len(keys) == 48 + 56 + 4 + 18 + 22 + 35 + 3 + 99 + 375 + 2999 + 10
    assert set(keys) & set(MODEL.records) - set(evaluate_plan.NOISE) <= set(numbers)
    assert not set(numbers) & set(DS2)
    assert numbers["nstdb/118e06"] == numbers["mitdb/118"]
    assert numbers["challenge-2015/a372s"] == numbers["challenge-2015/v371l"]
    assert {numbers[key] for key in keys if key.startswith("vfdb")} == set(range(5))


def test_folds_are_trained_without_the_patient_and_only_once(write_record, tmp_path, monkeypatch):
    """Training is replaced: this is about which model scores which record."""
    for name in ("mitdb/118", "nstdb/118e06"):
        write_record(tmp_path / name)
    asked = []

    def train_folds(recipe, data, held_out, bases):
        asked.extend(held_out)
        return [MODEL.model_copy(update={"records": sorted(recipe.records - fold)}) for fold in held_out]

    monkeypatch.setattr(training, "train_folds", train_folds)
    monkeypatch.setattr(evaluate_folds, "require_records", lambda names, data: None)
    monkeypatch.setattr(evaluate_folds, "user_cache_path", lambda name: tmp_path / "cache")
    for _ in range(2):
        evaluation = evaluate(["mitdb/118", "nstdb/118e06"], MODEL, tmp_path, peers=False, folds=True)
        assert [(score.fold is None, score.trained_on) for score in evaluation.records] == [
            (False, False)
        ] * 2
    [held_out] = asked
    assert "mitdb/118" in held_out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "data get mitdb svdb nstdb nsrdb vfdb cudb afpdb challenge-2015 challenge-2017 aami-ec13"),
        (["vfdb"], "data get vfdb --data"),
        (["a", "--annotator", "ref"], "no annotation file"),
    ],
)
def test_what_is_missing_is_named_before_any_work(write_record, tmp_path, capsys, words, cause):
    write_record(tmp_path / "a")
    assert main(["evaluate", *words, "--data", str(tmp_path)]) == 2
    assert cause in capsys.readouterr().err


def test_real_fibrillation_fills_the_shock_and_episode_tables(physionet):
    evaluation = evaluate(["cudb/cu01"], MODEL, physionet)
    rows = {row.name: row for row in evaluation.shock}
    assert (rows["coarse VF"].windows, rows["other"].windows) == (36, 26)
    assert rows["coarse VF"].percent > 90
    assert evaluation.pools[0].episodes["shock in VF"].episodes.found == 1
    assert evaluation.records[0].beats is None


def test_one_patient_meets_no_goal_and_marks_no_beats_of_another(physionet):
    evaluation = evaluate(["mitdb/100", "cudb/cu01"], MODEL, physionet, peers=False)
    coarse = next(row for row in evaluation.shock if row.name == "coarse VF")
    assert (coarse.patients, coarse.percent > 90, coarse.lower_limit > 87, coarse.met) == (
        1,
        True,
        True,
        None,
    )
    tables = {table.title.split()[0]: table.text() for table in evaluation_tables(evaluation)}
    assert "*" not in tables["Beats,"]
    assert "*" in tables["Shock"]
    assert "too few patients" in tables["Shock"]


def test_the_bench_waveforms_and_the_challenges_need_no_annotations(physionet):
    names = ["aami-ec13", "challenge-2015/v131l", "challenge-2017/A00/A00004"]
    evaluation = evaluate(names, MODEL, physionet)
    assert [test.passed for score in evaluation.records for test in score.bench_tests] == [True] * 16
    assert [score.label for score in evaluation.records[-2:]] == ["true Ventricular_Tachycardia", "AF"]
    figures = {figure.name: figure.percent for figure in evaluation.challenges}
    assert (figures["score"], figures["AF F1"]) == (100, 100)
