"""Label files as people save them, and the line that each mistake gets."""

import edfio
import numpy as np
import pytest

from cardiolet.errors import CardioletError
from cardiolet.records.labels.checking import Vocabulary
from cardiolet.records.labels.labelled import Labelled

VOCABULARY = Vocabulary(("none", "BIGEMINY", "Slow_VT"), ("N", "V", "paced"))
PLAIN = "start_s,end_s,label\n10.5,20,BIGEMINY\n70,80.25,Slow_VT\n"


@pytest.fixture
def annotations(tmp_path):
    np.save(tmp_path / "bed.npy", np.sin(np.arange(25_000) / 9))

    def read(content, **keys):
        (tmp_path / "bed-labels.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        labelled = Labelled(str(tmp_path / "bed.npy"), fs=250, unit="mV", **keys)
        return labelled.annotations(labelled.read(None), VOCABULARY, None)

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace("\n", "\r"),
        "sep=;\nWard 3;;\n\nStart (s);End (s);Label;Who\n10,5;20;bigeminy;me\n;;\n70;80,25; slow VT ;\n",
        'label,"end time","start time"\n"Slow-VT","80,25",70\nBIGEMINY,20,"10,5"\n',
        "onset\tduration\tdescription\n10.5\t9.5\tBIGEMINY\n70\t10.25\tSlow_VT\n",
        "10.5\t20\tBIGEMINY\n70\t80.25\tSlow_VT\n",
        "#start end label\n10.5 20 BIGEMINY\n# a note\n70 80.25 Slow_VT\n",
        "start,end,label\n0:10.5,00:00:20,BIGEMINY\n1:10,1:20.25,Slow_VT\n",
        "start_ms,end_ms,label\n10500,20000,BIGEMINY\n70000,80250,Slow_VT\n",
        "startSample,endSample,rhythm\n2625,5000,(BIGEMINY\n17500,20062.5,Slow_VT\n",
        "record,start_s,end_s,label\nbed.npy,10.5 s,20 s,BIGEMINY\ncot,12,30,VF\nbed,70,80.25,Slow_VT\n",
        "start,end,label\nms,[Samples],-\n10500,5000,BIGEMINY\n70000,20062.5,Slow_VT\n",
        "start_s,end,label\n(s),mm:ss\n10.5,0:20,BIGEMINY\n70,1:20.25,Slow_VT\n",
        f"```csv\n{PLAIN}```\n",
        "```\n10.5\t20\tBIGEMINY\n70\t80.25\tSlow_VT\n```\n",
        "| start | end | label |\n|---:| --- |:---|\n| 10.5 | 20 | BIGEMINY |\n| 70 | 80.25 | Slow_VT |\n",
        "event_start,event_end,event_type\n10.5,20,BIGEMINY\n70,80.25,Slow_VT\n",
        "start (mins),end (msec),label\n0.175,20000,BIGEMINY\n70 s,80250,Slow_VT\n",
        PLAIN.replace("70", "\uff17\uff10").replace("VT", "\uff36\uff34"),
    ],
    ids=range(21),
)
def test_stretches_however_they_are_saved(content, annotations):
    labelled = [each for each in annotations(content).rhythms if each[2] != "none"]
    assert labelled == [(10.5, 20, "BIGEMINY"), (70, 80.25, "Slow_VT")]


def test_rows_go_on_past_those_searched_for_a_header(annotations):
    rows = "".join(f"{number / 20},N\n" for number in range(1500))
    for header in ("time_s,label\n", ""):
        assert annotations(header + rows).beat_times_s.tolist() == [number / 20 for number in range(1500)]


def test_hours_are_not_taken_for_seconds(annotations):
    assert annotations("start_h,end (hours),label\n0.01,0.02,VF\n").spans("VF") == [(36, 72)]
    assert annotations("start,end (hh:mm),label\n0:01,0:01,VF\n").spans("VF") == [(1, 60)]


def test_units_that_contradict_the_header_are_refused(annotations):
    with pytest.raises(CardioletError, match=r"bed-labels\.csv: row 2 gives the end in ms"):
        annotations("start_s,end_s,label\ns,ms\n1,2,VF\n")


def test_beats_and_labels_to_ignore(annotations):
    found = annotations("time_s,label\n2,Paced\n1,N\n3,a\n4,cough\n", ignore=("Cough",))
    assert (found.beat_times_s.tolist(), found.beat_symbols.tolist()) == ([1, 2, 3], ["N", "paced", "a"])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("15,30,Slow_VT", "row 4: it overlaps row 2"),
        ("90,120,BIGEMINY", "row 4: 120 s is past the end of the recording, at 100 s"),
        ("90,95,BIGEMNY", "row 4: unknown label 'BIGEMNY' for a stretch; choose from none, BIGEMINY"),
        ("95,90,BIGEMINY", "row 4: it ends at 90 s, before"),
        ("-1,5,BIGEMINY", "row 4: the start '-1' is no time"),
        ("90,,BIGEMINY", "row 4: the end '' is no time"),
        ("#VALUE!,95,BIGEMINY", "row 4: the start '#VALUE!' is no time"),
        ("90,95", "row 4: it has no label"),
    ],
)
def test_a_mistake_names_the_file_and_the_row(row, cause, annotations):
    with pytest.raises(CardioletError, match=f"bed-labels.csv, {cause}"):
        annotations(PLAIN + row)


@pytest.mark.parametrize("content", ["", "a,b\n", b"PK\x03\x04", "record,time,label\ncot,1,N"])
def test_a_file_of_no_labels_is_refused(content, annotations):
    with pytest.raises(CardioletError, match=r"bed-labels\.csv: "):
        annotations(content)


def test_an_edf_file_brings_its_own(tmp_path):
    notes = [(0, None, "Recording starts"), (3, 4, "Bigeminy"), (9, None, "V")]
    signal = edfio.EdfSignal(np.sin(np.arange(5000) / 9), 250, label="ECG", physical_dimension="mV")
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(*each) for each in notes]).write(
        tmp_path / "bed.edf"
    )
    labelled = Labelled(str(tmp_path / "bed.edf"))
    found = labelled.annotations(labelled.read(None), VOCABULARY, None)
    assert (found.spans("BIGEMINY"), found.beat_times_s.tolist()) == ([(3, 7)], [9])
    with pytest.raises(CardioletError, match=r"bed\.edf, annotation 2: unknown label"):
        labelled.annotations(labelled.read(None), Vocabulary(), None)
