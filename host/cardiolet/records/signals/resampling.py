"""From any rate to the monitor's, a piece at a time.

SciPy's polyphase resampler needs a ratio of small integers, which drifts on a rate such as 512.414 Hz,
and takes a second to import. Windowed-sinc interpolation at each output's exact time has neither fault.
soxr would save a second on a day of ECG, but it rings five times as long on a rail, and its samples are not
those that models and golden runs were made from.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiolet_firmware.layout import FRAME_SAMPLES, INVALID, SAMPLE_RATE_HZ

FULL_SCALE_UV = 32767
PIECE_VALUES = 1 << 20  # read from the file at once
BATCH_SAMPLES = 4096  # interpolated at once, to stay in the cache

# In samples at the lower rate. The response is flat to 0.36 of that rate and 60 dB down from half of it.
HALF_WIDTH = 14
CUTOFF = 0.43
KAISER_BETA = 6.0
PHASES = 512


def _kernel(step: float) -> np.ndarray:
    """A row of taps for each fraction of a sample. Each sums to one, so a stuck rail stays constant."""
    stretch = max(step, 1.0)
    reach = math.ceil(HALF_WIDTH * stretch)
    distance = np.arange(-reach, reach + 1) - np.linspace(0, 1, PHASES + 1)[:, None]
    window = np.i0(KAISER_BETA * np.sqrt(1 - (distance / (reach + 1)) ** 2))
    taps = np.sinc(2 * CUTOFF * distance / stretch) * window
    return taps / taps.sum(axis=1, keepdims=True)


def _interpolate(values: np.ndarray, positions: np.ndarray, kernel: np.ndarray) -> np.ndarray:
    missing = np.isnan(values)
    if missing.all():
        return np.full(len(positions), np.nan)
    if missing.any():
        # Bridge gaps for the filter's sake, so that they neither ring nor spread, and reopen them after.
        values = np.interp(np.arange(len(values)), np.flatnonzero(~missing), values[~missing])
    width = kernel.shape[1]
    windows = sliding_window_view(np.pad(values, width // 2, mode="edge"), width)
    whole = positions.astype(np.int64)
    phases = np.rint((positions - whole) * PHASES).astype(np.int64)
    result = np.empty(len(positions))
    for first in range(0, len(positions), BATCH_SAMPLES):
        batch = slice(first, first + BATCH_SAMPLES)
        result[batch] = np.einsum("ij,ij->i", windows[whole[batch]], kernel[phases[batch]])
    result[missing[np.minimum(whole + (phases > PHASES // 2), len(values) - 1)]] = np.nan
    return result


def _quantise(values_uv: np.ndarray) -> np.ndarray:
    clipped = np.clip(np.rint(values_uv), -FULL_SCALE_UV, FULL_SCALE_UV)
    return np.nan_to_num(clipped, nan=INVALID).astype(np.int16)


def resampled_count(count: int, fs_hz: float, to_hz: int = SAMPLE_RATE_HZ) -> int:
    return round(count * to_hz / fs_hz)


def resample(
    fetch_uv: Callable[[int, int], np.ndarray], count: int, fs_hz: float, to_hz: int = SAMPLE_RATE_HZ
) -> Iterator[np.ndarray]:
    """Yield consecutive pieces of int16 samples. Sample n lies at n / `to_hz` seconds of the input."""
    if fs_hz == to_hz:
        for start in range(0, count, PIECE_VALUES):
            yield _quantise(fetch_uv(start, min(start + PIECE_VALUES, count)))
        return
    step = fs_hz / to_hz
    kernel = _kernel(step)
    margin = kernel.shape[1]
    total, piece = resampled_count(count, fs_hz, to_hz), int(PIECE_VALUES / max(step, 1))
    for first in range(0, total, piece):
        positions = np.arange(first, min(first + piece, total)) * step
        start, stop = max(0, int(positions[0]) - margin), min(count, int(positions[-1]) + margin)
        # Whole microvolts going in, or a rail at half of one could round either way coming out.
        yield _quantise(_interpolate(np.rint(fetch_uv(start, stop)), positions - start, kernel))


def to_samples(signal_uv: np.ndarray, fs_hz: float) -> np.ndarray:
    """Microvolts at any rate, with NaN in gaps, as the monitor's samples."""
    values = np.array(signal_uv, dtype=float)
    finite = np.isfinite(values)
    values[~finite] = np.nan
    if finite.any():
        values -= np.median(values[finite])
    pieces = resample(lambda start, stop: values[start:stop], len(values), fs_hz)
    return np.concatenate([np.empty(0, np.int16), *pieces])


def at_rate(samples: np.ndarray, to_hz: int) -> np.ndarray:
    """The monitor's samples, as a sensor of another rate would give them."""

    def fetch_uv(start: int, stop: int) -> np.ndarray:
        return np.where(samples[start:stop] == INVALID, np.nan, samples[start:stop])

    if to_hz == SAMPLE_RATE_HZ:
        return samples
    inputs = np.concatenate([samples[:0], *resample(fetch_uv, len(samples), SAMPLE_RATE_HZ, to_hz)])
    # An input that is stuck does not ring.
    edges = np.flatnonzero(np.diff(samples, prepend=np.nan, append=np.nan))
    for first in np.flatnonzero(np.diff(edges) >= FRAME_SAMPLES):
        start, stop = -(-edges[first : first + 2] * to_hz // SAMPLE_RATE_HZ)
        inputs[start:stop] = samples[edges[first]]
    return inputs
