"""Stand-ins for a ward's recordings, cut from mitdb: python make_ward.py. See docs/tutorial.md.

The labels are mitdb's own, by its annotators.
"""

from pathlib import Path

import edfio

import cardiolet
from cardiolet.records import read_annotations

BEDS = {"bed1": "106", "bed2": "119", "bed3": "223", "bed4": "207", "bed5": "200", "bed6": "228"}

for bed, record in BEDS.items():
    samples_uv = cardiolet.read(f"mitdb/{record}", span_s=(0, 900)).samples
    marked = read_annotations(f"mitdb/{record}").spans("B")
    stretches = [(start_s, min(end_s, 900)) for start_s, end_s in marked if start_s < 900]
    if bed == "bed4":
        signal = edfio.EdfSignal(samples_uv.astype(float), 360, label="ECG II", physical_dimension="uV")
        notes = [edfio.EdfAnnotation(start_s, end_s - start_s, "bigeminy") for start_s, end_s in stretches]
        edfio.Edf([signal], annotations=notes).write(f"{bed}.edf")
    else:
        Path(f"{bed}.csv").write_text("ecg_uV\n" + "".join(f"{value}\n" for value in samples_uv.tolist()))
        rows = "".join(f"{start_s:.1f},{end_s:.1f},bigeminy\n" for start_s, end_s in stretches)
        Path(f"{bed}-labels.csv").write_text("start_s,end_s,label\n" + rows)
