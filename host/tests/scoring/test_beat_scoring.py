import csv
import shutil
from collections import Counter

import numpy as np
import pytest
import wfdb

from cardiolet.records import Annotations, read_annotations
from cardiolet.scoring.beats import BeatScore, score_beats
from cardiolet.scoring.peers import OSEA, peer_beats

COLUMNS = ("qrs_tp", "qrs_reference", "qrs_detected", "veb_tp", "veb_reference", "veb_detected")


def counts(score):
    return tuple(n for part in (score.qrs, score.veb) for n in (part.found, part.reference, part.detected))


@pytest.fixture(scope="module")
def bxb(peers):
    with (peers / "bxb.csv").open() as file:
        return {
            (f"{row['database']}/{row['record']}", row["detector"]): tuple(int(row[key]) for key in COLUMNS)
            for row in csv.DictReader(file)
        }


@pytest.mark.slow
def test_osea_scores_as_under_bxb_count_for_count(physionet, peers, bxb, tmp_path):
    total = BeatScore()
    files = sorted((peers / "osea-mitdb").glob("*.osea"))
    for file in files:
        shutil.copy(file, tmp_path)
        shutil.copy(physionet / "mitdb" / f"{file.stem}.hea", tmp_path)
        osea = read_annotations(str(tmp_path / file.stem), extension="osea")
        beats = zip(osea.beat_times_s, osea.beat_symbols, strict=True)
        score = score_beats(read_annotations(f"mitdb/{file.stem}", physionet), beats)
        assert counts(score) == bxb[f"mitdb/{file.stem}", "osea"], file.stem
        total += score
    assert len(files) == 48
    figures = (total.qrs.sensitivity, total.qrs.predictivity, total.veb.sensitivity, total.veb.predictivity)
    assert figures == pytest.approx(OSEA["mitdb"], abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("record", "peer"), [("mitdb/207", "sleepecg"), ("svdb/865", "sleepecg"), ("mitdb/207", "XQRS")]
)
def test_peers_run_here_score_as_under_bxb(physionet, bxb, record, peer):
    signal = wfdb.rdrecord(str(physionet / record), channels=[0])
    beats = peer_beats(peer, signal.p_signal[:, 0], signal.fs)
    assert counts(score_beats(read_annotations(record, physionet), beats)) == bxb[record, peer.lower()]


@pytest.mark.parametrize("peer", ["XQRS", "sleepecg"])
@pytest.mark.parametrize("signal", [np.zeros(3600), np.full(3600, np.nan), np.arange(5.0)])
def test_peers_find_nothing_in_nothing(peer, signal):
    assert peer_beats(peer, signal, 360) == []


def confusion(reference, detected, start_s=0, **more):
    times, symbols = zip(*reference, strict=True)
    annotations = Annotations(np.array(times), np.array(symbols), **more)
    return score_beats(annotations, detected, start_s)


def test_the_window_is_150_ms_inclusive():
    score = confusion([(1, "N"), (2, "N"), (3, "N")], [(1.15, "N"), (1.85, "N"), (3.153, "N")])
    assert score.confusion == Counter({("N", "N"): 2, ("N", "-"): 1, ("-", "N"): 1})


def test_fusion_paced_and_unknown_beats_called_v_count_neither_way():
    symbols = "VErF/fQNA"
    score = confusion(list(enumerate(symbols, 1)), [(second, "V") for second in range(1, 11)])
    assert counts(score) == (9, 9, 10, 3, 3, 6)


def test_bracketed_stretches_are_left_out():
    reference = [(1, "N"), (3, "N"), (5, "N")]
    score = confusion(reference, [(1, "N"), (2.5, "V"), (5, "N")], bracketed=[(2, 4)])
    assert score.confusion == Counter({("N", "N"): 2})


def test_pairs_that_straddle_the_start():
    assert counts(confusion([(10.02, "N"), (11, "N")], [(9.98, "N"), (11, "N")], 10))[:3] == (2, 2, 2)
    assert counts(confusion([(9.98, "N"), (11, "N")], [(10.02, "N"), (11, "N")], 10))[:3] == (1, 1, 1)


def test_no_detections_and_no_reference():
    score = confusion([(1, "V")], [])
    assert (score.qrs.sensitivity, score.qrs.predictivity) == (0, None)
    assert score_beats(Annotations(np.array([]), np.array([])), [(1, "N")], 0).qrs.false == 1
