"""Stretches in which a signal does not move at all, which the monitor may call asystole."""

import numpy as np

from cardiolet.records.signals.recording import runs
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

BLOCK_SAMPLES = SAMPLE_RATE_HZ // 2
FEWEST_BLOCKS = 4


def constant_notes(samples: np.ndarray, start_s: float) -> list[str]:
    blocks = samples[: len(samples) // BLOCK_SAMPLES * BLOCK_SAMPLES].reshape(-1, BLOCK_SAMPLES)
    lowest, highest = blocks.min(axis=1), blocks.max(axis=1)
    still = (lowest == highest) & (lowest != INVALID)
    still[1:] &= ~still[:-1] | (lowest[1:] == lowest[:-1])
    spans = runs(still)
    spans_s = spans[np.diff(spans)[:, 0] >= FEWEST_BLOCKS] * BLOCK_SAMPLES / SAMPLE_RATE_HZ
    if not len(spans_s):
        return []
    lengths_s = np.diff(spans_s)[:, 0]
    first_s, last_s = start_s + spans_s[np.argmax(lengths_s)]
    more = f" ({len(spans_s)} such stretches, {lengths_s.sum():.0f} s in all)" * (len(spans_s) > 1)
    return [
        f"the signal is exactly constant from {first_s:.0f} to {last_s:.0f} s{more}, as padding or a stuck "
        "input is; an alarm there may not be the heart's"
    ]
