"""The clean signal in each layout of text that users bring."""

import json
from datetime import datetime, timedelta

import numpy as np

from .clean_signal import CLEAN, at, lines

PATIENT = ("Erika", "Mustermann", "1961")


def counts(microvolts):
    return np.rint(microvolts / 3 + 1900).astype(int)


def jitter(count, size):
    return np.random.default_rng(1).uniform(0, size, count)


def table(form, *columns):
    return [form.format(*row) for row in zip(*columns, strict=True)]


def physionet_csv(names="'MLII','V5'", units=True):
    times, uv = at(360)
    rows = table("'{:.0f}:{:06.3f}',{:.3f},{:.3f}", times // 60, times % 60, uv / 1000, uv[::-1] / 1000)
    return lines(f"'Elapsed time',{names}", ["'hh:mm:ss.mmm','mV','mV'"] * units, rows)


def sample_numbers():
    return lines(
        "'sample #','MLII','V5'", table("{},{},{}", range(len(CLEAN)), counts(CLEAN), counts(CLEAN[::-1]))
    )


BOOT = (
    "ets Jun  8 2016 00:22:57\n\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\n"
    'configsip: 0, SPIWP:0xee\n\x00"\udcf8\udc80\nload:0x3fff0030,len:1344\nentry 0x400805f0'
)


def arduino(header="millis,adc", ticks=1e3, fs_hz=250, late_s=0.0, start=1234, form="{:.0f},{}"):
    times, uv = at(fs_hz)
    stamps = (start + (times + jitter(len(times), late_s)) * ticks) % 2**32
    return lines([header] * bool(header), table(form, stamps, counts(uv)))


def apple(comma=False, quote=""):
    values = table(quote + "{:.3f}" + quote, at(512.5)[1])
    rate = f"{quote}512,5 hertz{quote}" if comma else "512.5 hertz"
    return lines(
        'Name,Erika Mustermann\nDate of Birth,"Aug 12, 1961"\nRecorded Date,2024-03-01 09:41:00 +0100',
        'Classification,Sinus Rhythm\nSymptoms,\nSoftware Version,1.90\nDevice,"Watch6,2"',
        f"Sample Rate,{rate}\n\n\nLead,Lead I\nUnit,\u00b5V\n",
        [value.replace(".", ",") for value in values] if comma else values,
    )


def dates(times):
    start = datetime(2024, 3, 1, 23, 59, 45)
    return [(start + timedelta(seconds=time)).isoformat(timespec="milliseconds") for time in times]


def polar(style):
    times, uv = at(130)
    packet = np.arange(len(times)) // 73
    late = jitter(packet[-1] + 1, 0.04)[packet]
    nanoseconds = 599_616_000_000_000_000 + np.rint(times * 1e9).astype(np.int64)
    if style == "logger":
        rows = table("{};{};{:.3f};{:.0f}", dates(times + late), nanoseconds, times * 1000, uv)
        return lines("Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]", rows)
    if style == "packets":
        return lines("time,ecg_uv", table("{},{:.0f}", nanoseconds[packet * 73], uv))
    if style == "blank stamps":
        stamps = [stamp if row % 73 == 72 else "" for row, stamp in enumerate(dates(times))]
        return lines("time,ecg_uv", table("{},{:.0f}", stamps, uv))
    if style == "late packets":
        return lines("time;ecg [uV]", table("{};{:.0f}", dates(packet * 73 / 130 + late), uv))
    if style == "steps back":
        return lines("time;ecg [uV]", table("{};{:.0f}", dates(times + late), uv))
    if style == "optional cells":
        rows = table("{},{:.3f}", nanoseconds, uv / 1000)
        rows[50::100] = [f"{row},72,833" for row in rows[50::100]]
        return lines("time,ecg,hr,rr,marker", rows)
    if style == "other rows":
        rows = table("{},{:.0f},", nanoseconds, uv)
        rows[50::100] = [f"{row}\n{row.split(',')[0]},,72" for row in rows[50::100]]
        return lines("time,ecg,hr", rows)
    rows = table("ECG;{0};{1:.0f}\nACC;{0};3;-12;998", nanoseconds, uv)
    rows[50::100] = [f"{row}\nHR;{row.split(';')[1]};72" for row in rows[50::100]]
    return lines("type;timestamp;value", rows)


def open_signals():
    _, uv = at(1000)
    columns = ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"]
    device = {"sensor": ["EDA", "ECG"], "column": columns, "label": ["A1", "A2"], "sampling rate": 1000}
    rows = table("{}\t0\t1\t0\t0\t{}\t{}\t", np.arange(len(uv)) % 16, counts(uv[::-1]), counts(uv))
    return lines(
        "# OpenSignals Text File Format",
        f"# {json.dumps({'20:16:02:26:60:88': device})}",
        "# EndOfHeader",
        rows,
    )


def spreadsheet():
    times, uv = at(500)
    rows = [row.replace(".", ",") for row in table("{:g};{:.4f};", times, uv / 1000)]
    rows[100::1000] = [f";;\n{row}" for row in rows[100::1000]]
    return lines("Erika Mustermann, resting;;", ";;", "Time (s);ECG (mV);", rows, ";;").replace("\n", "\r\n")


def grouped():
    times, uv = at(250)
    return lines("millis,adc", table('"{:,.0f}","{:,}"', times * 1000, counts(uv) - 900))


def one_column(fs_hz, form="{:.0f}"):
    return table(form, at(fs_hz)[1])


# name: content, flags, then the lead, rate and whether the gain is known
TEXTS = {
    "physionet": (physionet_csv, {}, "MLII", 360, True),
    "physionet without units": (lambda: physionet_csv(units=False), {}, "MLII", 360, False),
    "physionet, names repeated": (lambda: physionet_csv("'ECG','ECG'"), {}, "ECG", 360, True),
    "physionet, sample numbers": (sample_numbers, {"fs": 360}, "MLII", 360, False),
    "arduino": (arduino, {}, "adc", 250, False),
    "arduino at 1 kHz": (lambda: arduino(fs_hz=1000), {}, "adc", 1000, False),
    "arduino, jitter": (lambda: arduino("time,value", late_s=0.006), {}, "value", 250, False),
    "arduino, seconds": (lambda: arduino("t,value", 1, form="{:.3f},{}"), {}, "value", 250, False),
    "arduino, micros wrap": (lambda: arduino("", 1e6, start=2**32 - 10**7), {}, "column 1", 250, False),
    "arduino, boot text": (lambda: lines(BOOT) + arduino(), {}, "adc", 250, False),
    "arduino, boot text only": (lambda: lines(BOOT) + arduino(""), {}, "column 1", 250, False),
    "arduino, torn first line": (lambda: "30,1890\n" + arduino("", start=98234), {}, "column 1", 250, False),
    "arduino, spaces": (lambda: arduino("", form="{:.0f}  {}"), {}, "column 1", 250, False),
    "arduino, volts": (
        lambda: lines("time,volts", table("{:.3f},{:.4f}", at(250)[0], 1.65 + at(250)[1] / 3000)),
        {},
        "volts",
        250,
        False,
    ),
    "serial monitor": (
        lambda: lines(
            table("{} -> {}", [d[11:] for d in dates(at(250)[0] // 0.032 * 0.032)], counts(at(250)[1]))
        ),
        {},
        "column 1",
        250,
        False,
    ),
    "plotter, one line": (lambda: " ".join(map(str, counts(CLEAN))), {"fs": 360}, "column 0", 360, False),
    "plotter, commas": (lambda: ",".join(one_column(360)) + "\n", {"fs": 360}, "column 0", 360, False),
    "plotter, labels": (lambda: lines(one_column(250, "hr:72,ecg:{:.0f}")), {"fs": 250}, "ecg", 250, False),
    "plotter, a line each": (
        lambda: lines(map(str, counts(at(200)[1]))),
        {"fs": 200, "unit": "3uV"},
        "column 0",
        200,
        True,
    ),
    "apple": (apple, {}, "column 0", 512.5, True),
    "apple, decimal commas": (lambda: apple(True), {}, "column 0", 512.5, True),
    "apple, quoted commas": (lambda: apple(True, '"'), {}, "column 0", 512.5, True),
    "apple, after a spreadsheet": (lambda: apple().replace("\n", ",\n"), {}, "column 0", 512.5, True),
    "polar logger": (lambda: polar("logger"), {}, "ecg [uV]", 130, True),
    "polar, packets": (lambda: polar("packets"), {}, "ecg_uv", 130, True),
    "polar, blank stamps": (lambda: polar("blank stamps"), {}, "ecg_uv", 130, True),
    "polar, late packets": (lambda: polar("late packets"), {}, "ecg [uV]", 130, True),
    "polar, steps back": (lambda: polar("steps back"), {}, "ecg [uV]", 130, True),
    "polar, optional cells": (lambda: polar("optional cells"), {}, "ecg", 130, False),
    "polar, other rows": (lambda: polar("other rows"), {}, "ecg", 130, False),
    "polar, tagged rows": (lambda: polar("tagged"), {}, "value", 130, False),
    "opensignals": (open_signals, {}, "A2", 1000, False),
    "plain text": (
        lambda: lines(
            "# Simple Text Format\n# Sampling Rate (Hz):= 1000.00\n# Resolution:= 12", one_column(1000)
        ),
        {},
        "column 0",
        1000,
        False,
    ),
    "spreadsheet": (spreadsheet, {}, "ECG (mV)", 500, True),
    "spreadsheet, thousands": (grouped, {}, "adc", 250, False),
    "spreadsheet, no-break spaces": (
        lambda: grouped().replace('","', ";").replace(",", "\u00a0").replace("s\u00a0a", "s;a"),
        {},
        "adc",
        250,
        False,
    ),
    "spreadsheet, month names": (
        lambda: polar("steps back").replace("2024-03-0", "Mar ").replace("T", " 2024 "),
        {},
        "ecg [uV]",
        130,
        True,
    ),
    "pandas": (
        lambda: lines(",0", table("{},{}", range(len(CLEAN)), CLEAN)),
        {"fs": 360},
        "column 1",
        360,
        False,
    ),
}


def save(folder, content, encoding="utf-8"):
    path = folder / "recording.csv"
    path.write_bytes(content.encode(encoding, "surrogateescape"))
    return str(path)
