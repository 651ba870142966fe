"""Other detectors: two that run here, and one whose counts are quoted."""

import warnings
from collections.abc import Callable

import numpy as np


def _xqrs(signal_mv: np.ndarray, fs_hz: float) -> np.ndarray:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(signal_mv, fs_hz, verbose=False)


def _sleepecg(signal_mv: np.ndarray, fs_hz: float) -> np.ndarray:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(signal_mv, fs_hz)


PEERS: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {"XQRS": _xqrs, "sleepecg": _sleepecg}

# OSEA 2.0 (EP Limited) is C, so it is not run here. QRS Se and +P, then VEB Se and +P, as `bxb` scored it
# on each record's first signal.
OSEA = {
    "mitdb": (99.77, 99.80, 93.39, 96.38),
    "DS2": (99.79, 99.73, 95.09, 96.16),
    "svdb, the first 20": (99.89, 99.50, 73.72, 79.42),
    "nstdb": (99.40, 81.14, 83.95, 42.86),
}


def peer_beats(peer: str, signal_mv: np.ndarray, fs_hz: float) -> list[tuple[float, str]]:
    """Give a peer the file's own samples, as its users would. Neither takes gaps or labels beats."""
    measured = np.flatnonzero(np.isfinite(signal_mv))
    if not len(measured):
        return []
    bridged = np.interp(np.arange(len(signal_mv)), measured, signal_mv[measured])
    try:
        with warnings.catch_warnings(action="ignore"):
            found = PEERS[peer](bridged, fs_hz)
    except (ValueError, IndexError):
        # They refuse flat and very short signals.
        return []
    return [(sample / fs_hz, "N") for sample in found.tolist()]
