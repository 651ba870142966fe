"""A window's wavelet packet tree, and the beats within it. Twin: `packets.py.j2`."""

from functools import cached_property

import numpy as np
import pywt

from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import STEP_SAMPLES
from cardiolet_codegen.design_methods import SMALLEST_PEAK_UV


class Packets:
    """Each window at 90 Hz, divided by its peak and taken to be periodic. Nodes have a row a window."""

    def __init__(self, windows: Windows) -> None:
        self._windows = windows
        root = windows.last(windows.signal.coarse, windows.group.window_samples, STEP_SAMPLES)
        peaks_uv = np.maximum(np.abs(root).max(axis=1, keepdims=True), SMALLEST_PEAK_UV)
        self.peaks_mv: Floats = peaks_uv / 1000
        self._nodes = {"": root / peaks_uv}

    def __getitem__(self, path: str) -> Floats:
        """Every level keeps the root's scale, so a node's mean square is its part of the root's."""
        if path not in self._nodes:
            parent = path[:-1]
            halves = pywt.dwt(self[parent], self._windows.group.wavelet, "periodization")
            for branch, half in zip("ad", halves, strict=True):
                self._nodes[parent + branch] = np.clip(half / np.sqrt(2), -1, 1)
        return self._nodes[path]

    @cached_property
    def beats(self) -> list[Integers]:
        """For each window, the samples from its start to each QRS that was detected by its end."""
        beats, ends = self._windows.beats(), self._windows.ends
        centres = np.floor(beats.positions).astype(np.int64)
        starts = ends - self._windows.group.window_samples
        firsts, stops = np.searchsorted(centres, starts), np.searchsorted(beats.arrivals, ends, "right")
        return [centres[first:stop] - start for first, stop, start in zip(firsts, stops, starts, strict=True)]
