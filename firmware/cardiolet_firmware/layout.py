"""What the generated signal path, the firmware and the host agree on."""

SAMPLE_RATE_HZ = 360
FRAME_SAMPLES = 32  # the signal path advances a frame at a time, so block size cannot change a result
TICK_SAMPLES = 128  # quality records, windows and alarms move on at this pace
BLOCK_SAMPLES = 128  # the most that one block may hold
BATCH_SAMPLES = 64  # that a board takes at once; a pass of its main loop costs more than the samples in it
INVALID = -32768  # a sample that was not measured; all others are microvolts

# Sample times wrap every 8.6 days, which keeps their sums inside a board's 31-bit small integers.
CLOCK_MASK = (1 << 28) - 1

# Slots of the generated module's `io` array.
IO_COUNT = 0  # samples in `block`
IO_CURSOR = 1  # how many of them are consumed; zero it with each new block
IO_TRACE = 2  # 1 asks for each stage's values
IO_EVENT_WORDS = 3  # words that the last frame left in `events`
IO_MAINS_HZ = 4  # 50, else 60
IO_CLOCK = 5  # samples consumed; it may start at any multiple of 4096

# A record in `events` is its stream's number, its count of values, its sample time, then the values.
RECORD_HEADER_WORDS = 3
QUALITY_STREAM = 0  # the last record of each tick; values: a lead is off, the signal is faint, its hum

EPISODE_KINDS = ("VT", "VFL", "VF", "SHOCK_ADVISED", "ASYSTOLE", "BRADY", "TACHY", "AF", "NOISE", "LEAD_OFF")
VT, VFL, VF, SHOCK_ADVISED, ASYSTOLE, BRADY, TACHY, AF, NOISE, LEAD_OFF = range(10)
LETHAL = (1 << ASYSTOLE + 1) - 1  # this and the next two are masks of kinds
SERIOUS = LETHAL | 1 << BRADY | 1 << TACHY  # these get a strip
AUDIBLE = SERIOUS | 1 << LEAD_OFF
# A board also reports and logs what happens to itself.
LOGGED_KINDS = EPISODE_KINDS + ("NO_SAMPLES", "WATCHDOG_RESET", "SOUND_PAUSED")  # noqa: RUF005 (MicroPython has no star here)
NO_SAMPLES, WATCHDOG_RESET, SOUND_PAUSED = range(10, 13)
