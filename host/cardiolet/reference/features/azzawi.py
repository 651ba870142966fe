"""The three feature sets of Al Azzawi (2013): intervals, spectrum peaks and entropies."""

from itertools import pairwise

import numpy as np

from cardiolet.reference.features.registry import Columns, by_name, feature
from cardiolet.reference.packets import Packets
from cardiolet.reference.rounding import FEATURE_STEP, Rounded, joined
from cardiolet.reference.waves import delineate
from cardiolet.reference.windows import Windows
from cardiolet_codegen.design import LONGEST_RR_SAMPLES, STEP_SAMPLES, named
from cardiolet_codegen.design import methods as design
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_LOG2_ERROR = 2 * FEATURE_STEP  # of the table in maths.j2
_SIZE_STEP, _COSINE_STEP = 2.0**-15, 2.0**-14


@feature("window")
def wave_durations(windows: Windows) -> Columns:
    """For RR intervals, P waves and T waves: the first five in seconds, their mean, extremes and deviation.

    Where there are fewer than five, the last is repeated.
    """
    packets, found = Packets(windows), []
    for row, centres in enumerate(packets.beats):
        cycles = []
        for centre, following in pairwise(centres[: design.FIRST_INTERVALS + 1]):
            waves = delineate(packets[""][row], centre // STEP_SAMPLES, following // STEP_SAMPLES)
            interval = Rounded(np.clip(following - centre, 0, LONGEST_RR_SAMPLES))
            cycles.append([interval, *((offset - onset) * STEP_SAMPLES for onset, offset in waves)])
        cycles = cycles or [[Rounded(0)] * len(design.DURATIONS)]
        found += [
            each for cycle in cycles + cycles[-1:] * (design.FIRST_INTERVALS - len(cycles)) for each in cycle
        ]
    samples = joined(np.array, found).reshape(-1, design.FIRST_INTERVALS, len(design.DURATIONS))

    columns: dict[str, Rounded] = {}
    for kind, name in enumerate(design.DURATIONS):
        seconds = (samples[:, :, kind] / SAMPLE_RATE_HZ).give_or_take(FEATURE_STEP)
        mean = seconds.mean().give_or_take(FEATURE_STEP / 2)
        deviation = (seconds - mean[:, None]).squared().mean().root()
        table = [seconds, mean, seconds.max(), seconds.min(), deviation.give_or_take(FEATURE_STEP)]
        columns |= by_name(named(name + "_{}", design.DURATION_COLUMNS), joined(np.column_stack, table))
    return columns


@feature("window")
def spectrum_peaks(windows: Windows) -> Columns:
    """The periodogram's first ten local maxima, as log2 of their power, then their frequencies in Hz."""
    signal = Packets(windows)[design.SPECTRUM_NODE]
    # A bin's error is at most the mean of its terms', and the device squares 15 bits of the result.
    terms = signal.give_or_take(lambda: abs(signal).high * _COSINE_STEP + 2.0**-20)
    spectrum = np.abs(np.fft.rfft(signal.values, norm="forward"))
    amplitudes = Rounded(spectrum, lambda: terms.error.mean(axis=1, keepdims=True) + spectrum * 2.0**-13)
    levels = amplitudes.through(lambda size: 2 * np.log2(np.maximum(size * 2**design.SPECTRUM_FLOOR_BITS, 1)))
    levels = levels.give_or_take(_LOG2_ERROR)
    bin_hz, count = SAMPLE_RATE_HZ / windows.group.window_samples, design.SPECTRUM_PEAKS

    is_maximum = (levels[:, 1:-1] > levels[:, :-2]) * (1 - (levels[:, 2:] > levels[:, 1:-1]))
    maxima = is_maximum.values > 0
    if (given := windows.given("spectrum_peaks")) is not None:
        # Near a tie, a bin is a maximum if the device found it one.
        theirs = (np.round(given[:, count:, None] / bin_hz) == np.arange(1, maxima.shape[1] + 1)).any(axis=1)
        maxima[windows.full] = np.where(is_maximum.error[windows.full], theirs, maxima[windows.full])
    bins = np.zeros((len(maxima), count), dtype=np.int64)
    for row, flags in zip(bins, maxima, strict=True):
        row[: flags.sum()] = 1 + np.flatnonzero(flags)[:count]
    powers = levels[np.arange(len(bins))[:, None], bins] * (bins > 0)
    table = joined(np.hstack, [powers, Rounded(bins * bin_hz, FEATURE_STEP)])
    return by_name(named("{}_{}", ("power", "hz"), range(1, count + 1)), table)


def _entropies(windows: Windows, paths: tuple[str, ...]) -> Columns:
    """Each node's Shannon entropy, log-energy entropy and count over a threshold, per coefficient."""
    packets, columns = Packets(windows), []
    for path in paths:
        sizes = abs(packets[path]) * Rounded(2 ** (len(path) / 2), FEATURE_STEP / 2)
        sizes = sizes.give_or_take(_SIZE_STEP).clip(design.ENTROPY_FLOOR, design.ENTROPY_CEILING)
        octaves = sizes.through(np.log2).give_or_take(_LOG2_ERROR)
        squares = (sizes * sizes.give_or_take(_SIZE_STEP)).give_or_take(2.0**-18)
        terms = (squares * octaves.give_or_take(2.0**-9)).give_or_take(2.0**-17)
        # Shannon entropy is small in the high bands, so it is given per sixteen coefficients.
        shannon = terms.mean() * Rounded(np.log(2), FEATURE_STEP / 2) * -32
        log_energy = octaves.mean().give_or_take(FEATURE_STEP) * Rounded(2 * np.log(2), 2.0**-14)
        columns += [shannon, log_energy, (sizes > design.ENTROPY_THRESHOLD).mean()]
    table = joined(np.column_stack, columns).give_or_take(FEATURE_STEP)
    return by_name(named("{}_{}", paths, design.ENTROPIES), table)


@feature("window")
def packet_entropies(windows: Windows) -> Columns:
    """Three entropies for each of the eight nodes at level 3 of a packet tree."""
    return _entropies(windows, design.PACKET_NODES)


@feature("window")
def dwt_entropies(windows: Windows) -> Columns:
    """The same for the six bands of a five-level transform, which the paper tried and set aside."""
    return _entropies(windows, design.DWT_NODES)
