"""The signal path's design constants. The float reference and the templates both read them."""

import itertools
import math
from collections.abc import Iterable

import numpy as np
import pywt

from cardiolet_codegen.design import former_names
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

# Front end
BASELINE_SAMPLES = 64
ECG_LIMIT_UV = 32767
FRONT_END_DELAY_SAMPLES = 2
LEAD_OFF_FRAMES = 4
ATTACHED_FRAMES = 16  # in which the input must move after a lead-off, to count as on a patient again
BLIP_GAP_FRAMES = 24  # movements that are so far apart do not add up to that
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
SLOPE_REACH = 3  # samples either side, for the slopes that locate a peak
RISING_PEAKS, FALLING_PEAKS = 4, 64  # that the level of tall peaks takes to follow
SLOPE_POINTS, SLOPE_LAG = range(3, 15), 2  # of the outline: the 140 ms that tell one peak from another
BEND_OFFSETS, BEND_LAGS = range(-14, 15), (1, 4)  # samples; a pacing spike bends as much at either lag
T_WAVE_SAMPLES = 108  # a peak this soon after another may be its T wave

# The patient's own QRS and P wave
DOMINANCE = (2, 2, 1, 1, 2)  # how much taller than a QRS each of its neighbourhoods may be
KNOWN_HEIGHT_RATIO = 3  # a peak this much lower than the patient's QRS may be a P wave
PROFILE_STEPS = 1024  # a profile is a peak's slopes, scaled so that their magnitudes add up to one
KNOWN_PROFILE_DISTANCE = 0.5  # of 2 at most
KNOWN_PEAKS = 16  # that the heights remember
LARGEST_P_WAVE_UV = 300  # of the envelope, where a 1 mV QRS gives about 600
P_WAVE_STEP = -16  # from its QRS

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
USUAL_DISTANCE = 0.5  # a beat this near the usual one keeps the usual rhythm, whichever shape it joins
SHAPES = 8
SHAPE_RADIUS = 0.375  # a beat further than this from every shape starts a new one
SHAPE_BEATS = 16  # the most that a shape is the mean of
WEIGHT_BEATS, VOTE_BEATS = 128, 512  # that a shape's share of beats remembers, and its votes
# In bigeminy the ectopic beats are as many as the usual ones, but early and wide. So a beat on time, whose
# timeliness is 1/2, has a whole vote, and one that is a quarter early has the least.
VOTE_SLOPE, VOTE_OFFSET, LEAST_VOTE = 16, 6.75, 1 / 8
WIDTH_MARGIN = 1 / 16  # added to a shape's width, whose square divides its votes
FEW_BEATS, MANY_BEATS = 8, 16  # that running means remember
USUAL_INTERVALS = 4  # that the interval between usual beats remembers
LEAST_DEVIATION_SAMPLES = 4  # of a steady rhythm, from timing alone
RARE_SHARE = 1 / 16  # of beats
LEARNING_BEATS = 16  # until then, the beat head does not know the patient's usual beat
P_WAVE_RATIO = 4  # a shape not yet known, and this much smaller than a beat, was only that beat's P wave
WIDE_SPAN = 4.1  # a QRS is wide if it spans less than this many of its mean magnitudes, so fills its 210 ms
RAPID_RR_SAMPLES = 144  # 150 a minute
# A beat is unusual if fast and unlike the usual one. A run of them casts no votes, so VT never becomes usual.
UNUSUAL_RR_SAMPLES, UNUSUAL_DISTANCE = 240, 0.45
UNUSUAL_BEATS = 4  # that make a run; and that a shape needs before it counts as known
SHORT_LEAD_OFF_FRAMES = 225  # 20 s; through less, the usual beat from before such a run is remembered

# Early beats from above the ventricles
EARLY_SIXTEENTHS = 13  # of the sinus interval, under which a beat is early
EARLY_BEATS = 2048  # that the sinus interval takes to follow those, so that a run of them stays early
LONGEST_EARLY_RUN = 64
RHYTHM_BEATS, SLOW_BEATS = 32, 256  # that running means remember
MOST_JITTER_SAMPLES = 24  # a greater change of interval is an early beat's, and not the rhythm's
STEADY_MATCHES = ((1, 12), (1, 6), (2, 8))  # beats back, and 256ths of the interval

