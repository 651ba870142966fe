"""The analysis on demand, on the shock advisory's windows: as recorded, and as they would be in an arrest."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cardiolet.records import Recording
from cardiolet.records.signals.arrest import band_limited, in_steps, slowed
from cardiolet.reference.arrays import NEARLY_ZERO
from cardiolet.scoring.counts import percent
from cardiolet.scoring.shock import ROWS, WINDOW_S, ShockRow, Window, shock_table
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

RECORDED, ARREST = CONDITIONS = ("as recorded", "as in an arrest")
ARREST_SPEED, ARREST_UV = 0.65, (300, 600)  # from peak to peak

Advised = tuple[Window, str]  # a window, and the advice from its start


@dataclass(frozen=True)
class AdviceRow:
    condition: str
    figures: ShockRow  # in which `unclear` is no shock
    unclear_percent: float | None


def advised_windows(
    recording: Recording, windows: Sequence[Window], advise: Callable[[list[np.ndarray]], list[str]]
) -> dict[str, list[Advised]]:
    """By condition. Slowed, a rapid VT is no longer one, so VT is scored only as recorded."""
    random = np.random.default_rng(0)
    clips = {each: recording.between(each.end_s - WINDOW_S, each.end_s) for each in windows}
    arrested = {
        each: _in_arrest(clip, random.uniform(*ARREST_UV), each.rhythm in ("asystole", "fine VF"))
        for each, clip in clips.items()
        if "VT" not in each.rhythm
    }
    return {
        condition: list(zip(own, advise(list(own.values())), strict=True))
        for condition, own in zip(CONDITIONS, (clips, arrested), strict=True)
    }


def _in_arrest(clip: np.ndarray, size_uv: float, small_by_definition: bool) -> np.ndarray:
    values = band_limited(slowed(clip, ARREST_SPEED, WINDOW_S * SAMPLE_RATE_HZ))
    gain = size_uv / (np.ptp(values) + NEARLY_ZERO)
    return in_steps(values * (min(gain, 1) if small_by_definition else gain))


def advice_table(condition: str, by_patient: Mapping[str, Sequence[Advised]]) -> list[AdviceRow]:
    shocked = {
        patient: [window._replace(advised=advice == "shock") for window, advice in own]
        for patient, own in by_patient.items()
    }
    unclear = [window.rhythm for own in by_patient.values() for window, advice in own if advice == "unclear"]
    return [
        AdviceRow(condition, row, percent(sum(each in ROWS[row.name] for each in unclear), row.windows))
        for row in shock_table(shocked)
        if row.windows
    ]
