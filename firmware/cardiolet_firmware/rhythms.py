"""The verdicts of the heads that judge windows and runs of intervals."""

from cardiolet_firmware.layout import EPISODE_KINDS, SAMPLE_RATE_HZ, SHOCK_ADVISED, VF, VFL, VT
from cardiolet_firmware.verdict import NO_KIND, ONE, Verdict

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

FAST = 1 << VT | 1 << VFL | 1 << VF | 1 << SHOCK_ADVISED

_UNNAMED = -2  # the class VENTRICULAR, which the rhythm's cycle names
_REGULAR = 9 * ONE // 16  # of the mean distance between the signal and itself, what may be left cycles later
_ORGANISED = 3 * ONE // 8  # the same once it is VF, which often looks regular for a while
_FLUTTER_BPM, _FIBRILLATION_BPM = 250, 350
_FAINT_TICKS = 3  # a second without a wave
_FAINT_HOLD_TICKS = 9  # until that second has left the window
_VETO_MARGIN = 3 * ONE


class Rhythms:
    def __init__(self) -> None:
        self.verdicts: dict[int, Verdict] = {}  # by stream
        self.too_faint = 0  # for this many more ticks
        self.marching = False  # steady normal beats come through, whatever the window looks like
        self.cycle_bpm = 0  # of the last regular wave
        self._cycle_kind = VF
        self._faint_ticks = self._irregularity = 0

    def add(self, stream: int, confirm: int, classes: "Sequence[str]") -> None:
        kinds = [
            EPISODE_KINDS.index(name)
            if name in EPISODE_KINDS
            else _UNNAMED
            if name == "VENTRICULAR"
            else NO_KIND
            for name in classes
        ]
        # The rules below need labels of their own.
        self.verdicts[stream] = Verdict(kinds + [NO_KIND, VT, VFL, VF], confirm)  # noqa: RUF005

    def decide(self, stream: int, time: int, label: int, margin: int) -> None:
        verdict = self.verdicts[stream]
        kind, extra = verdict.kinds[label], len(verdict.kinds) - 4
        # Like an AED, call it asystole where fibrillation is too fine to tell from that.
        if (self.too_faint or self.marching) and kind in (_UNNAMED, SHOCK_ADVISED):
            label, margin = extra, _VETO_MARGIN
        elif kind == _UNNAMED:
            still_vf = verdict.kind == VF and self._irregularity >= _ORGANISED
            label = extra + 1 + (VF if still_vf else self._cycle_kind)
        verdict.weigh(label, margin, time)

    def take_cycle(self, samples: int, irregularity: int) -> None:
        self._cycle_kind, self._irregularity = VF, irregularity
        bpm = (60 * SAMPLE_RATE_HZ + samples // 2) // samples if irregularity < _REGULAR else 0
        if 0 < bpm <= _FIBRILLATION_BPM:
            self._cycle_kind, self.cycle_bpm = VFL if bpm > _FLUTTER_BPM else VT, bpm

    def take_size(self, faint: bool) -> None:
        self._faint_ticks = min(self._faint_ticks + 1, _FAINT_TICKS) if faint else 0
        self.too_faint = (
            _FAINT_HOLD_TICKS if self._faint_ticks == _FAINT_TICKS else max(self.too_faint - 1, 0)
        )
