"""An AED's analysis: one answer from a few seconds, and nothing before them."""

from dataclasses import dataclass, field

from cardiolet.reference.rules.pauses import Quality
from cardiolet.reference.rules.verdicts import weight_of
from cardiolet_codegen.design import alarms as design
from cardiolet_firmware.layout import ANALYSIS_TICKS


@dataclass
class Analysis:
    window_ticks: int  # of its head
    ticks: int = 0
    ticks_off: int = 0
    wave_ticks: int = 0
    votes: dict[str, int] = field(default_factory=lambda: dict.fromkeys(design.ADVICE, 0))

    def take_decision(self, advice: str, margin: int) -> None:
        if self.ticks + 1 >= self.window_ticks:
            self.votes[advice] += weight_of(margin)

    def take_tick(self, quality: Quality, lead_off: bool, regular_bpm: int) -> str | None:
        """The reason for the advice, once there is one."""
        self.ticks += 1
        self.ticks_off += bool(quality.lead_off or lead_off)
        self.wave_ticks += quality.busy_steps > 0
        if self.ticks < ANALYSIS_TICKS:
            return None
        if self.ticks_off >= design.CLIPPING_TICKS:
            return "lead off"
        no_shock, shock, unclear = self.votes.values()
        if shock > max(no_shock, unclear):
            return "rapid VT" if 0 < regular_bpm <= design.FLUTTER_BPM else "VF"
        if self.wave_ticks <= design.ASYSTOLE_WAVE_TICKS:
            return "asystole"
        return "organised rhythm" if no_shock > max(shock, unclear) else "motion"
