"""Recordings and their annotations: reading, writing and downloading."""

from cardiolet.records.physionet.locating import data_folder
from cardiolet.records.physionet.shock_classes import NON_SHOCKABLE, SHOCKABLE, rhythm_rate_bpm, shock_class
from cardiolet.records.signals.annotations import VENTRICULAR_SYMBOLS, Annotations, read_annotations
from cardiolet.records.signals.reading import excerpt, from_array, lead_names, read
from cardiolet.records.signals.recording import Recording
from cardiolet.records.signals.resampling import to_samples

__all__ = [
    "NON_SHOCKABLE",
    "SHOCKABLE",
    "VENTRICULAR_SYMBOLS",
    "Annotations",
    "Recording",
    "data_folder",
    "excerpt",
    "from_array",
    "lead_names",
    "read",
    "read_annotations",
    "rhythm_rate_bpm",
    "shock_class",
    "to_samples",
]
