"""The alarms' design constants. The float reference and the templates both read them. Times are samples."""

from cardiolet_codegen.design import (
    CENTRE_OFFSETS,
    ENVELOPE_DELAY_SAMPLES,
    FRONT_END_DELAY_SAMPLES,
    LOOKAHEAD_STEPS,
    RAPID_RR_SAMPLES,
    STEP_SAMPLES,
    former_names,
)
from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ, TICK_SAMPLES

MINUTE = 60 * SAMPLE_RATE_HZ
TICK_STEPS = TICK_SAMPLES // STEP_SAMPLES
# The most from a QRS to the decision on it.
DETECTION_LAG = (
    FRONT_END_DELAY_SAMPLES
    + ENVELOPE_DELAY_SAMPLES
    - CENTRE_OFFSETS[0]
    + LOOKAHEAD_STEPS * STEP_SAMPLES
    + FRAME_SAMPLES
)

# Episodes
VENTRICULAR_KINDS = ("VT", "VFL", "VF")
FAST_KINDS = (*VENTRICULAR_KINDS, "SHOCK_ADVISED")
LETHAL_RHYTHMS = (*VENTRICULAR_KINDS, "ASYSTOLE")  # each stays on show until the next, or until calm beats
RULED_KINDS = (*FAST_KINDS, "ASYSTOLE", "BRADY", "TACHY", "NOISE", "LEAD_OFF")  # those that the rules name
CALM_BEATS = 2
LEAST_SHOWN = 3 * SAMPLE_RATE_HZ

# Verdicts
SUREST_MARGIN = 3  # no single decision counts for more than four doubtful ones
# Of the mean distance between the signal and itself, what may be left cycles later in a regular rhythm.
REGULAR = 9 / 16
REGULAR_AFTER_VF = 3 / 8  # VF often looks regular for a while
FLUTTER_BPM, FIBRILLATION_BPM = 250, 350
FAINT_TICKS = 3  # a second without a wave
FAINT_HOLD_TICKS = 9  # until that second has left the window
SURE_SHOCK = 2  # the margin from which the advice head overrules that

# Heart rate
KEPT_INTERVALS = 12  # a whole number of turns of bigeminy, trigeminy or quadrigeminy
NEEDED_INTERVALS = 4
SLOW_INTERVAL, SLOW_INTERVALS = 6 * SAMPLE_RATE_HZ // 5, 3  # that many in a row leave only the needed ones
HIDING_GAP = SAMPLE_RATE_HZ // 40  # with that many of a tick's samples invalid, a QRS may have been lost
# Gaps hide a beat here and there, and not every other. Each slow interval counts one, and any other takes
# the penalty away. From the limit on, the rhythm is slow whatever the gaps; the count stops at twice that.
SLOW_COUNT_LIMIT, SLOW_COUNT_PENALTY = 6, 3
LONGEST_COUNTED = 5 * SAMPLE_RATE_HZ // 2  # one pause is no slow rate
LONGEST_INTERVAL = 10 * SAMPLE_RATE_HZ
FAST_INTERVALS = 8  # the latest; a short tachycardia is over before the mean shows it
TACHY_BEATS = 4  # one is enough for BRADY, since each takes so long to come
HYSTERESIS_BPM = 3
LEAST_VENTRICULAR_BPM = 100  # a lower count is of the few complexes that were taken for beats

# Runs of beats
MOST_VT_BEATS = 32
DOUBTFUL_MARGIN = 3  # after a V, an N with less does not break the run
WIDE_BEATS, WIDE_BPM = 8, MINUTE // RAPID_RR_SAMPLES
WIDE_SLACK_BEATS = 4  # more are counted, and a narrow one takes two away
SUSTAINED_BEATS = 12  # after a run this long, its shape counts as V whatever the beat head says
SUSTAINING_BEATS = 4  # others after that, before its shape no longer counts as V
STEADY_BEATS, SHORTEST_STEADY = 6, SAMPLE_RATE_HZ // 2
STEADY_AGE = 3 * SAMPLE_RATE_HZ  # a steady rhythm's last label is never older

# Whether a QRS could be seen
KEPT_TICKS = 32
UNDECIDED_TICKS = DETECTION_LAG // TICK_SAMPLES  # the newest, in which a QRS may not have been found yet
BUSIEST_STEPS = TICK_STEPS // 4  # of a tick, on average over a pause
ROUGH_STEPS, ROUGH_TICKS = 20, 3  # so busy for so long is no single beat
JUMP_UV = 1000  # of the baseline
SATURATION_UV, SATURATION_TICKS = 2000, 2  # of the baseline too
SATURATION_RECOVERY = 12 * SAMPLE_RATE_HZ
DOUBTFUL_ARTIFACT = 3 / 2  # with less of a margin, a peak that was turned down may have been a beat
DOUBT_LIMIT = 10 * SAMPLE_RATE_HZ  # of silence, after which such peaks put off no alarm
BASELINE_BEATS = 8  # that the patient's own baseline remembers
WANDER_LIMIT = 15 * SAMPLE_RATE_HZ  # an amplifier has recovered by then, so what moves is the patient
SILENCE_LIMIT = 30 * SAMPLE_RATE_HZ
SMALLEST_RETURN_UV = 100  # of the envelope; the beats that end a pause must be taller, or else regular
REGULAR_BEATS = 4

# The lead
RECOVERY = 2 * SAMPLE_RATE_HZ  # the jump when a lead is put on hides beats for up to this long
RETURN_TICKS = 4  # a blip is shorter
CLIPPING_TICKS = 6  # fibrillation can hold an amplifier at its rail for nearly this long
FORGET_TICKS = 8
OPEN_HUM_UV, LOUD_HUM_UV = 60, 300  # a sample's mean step, in hum of about 0.1 and 0.5 mV
HUM_RISE_UV = 32  # for each beat, since the last ones are labelled after a lead has come off

# The analysis on demand
ADVICE = ("no_shock", "shock", "unclear")  # the classes of its head
ASYSTOLE_WAVE_TICKS = 1  # in which the signal may be other than faint


former_names.add_to(globals())
