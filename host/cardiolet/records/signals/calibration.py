"""A signal's offset and gain, from a look at pieces of it."""

from dataclasses import dataclass

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.records.signals.recording import Signal
from cardiolet.records.signals.units import microvolts_per

WINDOW_S = 2
PROBES, PROBE_WINDOWS = 24, 15
USUAL_UV = 1500  # peak to peak
PLAUSIBLE_UV = (700, 5000)
LARGEST_UV, SMALLEST_UV = 40_000, 10
COARSEST_STEP_UV = 20  # of any converter that is fit for ECG
GUESSED = "so the gain is a guess, and amplitude rules (asystole, fine VF) rest on it; --unit sets it"


@dataclass(frozen=True)
class Calibration:
    offset: float  # in the file's unit
    microvolts: float  # in one of those
    known: bool
    notes: tuple[str, ...] = ()


def _windows(signal: Signal, fs_hz: float) -> list[np.ndarray]:
    """The measured values of short windows from all over the signal."""
    width = round(WINDOW_S * fs_hz)
    length = width * PROBE_WINDOWS
    starts = range(0, signal.count, max(length, signal.count // PROBES))
    probes = [signal.fetch(start, min(start + length, signal.count)) for start in starts]
    windows = [probe[first : first + width] for probe in probes for first in range(0, len(probe), width)]
    return [measured for window in windows if len(measured := window[np.isfinite(window)])]


def _guess(size: float, step: float) -> float:
    """A common unit if one fits. Never so much gain that a flat line's last bit looks like beats."""
    fitting = [unit for unit in (1.0, 1e3, 1e6) if PLAUSIBLE_UV[0] <= size * unit <= PLAUSIBLE_UV[1]]
    return min(fitting[0] if fitting else USUAL_UV / size, COARSEST_STEP_UV / step)


def calibrate(signal: Signal, fs_hz: float, unit: str | None) -> Calibration:
    """`unit` is the user's, which overrides the file's."""
    stated = microvolts_per(unit or signal.unit)
    unknown = (f"the file gives no unit of voltage, {GUESSED}",)
    windows = _windows(signal, fs_hz)
    moving = [window for window in windows if np.ptp(window)]
    if not moving:
        level = float(windows[0][0]) if windows else 0.0
        return Calibration(level, stated or 1.0, bool(stated), () if stated else unknown)
    values = np.concatenate(moving)
    offset, size = float(np.median(values)), float(np.quantile([np.ptp(window) for window in moving], 0.6))
    if stated and size * stated <= LARGEST_UV:
        faint = f"the signal spans only {size * stated:.2g} uV; if it is not flat, correct it with --unit"
        return Calibration(offset, stated, True, (faint,) if size * stated < SMALLEST_UV else ())
    guess = _guess(size, float(np.diff(np.unique(values)).min()))
    if not stated:
        return Calibration(offset, guess, False, unknown)
    excess = f"in {unit or signal.unit} the signal spans {size * stated / 1000:.0f} mV, which no ECG does"
    if unit:
        raise CardioletError(f"{excess}; --unit is the size at the electrodes, before any amplifier")
    return Calibration(offset, guess, False, (f"{excess}, {GUESSED}",))