# Windows
BAND_LEVELS = range(3, 8)
BAND_NAMES = (*(f"d{level}" for level in BAND_LEVELS), f"a{BAND_LEVELS[-1]}")
ACTIVITY_SOURCES = ("signal", "slope", "envelope")
BEND_SOURCES = {"ripple": 1, "bend": 4}  # second differences, over this many steps
ACTIVITY_PARTS = (16, 6, 3, 2)  # thresholds, as divisors of the peak
BURST_PARTS = ACTIVITY_PARTS[1:3]  # a burst is a rise from under the first to over the second
ACTIVITY_SIZE_UV = 200  # about the finest fibrillation that is shocked
REPEAT_LAGS = range(6, 86, 2)  # steps
REPEAT_RANGES = ((0, 4), (4, 8), (8, 12), (12, 16), (16, 22), (22, 30), (30, 40))  # of those lags
FIRST_CYCLE_LAG = 3  # the number of the shortest that can be a cycle: 450 a minute
FIRST_REGULAR_LAG = 16  # 0.42 s; fibrillation repeats for a cycle, but not for several
CYCLE_SLACK = 4  # a shorter lag is the cycle if it repeats within this part of the mean gap of the best

# A window's context. Each column is the share of a measure against another, or against a size.
Comparisons = tuple[tuple[str, str | float], ...]
QUICK_HOPS, SLOW_HOPS = 4, 32  # that a measure remembers, and its `lately_` twin
HIGH_BAND_TAPS = (1, -2, 1)
LEVELS = ("size", "size_peak", "high", "high_peak")
LEVEL_PAIRS: Comparisons = (
    ("size", 200),
    ("size_peak", 4000),
    ("high", 10),
    ("high_peak", 50),
    ("high", "high_peak"),
    ("high", "size"),
    ("high_peak", "size"),
    ("lately_high", "lately_high_peak"),
    ("lately_high_peak", "lately_size"),
    *((name, f"lately_{name}") for name in LEVELS),
)
MEAN_QRS_BEATS = 32  # that the mean QRS remembers, from which a beat's dissimilarity is taken
NARROW_WIDTH, SIMILAR_LIMIT = 0.375, 0.5  # a beat counts by how far it is under each
BEAT_MEASURES = ("beats", "margin", "width", "dissimilarity", "narrow", "similar", "both")
BEAT_MEASURE_PAIRS: Comparisons = (
    ("beats", 2),
    ("margin", 8),
    *((name, 0.25) for name in BEAT_MEASURES[4:]),
    *((name, "beats") for name in BEAT_MEASURES[1:4]),
    *((f"lately_{name}", "lately_beats") for name in BEAT_MEASURES[2:4]),
    *((name, f"lately_{name}") for name in ("beats", "both")),
)

# Intervals
HOPS_IN_A_RUN = 8
P_WAVE_SLOPES, P_WAVE_BEATS = 7, 8
INTERVAL_LAGS = (1, 2, 3, 4)
INTERVAL_TOLERANCES = (4, 8, 16, 32, 64)  # 256ths of the mean interval

# Networks
INPUT_LIMIT = 6  # standard deviations
RELU_LIMIT = 16
MARGIN_LIMIT = 8


def bits(count: int) -> int:
    """The shift that divides by a power of two."""
    return count.bit_length() - 1


def named(pattern: str, *choices: Iterable[object]) -> list[str]:
    """Names for a run of columns, as nested loops over `choices` would fill them."""
    return [pattern.format(*chosen) for chosen in itertools.product(*choices)]


def band_stream(wavelet: str) -> str:
    """The name of its bands' records. Those of the beat detector's Haar details are "haar"."""
    return "haar_bands" if wavelet == "haar" else wavelet


def notch_taps(mains_hz: int) -> list[float]:
    """Three taps with a zero at the mains frequency and a gain of one at DC."""
    middle = -2 * math.cos(2 * math.pi * mains_hz / SAMPLE_RATE_HZ)
    return [tap / (2 + middle) for tap in (1, middle, 1)]


def wavelet_taps(name: str) -> tuple[list[float], list[float]]:
    """Low-pass and high-pass taps, scaled so that every level stays in microvolts."""
    wavelet = pywt.Wavelet(name)
    low, high = np.array([wavelet.dec_lo, wavelet.dec_hi]) / math.sqrt(2)
    return low.tolist(), high.tolist()


former_names.add_to(globals())
