"""The three feature sets of Al Azzawi (2013): intervals, spectrum peaks and entropies."""

from itertools import pairwise

import numpy as np

from cardiolet.reference.arrays import Floats
from cardiolet.reference.features.registry import feature
from cardiolet.reference.packets import Packets
from cardiolet.reference.waves import delineate
from cardiolet.reference.windows import Windows
from cardiolet_codegen import design_methods as design
from cardiolet_codegen.design import LONGEST_RR_SAMPLES, STEP_SAMPLES
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


@feature("window")
def wave_durations(windows: Windows) -> Floats:
    """For RR intervals, P waves and T waves: the first five in seconds, their mean, extremes and deviation.

    Where there are fewer than five, the last is repeated.
    """
    packets = Packets(windows)
    samples = np.zeros((len(windows.ends), 3, design.FIRST_INTERVALS))
    for row, root, centres in zip(samples, packets[""], packets.beats, strict=True):
        for number, (centre, following) in enumerate(pairwise(centres[: design.FIRST_INTERVALS + 1])):
            waves = delineate(root, centre // STEP_SAMPLES, following // STEP_SAMPLES)
            row[0, number:] = np.clip(following - centre, 0, LONGEST_RR_SAMPLES)
            row[1:, number:] = np.diff(waves) * STEP_SAMPLES
    seconds = samples / SAMPLE_RATE_HZ
    summaries = [summary(seconds, axis=2, keepdims=True) for summary in (np.mean, np.max, np.min, np.std)]
    return np.hstack(list(np.concatenate([seconds, *summaries], axis=2).swapaxes(0, 1)))


@feature("window")
def spectrum_peaks(windows: Windows) -> Floats:
    """The periodogram's first ten local maxima, as log2 of their power, then their frequencies in Hz."""
    signal = Packets(windows)[design.SPECTRUM_NODE]
    amplitudes = np.abs(np.fft.rfft(signal, norm="forward")) * 2**design.SPECTRUM_FLOOR_BITS
    columns = np.zeros((len(signal), 2, design.SPECTRUM_PEAKS))
    for row, levels in zip(columns, 2 * np.log2(np.maximum(amplitudes, 1)), strict=True):
        maxima = 1 + np.flatnonzero((levels[1:-1] > levels[:-2]) & (levels[1:-1] >= levels[2:]))
        bins = maxima[: design.SPECTRUM_PEAKS]
        row[:, : len(bins)] = levels[bins], bins * SAMPLE_RATE_HZ / windows.group.window_samples
    return columns.reshape(len(signal), 2 * design.SPECTRUM_PEAKS)


def _entropies(windows: Windows, paths: tuple[str, ...]) -> Floats:
    """Each node's Shannon entropy, log-energy entropy and count over a threshold, per coefficient."""
    packets, columns = Packets(windows), []
    for path in paths:
        sizes = np.clip(
            np.abs(packets[path]) * 2 ** (len(path) / 2), design.ENTROPY_FLOOR, design.ENTROPY_CEILING
        )
        logarithms = np.log(sizes**2)
        # Shannon entropy is small in the high bands, so it is given per sixteen coefficients.
        columns += [-16 * sizes**2 * logarithms, logarithms, sizes > design.ENTROPY_THRESHOLD]
    return np.column_stack([column.mean(axis=1) for column in columns])


@feature("window")
def packet_entropies(windows: Windows) -> Floats:
    """Three entropies for each of the eight nodes at level 3 of a packet tree."""
    return _entropies(windows, design.PACKET_NODES)


@feature("window")
def dwt_entropies(windows: Windows) -> Floats:
    """The same for the six bands of a five-level transform, which the paper tried and set aside."""
    return _entropies(windows, design.DWT_NODES)
