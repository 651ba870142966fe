"""A signal whose right answer is known, as from an ECG simulator."""

from dataclasses import dataclass, field
from typing import NamedTuple

from cardiolet.jobs.hil.drill import drill
from cardiolet.jobs.hil.results import Stage
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.records import Recording
from cardiolet.records.signals.spans import merged
from cardiolet.reference.findings import Episode, Findings
from cardiolet_codegen.design.inputs import FASTEST_INPUT_HZ
from cardiolet_firmware.layout import CLOCK_MASK

CLOCK_UNIT = 4096  # a device's clock starts at a multiple of this
_LEAST_SHOWN_S, _DATED_WITHIN_S = 3, 0.05


class Due(NamedTuple):
    """One of `kinds` must be raised from `onset_s` on, within `limit_s`, and be over by `clear_s`."""

    kinds: tuple[str, ...]
    onset_s: float
    limit_s: float
    clear_s: float | None = None
    lasts_s: float | None = None  # one or another of them must stay on until then
    spans_s: float | None = None  # from its start to its end

    def calls_for(self, episode: Episode) -> bool:
        return episode.kind in self.kinds and episode.raised_s >= self.onset_s

    def first(self, findings: Findings) -> Episode | None:
        return min(filter(self.calls_for, findings.episodes), key=lambda each: each.raised_s, default=None)

    def unbroken_until(self, findings: Findings) -> float:
        shown = (
            (each.raised_s, each.cleared_s or each.end_s)
            for each in filter(self.calls_for, findings.episodes)
        )
        return merged(shown)[0][1]

    def __str__(self) -> str:
        clear = f", over by {self.clear_s:g} s" if self.clear_s else ""
        lasts = f", on until {self.lasts_s:g} s" if self.lasts_s else ""
        lasts += f", {self.spans_s:g} s long" if self.spans_s else ""
        when = f"within {self.limit_s:g} s of the onset at {self.onset_s:g} s"
        return f"{' or '.join(self.kinds)} {when}{lasts}{clear}"


class InputLimit(NamedTuple):
    """The input rates at which an answer holds, and why it does at no other."""

    rates_hz: range
    reason: str


_FROM_200_HZ = range(200, FASTEST_INPUT_HZ + 1)
SEES_HUM = InputLimit(_FROM_200_HZ, "mains hum lies beyond the band of this input rate")
SEES_SPIKES = InputLimit(_FROM_200_HZ, "at this input rate a pacing spike is as wide as a QRS")
BORDERLINE = InputLimit(
    range(360, 361), "it is so near the model's limit that any filter can change the answer"
)


@dataclass(frozen=True)
class Scenario:
    recording: Recording
    due: tuple[Due, ...] = ()
    allowed: tuple[str, ...] = ()  # besides those due, from the first onset on; any other alarm is false
    settings: Settings = field(default_factory=Settings)
    wrap_units: int = 0  # how far in the device's clock wraps, if it does
    needs: tuple[str, ...] = ()  # it is only for models with one of these classes or features
    drill: bool = False  # whether to put the alarms through made-up decisions as well
    reasons: tuple[str, ...] = ()  # the first analysis on demand must give one of these
    bpm: int | None = None  # the heart rate that must be shown at the end
    input_limit: InputLimit | None = None

    @property
    def name(self) -> str:
        return self.recording.name

    @property
    def clock(self) -> int:
        return -self.wrap_units * CLOCK_UNIT & CLOCK_MASK

    @property
    def answer(self) -> str:
        if self.reasons:
            return f"an analysis that finds {' or '.join(self.reasons)}"
        quiet = f"no alarm but {' or '.join(self.allowed)}" if self.allowed else "no alarm"
        return ("; ".join(map(str, self.due)) or quiet) + f", and {self.bpm} bpm at the end" * bool(self.bpm)

    def faults(self, findings: Findings) -> list[str]:
        faults = []
        for due in self.due:
            raised, first = filter(due.calls_for, findings.episodes), due.first(findings)
            if first is None:
                faults.append(f"wanted {due}, and none came")
            elif first.raised_s > due.onset_s + due.limit_s:
                faults.append(f"wanted {due}, and it came at {first.raised_s:.1f} s")
            elif due.lasts_s and due.unbroken_until(findings) < due.lasts_s:
                faults.append(f"wanted {due}, and it ended at {due.unbroken_until(findings):.1f} s")
            elif due.spans_s and abs(first.end_s - first.start_s - due.spans_s) > _DATED_WITHIN_S:
                faults.append(f"wanted {due}, and it was {first.end_s - first.start_s:.2f} s long")
            elif due.clear_s and any(each.raised_s < due.clear_s < each.end_s for each in raised):
                faults.append(f"wanted {due}, and it went on")
        extras = Due(self.allowed, min((due.onset_s for due in self.due), default=0), 0)
        for episode in findings.episodes:
            if not any(due.calls_for(episode) for due in (*self.due, extras)):
                faults.append(f"a false {episode.kind} came at {episode.raised_s:.1f} s")
            if episode.cleared_s and episode.cleared_s - episode.raised_s < _LEAST_SHOWN_S:
                faults.append(
                    f"{episode.kind} at {episode.raised_s:.1f} s was shown for under {_LEAST_SHOWN_S} s"
                )
        reason = findings.analyses[0].reason if findings.analyses else "no answer"
        if self.reasons and reason not in self.reasons:
            faults.append(f"wanted {self.answer}, and it gave {reason}")
        shown_bpm = findings.rates_bpm[-1] if findings.rates_bpm else 0
        if self.bpm and abs(shown_bpm - self.bpm) > 1:
            faults.append(f"wanted {self.bpm} bpm at the end, and it was {shown_bpm}")
        return faults

    def check(self, model: Model, device: Findings, reference: Findings) -> list[Stage]:
        faults = self.faults(device)
        note = "; ".join(faults[:3]) or ", ".join(
            f"{first.kind} in {first.raised_s - due.onset_s:.1f} s (limit {due.limit_s:g})"
            for due in self.due
            if (first := due.first(device))
        )
        if faults and self.faults(reference):
            note += "; the float reference is wrong too, so look to the model"
        stage = Stage("known answer", "wrong alarms", len(self.due) + 1, len(faults), 0, note)
        return [drill(model), stage] if self.drill else [stage]
