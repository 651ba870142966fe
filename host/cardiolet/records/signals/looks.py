"""Telling an ECG by its values, where no name does."""

from collections.abc import Iterator

import numpy as np

from cardiolet.records.signals.recording import Signal

LOOK_S, USUAL_HZ = 10, 360
_LOOKS = 6
_FEWEST_STEPS = 20  # in less, an ECG can rise all the way
_SPIKY = 5  # the kurtosis of an ECG's slopes is over this, and that of noise or an EEG near 3
_FEW_BEATS_S = 2
_BIN_S = 0.1  # about a QRS
_TOGETHER = 0.4  # the correlation of two leads' sharp waves is over this


def counts_up(values: np.ndarray) -> bool:
    """As a counter or a clock does, and no ECG."""
    steps = np.diff(values[~np.isnan(values)])
    if len(steps) < _FEWEST_STEPS:
        return False
    rising = np.mean(steps >= 0) > 0.97 and np.sum(steps > 0) > max(3 * np.sum(steps < 0), _FEWEST_STEPS)
    return bool(rising or np.mean(steps == 1) > 0.7)


def is_clock(signal: Signal) -> bool:
    return counts_up(signal.fetch(0, min(signal.count, LOOK_S * USUAL_HZ)))


def _changes(signal: Signal, fs_hz: float, start_s: float, order: int) -> np.ndarray:
    """The sizes of one stretch's slopes, or at order 2 its bends, as shares of the largest."""
    start, lag = round(start_s * fs_hz), max(round(fs_hz / 50), 1)
    stop = min(start + round(LOOK_S * fs_hz), signal.count)
    if stop - start <= fs_hz + order * lag or counts_up(values := signal.fetch(start, stop)):
        return np.empty(0)
    for _ in range(order):
        values = np.nan_to_num(values[lag:] - values[:-lag])
    return np.abs(values) / np.abs(values).max() if values.any() else np.empty(0)


def _spiky_stretches(signal: Signal, fs_hz: float, order: int) -> Iterator[float]:
    """The starts of those that have sharp waves all along, with rests between them."""
    for start in range(0, signal.count, max(round(LOOK_S * fs_hz), signal.count // _LOOKS, 1)):
        sizes = _changes(signal, fs_hz, start / fs_hz, order)
        throughout = len(sizes) >= 4 and min(part.max() for part in np.array_split(sizes, 4)) > 1 / 4
        if throughout and np.mean(sizes**4) > _SPIKY * np.mean(sizes**2) ** 2:
            yield start / fs_hz


def _rate_hz(signal: Signal, fs: float | None) -> float:
    """A rate that is missing or absurd is refused later, once the signal is chosen."""
    fs_hz = fs or signal.fs_hz or 0
    return fs_hz if 0 < fs_hz < 1e6 else USUAL_HZ


def looks_like_ecg(signal: Signal, fs: float | None) -> bool:
    return any(True for _ in _spiky_stretches(signal, _rate_hz(signal, fs), 1))


def is_rival(other: Signal, chosen: Signal, fs: float | None) -> bool:
    """Whether it could be the ECG instead: it has sharp waves too, and at other times.

    Bends show a QRS that motion hides among the slopes. Leads of one heart beat together, and any will do.
    """
    other_hz, chosen_hz = _rate_hz(other, fs), _rate_hz(chosen, fs)
    for order in (1, 2):
        if starts_s := list(_spiky_stretches(other, other_hz, order)):
            return not any(
                _together(_sharp_waves(other, other_hz, start_s), _sharp_waves(chosen, chosen_hz, start_s))
                for start_s in starts_s
            )
    return False


def beat_together(one: Signal, other: Signal, fs: float | None) -> bool:
    """As leads of one heart do, in any of a few stretches. One beat in each says nothing."""
    one_hz, other_hz = _rate_hz(one, fs), _rate_hz(other, fs)
    length_s = one.count / one_hz
    return length_s > _FEW_BEATS_S and any(
        _together(_sharp_waves(one, one_hz, start_s), _sharp_waves(other, other_hz, start_s))
        for start_s in np.arange(0, length_s - _FEW_BEATS_S, max(LOOK_S, length_s / _LOOKS)).tolist()
    )


def _sharp_waves(signal: Signal, fs_hz: float, start_s: float) -> np.ndarray:
    """The energy of the bends, over time."""
    sizes = _changes(signal, fs_hz, start_s, 2)
    return np.bincount((np.arange(len(sizes)) / fs_hz / _BIN_S).astype(int), sizes**2)


def _together(first: np.ndarray, second: np.ndarray) -> bool:
    count = min(len(first), len(second))
    both = np.array([first[:count], second[:count]])
    return bool(count and np.ptp(both, axis=1).all() and np.corrcoef(both)[0, 1] > _TOGETHER)
