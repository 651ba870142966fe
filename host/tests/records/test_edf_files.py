"""EDF files must read as the clean signal does, or be refused with the cause."""

import edfio
import pytest

from cardiolet.errors import CardioletError
from cardiolet.records import read

from .clean_signal import assert_clean, assert_same_beats, at


def write_edf(folder, annotations=None):
    def signal(values, fs_hz, label, unit):
        return edfio.EdfSignal(values, fs_hz, label=label, physical_dimension=unit)

    signals = [
        signal(at(100)[1][::-1], 100, "EEG Fpz-Cz", "uV"),
        signal(at(256)[1] / 1000, 256, "ECG II", "mV"),
        signal(at(10)[1], 10, "Resp", ""),
    ]
    edfio.Edf(signals, patient=edfio.Patient(name="Erika_Mustermann"), annotations=annotations).write(
        folder / "r.edf"
    )
    return folder / "r.edf"


@pytest.mark.parametrize("annotations", [None, [edfio.EdfAnnotation(1, None, "Lights off")]])
def test_edf(tmp_path, annotations):
    recording = read(str(write_edf(tmp_path, annotations)))
    assert (recording.lead, recording.fs_hz, recording.unit, recording.notes) == ("ECG II", 256, "mV", ())
    assert_clean(recording)
    assert_same_beats(recording)


def test_edf_cut_short_or_damaged(tmp_path):
    path = write_edf(tmp_path)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    assert "holds 19.0 s" in read(str(path)).notes[0]
    path.write_bytes(whole[:300])
    with pytest.raises(CardioletError, match="damaged"):
        read(str(path))
