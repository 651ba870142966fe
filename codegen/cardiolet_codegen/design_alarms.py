"""The alarms' design constants. The float reference and the templates both read them. Times are samples."""

from cardiolet_codegen.design import (
    CENTRE_OFFSETS,
    ENVELOPE_DELAY_SAMPLES,
    FRONT_END_DELAY_SAMPLES,
    LOOKAHEAD_STEPS,
    STEP_SAMPLES,
)
from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ

MINUTE = 60 * SAMPLE_RATE_HZ
# The most from a QRS to the decision on it.
DETECTION_LAG = (
    LOOKAHEAD_STEPS * STEP_SAMPLES
    + FRAME_SAMPLES
    + ENVELOPE_DELAY_SAMPLES
    - CENTRE_OFFSETS[0]
    + FRONT_END_DELAY_SAMPLES
)
DETECTION_LAG = -(-DETECTION_LAG // FRAME_SAMPLES) * FRAME_SAMPLES
FAST_KINDS = ("VT", "VFL", "VF", "SHOCK_ADVISED")
RULED_KINDS = (*FAST_KINDS, "ASYSTOLE", "BRADY", "TACHY", "NOISE", "LEAD_OFF")  # those that the rules name

# Verdicts
SUREST_MARGIN = 3  # no single decision counts for more than four doubtful ones
# Of the mean distance between the signal and itself, what may be left cycles later in a regular rhythm.
REGULAR = 9 / 16
REGULAR_AFTER_VF = 3 / 8  # VF often looks regular for a while
FLUTTER_BPM, FIBRILLATION_BPM = 250, 350
FAINT_TICKS = 3  # a second without a wave
FAINT_HOLD_TICKS = 9  # until that second has left the window

# Heart rate
KEPT_INTERVALS = 12  # a whole number of turns of bigeminy, trigeminy or quadrigeminy
NEEDED_INTERVALS = 4
SLOW_INTERVAL, SLOW_INTERVALS = 6 * SAMPLE_RATE_HZ // 5, 3  # that many in a row leave only the needed ones
LONGEST_COUNTED = 5 * SAMPLE_RATE_HZ // 2  # one pause is no slow rate
LONGEST_INTERVAL = 10 * SAMPLE_RATE_HZ
TACHY_BEATS = 4  # one is enough for BRADY, since each takes so long to come
HYSTERESIS_BPM = 3

# Runs of beats
DOUBTFUL_MARGIN = 1.5  # after a V, an N with less does not break the run
LEARNING_BEATS = 16  # until then, the beat head does not know the patient's usual beat
STEADY_BEATS, SHORTEST_STEADY = 6, SAMPLE_RATE_HZ // 2
STEADY_AGE = 3 * SAMPLE_RATE_HZ  # a steady rhythm's last label is never older

# The lead
RECOVERY = 2 * SAMPLE_RATE_HZ  # the jump when a lead is put on hides beats for up to this long
CLIPPING_TICKS = 6  # fibrillation can hold an amplifier at its rail for nearly this long
FORGET_TICKS = 8
OPEN_HUM_UV, LOUD_HUM_UV = 60, 300  # a sample's mean step, in hum of about 0.1 and 0.5 mV
HUM_RISE_UV = 32  # for each beat, since the last ones are labelled after a lead has come off

# The analysis on demand
ADVICE = ("no_shock", "shock", "unclear")  # the classes of its head
