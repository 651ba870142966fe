import numpy as np
import pytest
import sleepecg
import wfdb

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.model import load_recipe, shipped_recipes
from cardiolet.records.physionet import splits
from cardiolet.records.physionet.databases import DATABASES
from cardiolet.records.physionet.locating import require_records
from cardiolet.records.signals import resampling
from cardiolet_firmware.layout import INVALID


def tone(frequency_hz, fs_hz, seconds=10):
    return 1000 * np.sin(2 * np.pi * frequency_hz * np.arange(round(seconds * fs_hz)) / fs_hz)


@pytest.mark.parametrize("fs_hz", [100, 128, 250, 360, 512.414, 1000, 8000])
def test_resampling_keeps_time_and_size(fs_hz):
    samples = records.to_samples(tone(31, fs_hz, 60), fs_hz)
    error = (samples - tone(31, 360, 60))[100:-100]
    assert np.abs(error - error.mean()).max() < 5


@pytest.mark.parametrize(("frequency_hz", "fs_hz"), [(185, 500), (350, 1000), (710, 2000)])
def test_resampling_does_not_alias(frequency_hz, fs_hz):
    assert np.ptp(records.to_samples(tone(frequency_hz, fs_hz), fs_hz)[100:-100]) <= 4


@pytest.mark.parametrize("fs_hz", [128, 250, 360, 512.5])
def test_gaps_stay_gaps_and_rails_stay_constant(fs_hz):
    signal = tone(5, fs_hz)
    signal[round(2 * fs_hz) : round(4 * fs_hz)] = np.nan
    signal[round(6 * fs_hz) : round(8 * fs_hz)] = 4321.5
    samples = records.to_samples(signal, fs_hz)
    assert np.flatnonzero(samples == INVALID)[[0, -1]] == pytest.approx([720, 1439], abs=2)
    assert np.ptp(samples[6 * 360 + 50 : 8 * 360 - 50]) == 0


def test_pieces_join_without_a_seam(monkeypatch):
    whole = records.to_samples(tone(7, 250), 250)
    monkeypatch.setattr(resampling, "PIECE_VALUES", 333)
    assert np.array_equal(records.to_samples(tone(7, 250), 250), whole)


def test_extremes_clip_and_never_look_like_gaps():
    samples = records.to_samples(np.array([0, 0, 0, -1e9, 1e9, np.inf]), 360)
    assert samples.tolist() == [0, 0, 0, -32767, 32767, INVALID]


def test_the_excerpt_is_sleepecgs():
    signal_mv, fs_hz = sleepecg.get_toy_ecg()
    assert np.array_equal(records.excerpt().samples, records.to_samples(signal_mv * 1000, fs_hz))


def test_a_span_reads_the_same_from_an_excerpt_as_from_the_whole(tmp_path):
    for name, count in (("whole", 20000), ("part", 12800)):
        records.excerpt().samples[:count].tofile(tmp_path / f"{name}.dat")
        (tmp_path / f"{name}.hea").write_text(f"{name} 1 128 {count}\n{name}.dat 16 1000 16 0 0 0 0 ECG1\n")
    whole, part = (records.read(name, tmp_path, span_s=(10, 100)) for name in ("whole", "part"))
    assert np.array_equal(whole.samples, part.samples)
    assert (part.start_s, part.duration_s, len(part.between(5, 12))) == (10, 90, 720)


def test_missing_data_names_the_command(tmp_path):
    with pytest.raises(CardioletError, match=r"`cardiolet data get mitdb --data "):
        records.read("mitdb/100", tmp_path)
    with pytest.raises(CardioletError, match=r"3 more .* get vfdb svdb svdb/803 --data"):
        require_records(["vfdb/418", "vfdb/419", "svdb/800", "svdb/803"], tmp_path)


def test_data_get_covers_every_shipped_recipe():
    fetched = {f"{key}/{record}" for key, database in DATABASES.items() for record in database.records}
    for name in shipped_recipes():
        recipe = load_recipe(name)
        assert recipe.records <= fetched
        for source in (source for head in recipe.heads.values() for source in head.data if not source.label):
            assert {source.annotations, source.beats} - {None} <= set(DATABASES[source.database].extensions)


def test_folds_hold_each_record_once():
    folds = splits.folds(splits.DS1)
    assert sorted(name for fold in folds for name in fold) == sorted(splits.DS1)
    assert [len(fold) for fold in folds] == [5, 5, 4, 4, 4]


def test_an_annotation_file_cut_short_is_refused(tmp_path):
    (tmp_path / "r.hea").write_text("r 0 360 36000\n")
    wfdb.wrann("r", "atr", np.arange(1, 100) * 300, ["N"] * 99, write_dir=str(tmp_path))
    assert len(records.read_annotations("r", tmp_path).beat_times_s) == 99
    (tmp_path / "r.atr").write_bytes((tmp_path / "r.atr").read_bytes()[:100])
    with pytest.raises(CardioletError, match="cut short"):
        records.read_annotations("r", tmp_path)


def test_leads(physionet):
    assert records.lead_names("mitdb/114", physionet) == ["V5", "MLII"]
    leads = [
        records.read("mitdb/114", physionet, lead=lead, span_s=(0, 5)).lead for lead in (None, "mlii", "1")
    ]
    assert leads == ["V5", "MLII", "MLII"]


def test_rhythm_names_and_brackets(physionet):
    def names(record):
        return [name for *_, name in records.read_annotations(record, physionet).rhythms]

    assert names("cudb/cu09") == ["?", "AFIB", "N", "AFIB", "N", "VF", "?", "N", "AFIB"]
    assert "VF" not in names("mitdb/207")
    assert len(records.read_annotations("mitdb/207", physionet).spans("VFL")) == 6
    assert not {"VFIB", "NSR"} & {
        name for record in DATABASES["vfdb"].records for name in names(f"vfdb/{record}")
    }
    assert len(records.read_annotations("cudb/cu02", physionet).unreadable) == 6


def test_a_bracket_that_never_closes_runs_to_the_end(tmp_path):
    (tmp_path / "r.hea").write_text("r 0 250 2500\n")
    wfdb.wrann("r", "atr", np.array([250, 1000]), ["N", "["], write_dir=str(tmp_path))
    assert records.read_annotations("r", tmp_path).rhythms == [(0, 4, "?"), (4, 10, "VF")]


def test_annotations_without_signals(physionet):
    assert len(records.read_annotations("afdb/04015", physionet, "qrs").beat_times_s) == 44005
    assert records.read_annotations("afdb/00735", physionet).spans("AFIB") == [(3531.436, 3795.504)]


def test_clipped_samples_are_a_rail_not_a_gap(physionet):
    marked = np.isnan(wfdb.rdrecord(str(physionet / "cudb/cu09")).p_signal).sum()
    assert (records.read("cudb/cu09", physionet).samples == INVALID).sum() < marked / 20
