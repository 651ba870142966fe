"""The wall clock at a file's start is as the file states it, and is never a birth date or a guess."""

from datetime import UTC, date, datetime, time, timedelta, timezone

import edfio
import pytest
import wfdb

from cardiolet.records import read

from .clean_signal import at, lines
from .text_layouts import apple, arduino, open_signals, physionet_csv, polar, save, table

TIMES_S, UV = (each[:1000] for each in at(250))
START, TIME_ALONE = datetime(2024, 3, 1, 9, 41), datetime(1, 1, 1, 9, 41)


def stamped(form, name="time", first=0, ticks=1):
    return lines(f"{name};ecg", table(form + ";{:.0f}", first + TIMES_S * ticks, UV))


def headed(*header):
    return lines(header, "# fs = 250", table("{:.0f}", UV))


TEXTS = {
    "apple": (apple, START.replace(tzinfo=timezone(timedelta(hours=1)))),
    "polar": (lambda: polar("logger"), datetime(2024, 3, 1, 23, 59, 45, 20_000)),
    "a packet's last row": (lambda: polar("blank stamps"), datetime(2024, 3, 1, 23, 59, 45)),
    "polar's own epoch": (lambda: polar("packets"), None),
    "opensignals": (
        lambda: open_signals().replace('"sensor"', '"date": "2024-3-1", "time": "9:41:0.0", "sensor"'),
        START,
    ),
    "elapsed": (physionet_csv, None),
    "elapsed hours": (lambda: stamped("00:00:{:06.3f}"), None),
    "millis": (lambda: arduino(start=1_709_286_060), None),
    "epoch": (lambda: stamped("{:.3f}", first=1_709_286_060), START.replace(tzinfo=UTC)),
    "epoch in ms": (
        lambda: stamped("{:.0f}", first=1_709_286_060_000, ticks=1000),
        START.replace(tzinfo=UTC),
    ),
    "a lead off at first": (
        lambda: lines("time,ecg", table("09:41:{:06.3f},{}", TIMES_S, ["! lead off"] * 250 + list(UV[250:]))),
        TIME_ALONE,
    ),
    "time of day": (lambda: stamped("09:41:{:06.3f}"), TIME_ALONE),
    "day first": (lambda: stamped("01.03.2024 09:41:{:06.3f}"), START),
    "only one order fits": (lambda: stamped("3/21/2024 9:41:{:06.3f} PM"), datetime(2024, 3, 21, 21, 41)),
    "either order fits": (lambda: stamped("01/03/2024 09:41:{:06.3f}"), TIME_ALONE),
    "two lines": (lambda: headed("# Date: 2024-03-01", "# Time: 09:41:00"), START),
    "one line": (lambda: headed("Exported,2025-01-01 10:00", "Start time,2024-03-01 09:41"), START),
    "a birth date": (lambda: headed("Date of birth,1961-08-12 04:00", "Start time,09:41:00"), TIME_ALONE),
    "a length": (lambda: headed("Recording time: 00:30:00"), None),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TEXTS)
def test_text(name, tmp_path):
    content, wanted = TEXTS[name]
    began = read(save(tmp_path, content()), span_s=(1, 2)).began
    if wanted:
        assert began.tzinfo == wanted.tzinfo
        assert abs(began - wanted) < timedelta(milliseconds=2)
    else:
        assert began is None


@pytest.mark.parametrize(
    ("fields", "began"),
    [
        ("", None),
        ("0:0:0 0/0/0", None),
        ("9:41:00", TIME_ALONE),
        ("09:41:00 01/03/2024", START),
        ("09:41:00.5 31/03/2024", datetime(2024, 3, 31, 9, 41, 0, 500_000)),
        ("01-Mar-2024 09:41:00", START),
    ],
)
def test_wfdb(fields, began, tmp_path):
    wfdb.wrsamp("a", 250, ["uV"], ["II"], UV[:, None], fmt=["16"], write_dir=str(tmp_path))
    header = tmp_path / "a.hea"
    header.write_text(lines(f"a 1 250 1000 {fields}", header.read_text().splitlines()[1:]))
    assert read(header).began == began


@pytest.mark.parametrize(("kind", "signal"), [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
@pytest.mark.parametrize(
    ("day", "clock", "began"),
    [(START.date(), time(9, 41), START), (None, time(9, 41), TIME_ALONE), (None, None, None)],
)
def test_edf_and_bdf(kind, signal, day, clock, began, tmp_path):
    kind(
        [signal(UV, 250, label="ECG")],
        patient=edfio.Patient(birthdate=date(1961, 8, 12)),
        recording=edfio.Recording(startdate=day),
        starttime=clock,
    ).write(tmp_path / "a")
    assert read(tmp_path / "a").began == began
