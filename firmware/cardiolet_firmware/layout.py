"""What the generated signal path, the firmware and the host agree on."""

SAMPLE_RATE_HZ = 360
FRAME_SAMPLES = 32  # the signal path advances a frame at a time, so block size cannot change a result
TICK_SAMPLES = 128  # quality records, windows and alarms move on at this pace
BLOCK_SAMPLES = 128  # the most that one block may hold
BATCH_SAMPLES = 64  # that a board takes at once; a pass of its main loop costs more than the samples in it
STOPPED_MS = 300_000  # that a host may keep a board from monitoring, before its watchdog restarts it
INVALID = -32768  # a sample that was not measured; all others are microvolts
INVALID_COUNT = -(1 << 30)  # the same among a converter's counts, as is any below it

# Slots of `scaling`, in the generated module for counts. A count is shifted, then multiplied by microvolts.
SCALING_COUNT, SCALING_SHIFT, SCALING_WHOLE, SCALING_FRACTION = range(4)
SCALE_BITS, LARGEST_STEP_UV = 14, 100

# Sample times wrap every 8.6 days, which keeps their sums inside a board's 31-bit small integers.
CLOCK_MASK = (1 << 28) - 1
TICKS_MASK, HALF_TICKS = (1 << 30) - 1, 1 << 29  # of `ticks_us`
RING_SAMPLES = 2048  # at 360 Hz, that a watching host may fall behind

# Slots of the generated module's `io` array.
IO_COUNT = 0  # samples in `block`
IO_CURSOR = 1  # how many of them are consumed; zero it with each new block
IO_TRACE = 2  # 1 asks for each stage's values
IO_EVENT_WORDS = 3  # words that the last frame left in `events`
IO_MAINS_HZ = 4  # 50, else 60
IO_CLOCK = 5  # samples consumed; it may start at any multiple of 4096
IO_BRADY_BPM, IO_TACHY_BPM, IO_PAUSE_SAMPLES, IO_VT_BPM, IO_VT_BEATS = range(6, 11)  # the alarms' limits
IO_ANALYSES = 11  # how many to make, one after another; the one under way counts
IO_HEART_RATE = 12  # as of the last tick; 0 while there is none
IO_EPISODES = 13  # a bit for each of the model's kinds that is on

# A record in `events` is its stream's number, its count of values, its sample time, then the values.
RECORD_HEADER_WORDS = 3
TICK_STREAM = 0  # the last record of each tick, which holds the heart rate

# These have the same number on every board, on the wire and in the log. A model's own kinds follow them.
FIXED_KINDS = (
    "VT", "VFL", "VF", "SHOCK_ADVISED", "ASYSTOLE", "BRADY", "TACHY", "AF", "NOISE", "LEAD_OFF",
    "NO_SAMPLES", "WATCHDOG_RESET", "SOUND_PAUSED",
)  # fmt: skip
NO_SAMPLES, WATCHDOG_RESET, SOUND_PAUSED = range(10, 13)  # what happens to the board itself

ANALYSIS_TICKS = 21  # of one on demand, which is 7.5 s
# The reasons that it can give, by number, and the advice that goes with each.
REASONS = ("VF", "rapid VT", "organised rhythm", "asystole", "motion", "lead off")
REASON_ADVICE = ("shock", "shock", "no_shock", "no_shock", "unclear", "unclear")
