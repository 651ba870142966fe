"""A monitor's bench tests on the ANSI/AAMI EC13 waveforms, with the limits that makers' manuals state."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cardiolet.records.signals.annotations import EpisodeLike
from cardiolet_firmware.layout import SAMPLE_RATE_HZ, TICK_SAMPLES

# Those of the two tachycardias are the peaks of their spectra.
_RATES_BPM = {"aami3a": 80, "aami3b": 60, "aami3c": 120, "aami3d": 90, "aami4a": 198, "aami4b": 195}
_SETTLED_S, _RATE_SLACK_BPM = 20, 2
_VT_ONSET_S, _VT_LIMIT_S, _VT_RATE_SLACK = 30.75, 11, 0.1
_VT_KINDS = ("VT", "VFL", "VF")


@dataclass(frozen=True)
class BenchTest:
    """It passes if all that the monitor gave lies within what is wanted."""

    measure: str
    wanted: tuple[float, float]
    given: tuple[float, float] | None  # the least and the most; None if it gave nothing

    @property
    def passed(self) -> bool:
        return self.given is not None and self.wanted[0] <= self.given[0] and self.given[1] <= self.wanted[1]


def bench_tests(record: str, rates_bpm: Sequence[int], episodes: Sequence[EpisodeLike]) -> list[BenchTest]:
    """`rates_bpm` is what the monitor showed at each tick, and 0 where it showed no rate."""
    waveform = record.partition("_")[0]  # the rest of the name is its size
    true_bpm = _RATES_BPM[waveform]
    if waveform.startswith("aami3"):
        return [_rate_test(rates_bpm, _SETTLED_S, true_bpm, _RATE_SLACK_BPM)]
    delays_s = [round(each.raised_s - _VT_ONSET_S, 1) for each in episodes if each.kind in _VT_KINDS]
    first_s = (min(delays_s), min(delays_s)) if delays_s else None
    return [
        BenchTest("seconds to the alarm", (0, _VT_LIMIT_S), first_s),
        _rate_test(rates_bpm, _VT_ONSET_S + _VT_LIMIT_S, true_bpm, round(_VT_RATE_SLACK * true_bpm, 1)),
    ]


def _rate_test(rates_bpm: Sequence[int], from_s: float, true_bpm: int, slack_bpm: float) -> BenchTest:
    shown = np.array(rates_bpm[int(from_s * SAMPLE_RATE_HZ / TICK_SAMPLES) :])
    given = (float(shown.min()), float(shown.max())) if shown.any() else None
    return BenchTest(f"bpm from {from_s:.0f} s on", (true_bpm - slack_bpm, true_bpm + slack_bpm), given)
