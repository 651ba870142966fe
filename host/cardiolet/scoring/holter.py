"""Lethal alarms on Holter ECG that holds no arrest, and the time in which the monitor refused to judge."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cardiolet.records import Recording
from cardiolet.records.signals.annotations import EpisodeLike
from cardiolet.records.signals.recording import runs
from cardiolet.records.signals.spans import merged, seconds_in, within, without
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

FALSE_KINDS, UNREAD_KINDS = ("ASYSTOLE", "VF", "VFL", "SHOCK_ADVISED"), ("NOISE", "LEAD_OFF")
_CONSTANT_S = 2  # a recorder that had no signal wrote one value


@dataclass(frozen=True)
class HolterScore:
    """Stretches of one exact value are left out."""

    hours: float = 0
    false_alarms: int = 0
    vt_alarms: int = 0  # apart, since short runs may be real
    unread_hours: float = 0

    def __add__(self, other: "HolterScore") -> "HolterScore":
        return HolterScore(
            *(ours + theirs for ours, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def figures(self) -> dict[str, float]:
        return {
            "false_per_24_h": 24 * self.false_alarms / self.hours,
            "vt_per_24_h": 24 * self.vt_alarms / self.hours,
            "unread_percent": 100 * self.unread_hours / self.hours,
        }


def score_holter(recording: Recording, episodes: Sequence[EpisodeLike]) -> HolterScore:
    still = runs(np.diff(recording.samples) == 0) / SAMPLE_RATE_HZ
    scored = without((0.0, recording.duration_s), still[np.diff(still)[:, 0] >= _CONSTANT_S].tolist())
    kinds = [
        each.kind for each in episodes if any(start_s <= each.raised_s <= end_s for start_s, end_s in scored)
    ]
    unread = merged((each.start_s, each.end_s) for each in episodes if each.kind in UNREAD_KINDS)
    return HolterScore(
        seconds_in(scored) / 3600,
        sum(kind in FALSE_KINDS for kind in kinds),
        kinds.count("VT"),
        sum(seconds_in(within(span, scored)) for span in unread) / 3600,
    )
