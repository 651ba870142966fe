"""Recordings and their annotations: reading, writing and downloading."""

from cardiolet.records.annotations import VENTRICULAR_SYMBOLS, Annotations, read_annotations
from cardiolet.records.locating import data_folder
from cardiolet.records.reading import excerpt, from_array, lead_names, read
from cardiolet.records.recording import Recording
from cardiolet.records.resampling import to_samples
from cardiolet.records.shock_classes import NON_SHOCKABLE, SHOCKABLE, rhythm_rate_bpm, shock_class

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
