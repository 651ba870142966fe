"""How far fixed point may stray from floats. docs/hil.md gives the reasons in full."""

import math

# Filters and networks are continuous, so every value counts.
FILTER_SNR_DB = 50
FILTER_FLOOR_STEPS = 2  # rounding does not shrink with the signal
SCORE_FLOOR, SCORE_SHARE = 0.05, 0.02

# Features have thresholds and memory, so a quantile counts: a fault moves most rows, and chance only some.
FEATURE_ERROR = 0.02  # absolute up to a value of one, relative above
FEWEST_ROWS = 4  # fewer cannot tell a fault from a value that fell on a threshold
JUMP, FEWEST_ROWS_TOGETHER = 0.5, 32  # an error this large is a different choice, and no rounding
WAKE_S = 60  # about how long templates and intervals remember a beat on which the two sides differed

# Shares of decisions that may differ in one record.
LEAD_OFF_RATE = 0.001
BEAT_RATE = 0.005
DECISION_RATE = 0.01
EPISODE_RATE = 0.15
# A decision that the reference wins by less than this may go either way. Beats and intervals rest on
# templates, which one borderline choice sets apart for a while. Windows differ by rounding alone.
DOUBTFUL_MARGINS = {"beat": 1.0, "intervals": 1.0, "window": 2 * SCORE_FLOOR}

_SIGMAS = 4


def allowed(count: int, rate: float, doubtful: int = 0) -> int:
    """The expected flips, chance about that, and two more, since one brings the next. Never over half."""
    expected = rate * count + doubtful / 2
    return min(int(expected + _SIGMAS * math.sqrt(expected)) + 2, max(count // 2, 2))


def widened(tolerance: float, rows: int) -> float:
    """A few rows may all be worse than is typical."""
    return tolerance * (1 + _SIGMAS / max(rows, 1))


def lowest_rank(count: int, quantile: float) -> int:
    """The place among sorted errors of a quantile's lower confidence limit."""
    return max(0, int(count * quantile - _SIGMAS * math.sqrt(count * quantile * (1 - quantile))))
