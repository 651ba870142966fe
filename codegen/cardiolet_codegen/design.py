"""The signal path's design constants. The float reference and the templates both read them."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
import pywt

from cardiolet_firmware.layout import SAMPLE_RATE_HZ

# Front end
BASELINE_SAMPLES = 64
ECG_LIMIT_UV = 32767
FRONT_END_DELAY_SAMPLES = 2
LEAD_OFF_FRAMES = 4
RAIL_STEP_UV = 250
FAINT_UV, FAINT_STEPS = 100, 4  # this change in 44 ms is about 200 uV peak to peak in fibrillation

# Peaks. A step is four samples: the Haar cascade runs at 90 Hz from its second level on.
STEP_SAMPLES = 4
ENVELOPE_DELAY_SAMPLES = 24
PEAK_SPACING_STEPS = 14  # over a frame, so that a frame holds one peak at most
LOOKAHEAD_STEPS = 64
LOOKBACK_STEPS = 180
PEAK_FLOOR_UV = 30
PEAK_FLOOR_RATIO = 12  # a peak this much lower than its neighbours is not worth a look
BLANK_FRAMES = 13  # since a lead was off; it covers the look-ahead and the edge itself
CENTRE_OFFSETS = range(-36, 37, 2)
# Parts of the envelope around a peak: the T wave's QRS lies in the third, the P wave's in the fourth.
NEIGHBOURHOODS = (
    range(-LOOKBACK_STEPS, -100, 2),
    range(-100, -38, 2),
    range(-38, -14, 2),
    range(16, 30, 2),
    range(30, LOOKAHEAD_STEPS + 1, 2),
)
NEIGHBOURHOOD_NAMES = ("long_before", "before", "just_before", "just_after", "after")
FLANK_STEPS = {"far_left": -12, "left": -6, "right": 6, "far_right": 12}
CHANGE_LAGS = (1, 2, 4, 8)  # points of a peak's outline
REMEMBERED_PEAKS = 12

# Beats. Offsets are samples from the QRS centre.
P_OFFSETS = range(-94, -43, 10)
QRS_OFFSETS = range(-38, 39, 4)
T_OFFSETS = range(50, 121, 14)
WAVE_OFFSETS = (*P_OFFSETS, *QRS_OFFSETS, *T_OFFSETS)
LONGEST_RR_SAMPLES = 720
TYPICAL_RR_SAMPLES = 288
BEAT_TIMEOUT_SAMPLES = LONGEST_RR_SAMPLES + 384  # by then any beat within the longest RR has been seen
# The points of a wave whose slopes are compared: the P wave, each half of the QRS, and the T wave.
WAVE_PARTS = ((2, 6), (7, 16), (16, 26), (27, 32))
WAVE_PART_NAMES = ("p_wave", "early_qrs", "late_qrs", "t_wave")
# And the finer parts in which a beat is described on its own.
MOVE_PARTS = ((0, 5), (6, 10), (10, 13), (13, 15), (15, 16), (16, 18), (18, 21), (21, 25), (26, 31))
USUAL_DISTANCE = 0.5  # a beat this near the usual one keeps the usual rhythm, whichever template it joins
TEMPLATES = 8
TEMPLATE_RADIUS = 0.375  # a beat further than this from every template starts a new one

# Windows
BAND_LEVELS = range(3, 8)
BAND_NAMES = (*(f"d{level}" for level in BAND_LEVELS), f"a{BAND_LEVELS[-1]}")
ACTIVITY_SOURCES = ("signal", "slope", "envelope")
ACTIVITY_PARTS = (16, 6, 3, 2)  # thresholds, as divisors of the peak
REPEAT_LAGS = range(6, 86, 2)  # steps
REPEAT_RANGES = ((0, 4), (4, 8), (8, 12), (12, 16), (16, 22), (22, 30), (30, 40))  # of those lags

# Intervals
INTERVALS = 64
INTERVALS_HOP = 8
INTERVAL_LAGS = (1, 2, 3, 4)
INTERVAL_TOLERANCES = (4, 8, 16, 32, 64)  # 256ths of the mean interval

# Networks
INPUT_LIMIT = 6  # standard deviations
RELU_LIMIT = 16
MARGIN_LIMIT = 8


def named(pattern: str, *choices: Iterable[object]) -> list[str]:
    """Names for a run of columns, as nested loops over `choices` would fill them."""
    return [pattern.format(*chosen) for chosen in itertools.product(*choices)]


def notch_taps(mains_hz: int) -> list[float]:
    """Three taps with a zero at the mains frequency and a gain of one at DC."""
    middle = -2 * math.cos(2 * math.pi * mains_hz / SAMPLE_RATE_HZ)
    return [tap / (2 + middle) for tap in (1, middle, 1)]


def wavelet_taps(name: str) -> tuple[list[float], list[float]]:
    """Low-pass and high-pass taps, scaled so that every level stays in microvolts."""
    wavelet = pywt.Wavelet(name)
    low, high = np.array([wavelet.dec_lo, wavelet.dec_hi]) / math.sqrt(2)
    return low.tolist(), high.tolist()
