"""A window's wavelet packet tree, and the beats within it. Twin: `packets.py.j2`."""

from functools import cached_property

import numpy as np
import pywt
from numpy.typing import ArrayLike

from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.rounding import Rounded, tap_errors
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import STEP_SAMPLES, wavelet_taps
from cardiolet_codegen.design.methods import SMALLEST_PEAK_UV

_COEFFICIENT_STEP, _COEFFICIENT_BOUND = 2.0**-15, 0xFFFF
_GAIN_ERROR = 2.0**-13  # the peak and the gain that divides by it each keep 14 bits or more


class Packets:
    """Each window at 90 Hz, divided by its peak and taken to be periodic. Nodes have a row a window."""

    def __init__(self, windows: Windows) -> None:
        self._windows = windows
        root = windows.last(windows.signal.coarse, windows.group.window_samples, STEP_SAMPLES)
        peaks_uv = np.maximum(np.abs(root).max(axis=1, keepdims=True), SMALLEST_PEAK_UV)
        self.peaks_mv: Floats = peaks_uv / 1000
        root = root / peaks_uv
        self._nodes = {"": Rounded(root, lambda: np.abs(root) * _GAIN_ERROR + 3 / 2 * _COEFFICIENT_STEP)}

    def __getitem__(self, path: str) -> Rounded:
        """Every level keeps the root's scale, so a node's mean square is its part of the root's."""
        if path not in self._nodes:
            parent, taps = self[path[:-1]], wavelet_taps(self._windows.group.wavelet)["ad".index(path[-1])]

            def error() -> Floats:
                slips = tap_errors(taps, _COEFFICIENT_BOUND)
                return np.abs(_halved(parent.values, slips)) + _halved(parent.error, np.abs(taps + slips))

            node = Rounded(_halved(parent.values, taps), error).give_or_take(_COEFFICIENT_STEP / 2)
            self._nodes[path] = node.clip(-1, 1).give_or_take(lambda: (node.high > 1) * _COEFFICIENT_STEP)
        return self._nodes[path]

    @cached_property
    def beats(self) -> list[Integers]:
        """For each window, the samples from its start to each QRS that was detected by its end."""
        beats, ends = self._windows.beats(), self._windows.ends
        centres = np.floor(beats.positions).astype(np.int64)
        starts = ends - self._windows.group.window_samples
        firsts, stops = np.searchsorted(centres, starts), np.searchsorted(beats.arrivals, ends, "right")
        return [centres[first:stop] - start for first, stop, start in zip(firsts, stops, starts, strict=True)]


def _halved(rows: Floats, taps: ArrayLike) -> Floats:
    """Every second output of a filter that wraps round at the ends of each row."""
    bank = pywt.Wavelet(filter_bank=[taps] * 4)
    return np.asarray(pywt.dwt(np.array(rows), bank, "periodization")[0])
