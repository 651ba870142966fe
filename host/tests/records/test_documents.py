"""JSON, HL7 aECG, workbooks and lists in a cell read as the clean signal does. Other structures are named."""

import gzip
import json
import zipfile
from datetime import UTC, datetime, timedelta

import numpy as np
import openpyxl
import pytest
from scipy.io import savemat

from cardiolet.errors import CardioletError
from cardiolet.records import read
from cardiolet.records.signals import unpacking

from .clean_signal import assert_clean, at, lines
from .text_layouts import PATIENT, save, table

TIMES_S, VALUES = at(125)
UV, MV = np.rint(VALUES).astype(int).tolist(), np.round(VALUES / 1000, 3).tolist()
MS, OTHER = np.rint(1000 * TIMES_S).astype(int).tolist(), UV[::-1]
START = datetime(2024, 3, 1, 9, 41)
EPOCH_MS = int(START.replace(tzinfo=UTC).timestamp() * 1000)
TWELVE = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
PERSON = {"name": "Erika Mustermann", "birthDate": "1961-08-12T04:00:00"}


def rows(**columns):
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def packets(size):
    return [(MS[first], UV[first : first + size]) for first in range(0, len(UV), size)]


def dated():
    return [START + timedelta(milliseconds=each) for each in MS]


# name: the document, then the lead and whether the gain is known
JSONS = {
    "twelve leads": (
        {"signal": {"leads": dict.fromkeys(TWELVE, OTHER) | {"II": UV}, "sampleRate": 125}},
        "II",
        False,
    ),
    "a header": (
        {**PERSON, "meta": {"sampling_frequency_hz": 125.0, "units": "mV"}, "data": MV},
        "data",
        True,
    ),
    "a rate with its unit": ({"fs": "0.125 kHz", "rate": 140, "ecg_uv": UV}, "ecg_uv", True),
    "a rate as an object": ({"samplingRate": {"value": 125, "unit": "Hz"}, "ecg": UV}, "ecg", False),
    "a period": ({"sample_interval_ms": 8, "values": list(map(str, UV))}, "values", False),
    "an unexplained gain": ({"fs": 125, "unit": "uV", "gain": 4, "ecg": [4 * v for v in UV]}, "ecg", False),
    "channels": (
        {
            "channels": [
                {"name": "Resp", "fs": 500, "samples": OTHER * 4},
                {"name": "Lead I", "fs": 125, "unit": "uV", "samples": UV},
            ]
        },
        "Lead I",
        True,
    ),
    "sensors": (
        {"acc": {"rate": 200, "x": OTHER}, "ecg": {"rate": 125, "samples": UV, "rr": [800] * 50}},
        "ecg",
        False,
    ),
    "another sensor's rate": ({"fs": 125, "filter": {"frequency": 150}, "ecg": UV}, "ecg", False),
    "a median beat first": ({"fs": 125, "median": {"I": UV[:100]}, "rhythm": {"I": UV}}, "I", False),
    "a matrix": (
        {"fs": 125, "sig_name": ["ABP", "V5"], "units": ["mmHg", "mV"], "p_signal": [OTHER, MV]},
        "V5",
        True,
    ),
    "a matrix of rows": (
        {"columns": ["t_ms", "pleth", "ecg"], "data": list(zip(MS, OTHER, UV, strict=True))},
        "ecg",
        False,
    ),
    "pairs": (list(zip(MS, UV, strict=True)), "signal 1", False),
    "a list of times": ({"time": TIMES_S.tolist(), "voltage": MV}, "voltage", False),
    "rows": (rows(timestamp=[EPOCH_MS + each for each in MS], hr=[72] * len(UV), value=UV), "value", False),
    "rows with dates": (
        {"readings": rows(time=[each.isoformat() for each in dated()], ecg=MV, unit=["mV"] * len(UV))},
        "ecg",
        True,
    ),
    "rows of two kinds": (
        [
            row
            for pair in zip(rows(t=MS, v=OTHER), rows(t=MS, v=UV), strict=True)
            for row in ({"type": "acc", **pair[0]}, {"type": "ecg", **pair[1]})
        ],
        "ecg",
        False,
    ),
    "rows of two leads": (
        {"leads": ["I", "V1"], "data": rows(t=MS, values=list(zip(UV, OTHER, strict=True)))},
        "I",
        False,
    ),
    "pandas": ({"time": dict(enumerate(MS)), "ecg": dict(enumerate(UV))}, "ecg", False),
    "packets": (
        {"data": [{"ecg": {"Timestamp": ms, "Samples": uv}} for ms, uv in packets(16)]},
        "ecg",
        False,
    ),
    "long packets": ([{"ts": ms, "fs": 125, "ecg": uv} for ms, uv in packets(250)], "ecg", False),
    "packets of rows": (
        [{"samples": rows(timeStamp=MS[n : n + 73], voltage=UV[n : n + 73])} for n in range(0, len(UV), 73)],
        "voltage",
        False,
    ),
    "bare packets": ({"fs": 125, "ecg": [uv for _, uv in packets(8)]}, "ecg", False),
    "the ECG's own rate": ({"fs": 500, "ppg": OTHER * 4, "fs_ecg": 125, "ecg": UV}, "ecg", False),
    "fhir": (
        {"valueSampledData": {"period": 8, "dimensions": 1, "data": " ".join(map(str, UV))}},
        "valueSampledData",
        False,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", JSONS)
def test_json_layouts(name, tmp_path):
    document, lead, gain_known = JSONS[name]
    recording = read(save(tmp_path, json.dumps(document, indent=1)))
    assert (recording.lead, recording.fs_hz, recording.gain_known) == (lead, 125, gain_known)
    assert not any(word in repr(recording) for word in PATIENT)
    assert_clean(recording)


def test_json_lines_may_have_boot_text_a_header_a_gap_and_a_torn_end(tmp_path):
    log = list(map(json.dumps, rows(ms=MS, ecg=UV)))
    del log[1250:1500]
    recording = read(save(tmp_path, lines("ready", '{"unit": "uV"}', log, '{"ms": 4')))
    assert recording.gain_known
    assert "skipped 2 " in recording.notes[0]
    assert_clean(recording, [(10, 12)])


def test_indented_documents_may_follow_one_another(tmp_path):
    log = [json.dumps({"ts": ms, "ecg": uv, "unit": "mcV"}, indent=1) for ms, uv in packets(25)]
    assert_clean(recording := read(save(tmp_path, "".join(log))))
    assert recording.gain_known


def test_null_is_a_gap_and_json_may_be_gzipped_or_head_a_table(tmp_path):
    path = tmp_path / "a.json.gz"
    path.write_bytes(gzip.compress(json.dumps(UV[:1250] + [None] * 250 + UV[1500:]).encode("utf-16")))
    assert_clean(read(path, fs=125), [(10, 12)])
    assert_clean(read(save(tmp_path, lines('{"fs": 125}', map(str, UV)))))


def test_each_of_several_recordings_keeps_its_own_rate_and_start(tmp_path):
    readings = [
        {"startTime": "2024-03-01T09:41:00.000", "samplingFrequencyHz": "125", "waveformSamples": UV},
        {"startTime": "2024-04-02T10:00:00.000", "samplingFrequencyHz": "250", "waveformSamples": OTHER},
    ]
    path = save(tmp_path, json.dumps({"ecgReadings": readings}))
    assert (read(path).began, read(path).fs_hz) == (START, 125)
    assert "--lead picks another: 1 (" in read(path).notes[0]
    assert (read(path, lead=1).began, read(path, lead=1).fs_hz) == (datetime(2024, 4, 2, 10), 250)


def aecg_series(kind, time, **leads):
    sequences = [time] + [
        f'<code code="MDC_ECG_LEAD_{name}"/><value><origin value="1" unit="mV"/>'
        f'<scale value="0.002" unit="mV"/><digits>{lines(str(v // 2) for v in values)}</digits></value>'
        for name, values in leads.items()
    ]
    parts = "".join(f"<component><sequence>{each}</sequence></component>" for each in sequences)
    return f'<component><series><code code="{kind}"/><component><sequenceSet>{parts}</sequenceSet></component></series></component>'  # noqa: E501


def aecg(*series, start='<?xml version="1.0" encoding="ISO-8859-1"?>\n<!-- made up -->'):
    return (
        f'{start}<AnnotatedECG xmlns="urn:hl7-org:v3"><effectiveTime><low value="20240301094058"/>'
        f'</effectiveTime><name>Erika Zo\u00eb</name><birthTime value="19610812040000"/>{"".join(series)}'
        "</AnnotatedECG>"
    )


RELATIVE = (
    '<code code="TIME_RELATIVE"/><value><head value="2" unit="s"/><increment value="8" unit="ms"/></value>'
)
ABSOLUTE = (
    '<code code="TIME_ABSOLUTE"/><value><head value="20240302100000.5"/><increment value="0.004"/></value>'
)


@pytest.mark.parametrize("prefix", ["", "v3:"])
def test_aecg(prefix, tmp_path):
    text = aecg(
        aecg_series("REPRESENTATIVE_BEAT", RELATIVE, I=OTHER * 2),
        aecg_series("RHYTHM", RELATIVE, I=UV, V1=OTHER),
        aecg_series("RHYTHM", ABSOLUTE, I=OTHER),
        start="",
    )
    if prefix:
        text = text.replace("<", "<v3:").replace("<v3:/", "</v3:").replace("xmlns", "xmlns:v3")
    recording = read(path := save(tmp_path, text, "cp1252"))
    assert (recording.lead, recording.fs_hz, recording.gain_known, recording.began) == ("I", 125, True, START)
    assert recording.notes == ("the file holds I more than once; --lead picks another: 2 (I #2)",)
    assert_clean(recording)
    later = read(path, lead=2)
    assert (later.fs_hz, later.began) == (250, datetime(2024, 3, 2, 10, 0, 0, 500_000))


@pytest.mark.parametrize("cell", ["[{}]", '"[{}]"', "[ {} ]"])
@pytest.mark.parametrize("between", [" ", "  ", ", "])
def test_fitbit(cell, between, tmp_path):
    row = f"0-0,Fri Mar 01 09:41:00 UTC 2024,NSR,140,{cell.format(between.join(map(str, UV)))}"
    path = save(tmp_path, lines("reading_id,reading_time,result,heart_rate,waveform_samples", row))
    assert_clean(recording := read(path, fs=125))
    assert recording.began == START.replace(tzinfo=UTC)
    with pytest.raises(CardioletError, match="give --fs"):
        read(path)


@pytest.mark.parametrize(
    "form", ["samples,fs\n[{}],125", 'fs, samples\n125, "[{}]"', "fs; samples\n125; [{}]"]
)
def test_a_list_may_stand_in_any_cell(form, tmp_path):
    assert_clean(read(save(tmp_path, form.format(" ".join(map(str, UV))))))


def workbook(folder, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, content in sheets.items():
        sheet = book.create_sheet(title)
        for row in content:
            sheet.append(row)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stamps", "began"),
    [
        (dated(), START),
        ([each.time() for each in dated()], datetime(1, 1, 1, 9, 41)),
        ([each - START for each in dated()], None),
    ],
)
def test_a_workbook_with_a_title_a_margin_and_times_as_cells(stamps, began, tmp_path):
    body = [(None, *row) for row in zip(stamps, MV, strict=True)]
    recording = read(workbook(tmp_path, Data=[["Erika Mustermann"], [], [None, "Time", "ECG (mV)"], *body]))
    assert (recording.lead, recording.fs_hz, recording.began) == ("ECG (mV)", 125, began)
    assert_clean(recording)


@pytest.mark.slow
def test_a_workbook_of_several_sheets(tmp_path):
    path = workbook(
        tmp_path,
        Info=[["Name", "Erika Mustermann"], ["Sampling rate", 125], ["Unit", "uV"]],
        Motion=[["x"], *zip(OTHER)],
        Rest=[["II"], *zip(UV)],
    )
    recording = read(path)
    assert recording.gain_known
    assert recording.notes[0].startswith("took the sheet Rest; ")
    assert_clean(recording)
    assert [read(path, lead=lead).lead for lead in ("motion", "Rest!II", "x")] == ["x", "II", "x"]


def test_one_list_for_several_stated_signals_is_noted(tmp_path):
    notes = read(save(tmp_path, json.dumps({"channels": 2, "data": UV + OTHER})), fs=125).notes
    assert "speaks of 2 signals" in notes[0]


@pytest.mark.parametrize(
    "form",
    [
        ("[\n", "{},\n", "]\n"),
        ("[\n", "{}, ", "\n]\n"),
        ("int ecg[5000] = {\n", "  {},\n", "};\n"),
        ("int ecg[] = {\n", "{},", "\n};\n"),
        ("", "- {}\n", ""),
        ("fs: 125\necg:\n", "  - {}\n", ""),
    ],
)
def test_a_lone_list_is_a_column_in_any_language(form, tmp_path):
    before, item, after = form
    assert_clean(read(save(tmp_path, before + "".join(table(item, UV)) + after), fs=125))


COLUMN = lines(map(str, UV))
REFUSALS = {
    "GE MUSE": f'<?xml version="1.0"?>\n<!DOCTYPE RestingECG SYSTEM "r.dtd">\n<RestingECG>\n{COLUMN}',
    "Philips": f'<restingecgdata xmlns="urn:a">\n{COLUMN}</restingecgdata>',
    "XML, and not HL7": f"<ecg>\n<lead>\n{COLUMN}</lead></ecg>",
    "HTML": f"<!DOCTYPE html>\n<pre>\n{COLUMN}</pre>",
    "is YAML;": lines("fs: 125", "I:", table("  - {}", UV), "II:", table("  - {}", OTHER)),
    "is YAML; ": lines(table("- t: {}\n  ecg: {}", MS, UV)),
    "TOML or source": lines("I = [", table("{},", UV), "]", "II = [", table("{},", OTHER), "]"),
    "source code": lines("const int ecg[] = {", table("{0}, {0}, {0},", UV), "};"),
    "is YAML": lines("- - 0", table("  - {}", UV), "- - 0", table("  - {}", OTHER)),
    "other text around it": "// rows\n" + json.dumps(rows(t=MS, ecg=UV), indent=1),
    "one another down": "// leads\n" + json.dumps([UV, OTHER], indent=1),
    "other text before it": f"Export\n<ecg><a>\n{COLUMN}</a>\n<b>\n{COLUMN}</b></ecg>",
    "INI": f"[a]\n{COLUMN}[b]\n{COLUMN}",
    "RTF": "{\\rtf1\n" + COLUMN,
    "follow one another": lines("Lead I", map(str, UV), "Lead II", map(str, OTHER)),
    "SCP-ECG": "\x01\x02\x03\x04\0\0\x05\x06\0\0\x58\0\0\0\x14\x14SCPECG" + COLUMN,
    "is SCP": "\x01\x02\x03\x04\0\0\x05\x06\0\0\x58\0\0\0\x0a\x0a"
    + "\0" * 8
    + "\x58\0\0\0\x07\0\0\0"
    + COLUMN,
    "DICOM": "\0" * 128 + "DICM" + COLUMN,
    "JSON is damaged": json.dumps({"I": UV, "II": OTHER}, indent=1)[:-99],
    "cut short": lines('{"data": [', [f"{json.dumps(row)}," for row in rows(t=MS, v=UV)]),
    "no list of samples": json.dumps(PERSON),
    "nested too deeply": '{"a":' * 5000,
    "take turns": json.dumps({"period": 8, "dimensions": 2, "data": " ".join(map(str, UV))}),
    "take turns in": json.dumps({"channels": 2, "data": np.column_stack([UV, OTHER]).ravel().tolist()}),
    "turns in one": json.dumps({"leads": ["I", "II"], "data": np.column_stack([UV, OTHER]).ravel().tolist()}),
    "several signals could be": json.dumps({"a": UV, "b": OTHER}),
    "declares entities": aecg("&a;", start='<!DOCTYPE AnnotatedECG [<!ENTITY a "1 2 3">]>'),
    "no rhythm strip": aecg(),
    "aECG file is damaged": aecg(aecg_series("RHYTHM", RELATIVE, I=UV))[:-99],
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_what_is_no_table_is_never_read_as_one(cause, tmp_path):
    path = tmp_path / "a.gz"
    path.write_bytes(gzip.compress(REFUSALS[cause].encode(), 1))
    for name in (save(tmp_path, REFUSALS[cause]), path):
        with pytest.raises(CardioletError, match=cause) as refusal:
            read(name, fs=125)
        assert not any(word in str(refusal.value) for word in (*PATIENT, "\n"))


def test_no_archive_unpacks_past_the_limit(tmp_path, monkeypatch):
    flat = b"0\n" * 10**6
    (tmp_path / "a.gz").write_bytes(gzip.compress(flat) + gzip.compress(b"0\n"))  # its end says 2 bytes
    savemat(tmp_path / "a.mat", {"fs": 250, "ecg": np.zeros(250_000)}, do_compression=True)
    with zipfile.ZipFile(workbook(tmp_path, Data=zip(UV[:500])), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/more", flat)
    for name in ("a.gz", "a.mat", "a.xlsx"):
        assert read(tmp_path / name, fs=250, span_s=(0, 1)).duration_s == 1
        with monkeypatch.context() as patch, pytest.raises(CardioletError, match="unpacks to over 1 MB"):
            patch.setattr(unpacking, "ALWAYS_BYTES", 10**6)
            read(tmp_path / name, fs=250)
