"""What a comparison finds."""

import math
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, field, replace
from typing import Any, Self

from cardiolet.records import Recording
from cardiolet.reference.findings import Findings
from cardiolet.reference.output import Output
from cardiolet.targets.engines.oracle import Reach
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


@dataclass(frozen=True)
class Stage:
    """One stage's distance from the float reference, and whether its bits are the host's."""

    name: str
    measure: str
    compared: int  # values, rows or decisions
    error: float  # of the first value that fails, or else of the one that comes nearest to failing
    tolerance: float  # that value's
    note: str = ""
    exact: bool | None = None  # None where the target sent no bits of this stage
    arose: bool = True  # whether the signal ever gave it cause to act

    @property
    def share(self) -> float:
        """Of its tolerance that the error takes up."""
        return self.error / self.tolerance if self.tolerance else math.inf if self.error else 0

    @property
    def close(self) -> bool:
        return self.error <= self.tolerance

    @property
    def passed(self) -> bool:
        return self.close and self.exact is not False

    @property
    def verdict(self) -> str:
        return (
            "FAIL"
            if not self.passed
            else "no data"
            if not self.compared
            else "pass"
            if self.arose
            else "untried"
        )


def faults_stage(name: str, compared: int, faults: Sequence[str]) -> Stage:
    return Stage(name, "faults", compared, len(faults), 0, "; ".join(faults[:2]))


def snr_db(signal_energy: float, error_energy: float) -> float | None:
    return 10 * math.log10(signal_energy / error_energy) if signal_energy and error_energy else None


@dataclass(frozen=True)
class Agreement:
    """Sums that pool over records with `+`. Nothing is excused from them."""

    wavelet_energy: float = 0
    wavelet_error_energy: float = 0
    beats: int = 0  # that either side reported
    beats_within_one_sample: int = 0
    labels: int = 0  # of beats that both reported
    labels_equal: int = 0
    rhythm_decisions: int = 0
    rhythm_decisions_equal: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    @property
    def wavelet_snr_db(self) -> float | None:
        return snr_db(self.wavelet_energy, self.wavelet_error_energy)


@dataclass(frozen=True)
class Result:
    record: str
    lead: str
    target: str
    model: str
    fingerprint: str
    samples: int
    traced_share: float  # of the blocks
    elapsed_s: float
    stages: list[Stage]  # in the order of the signal path
    agreement: Agreement
    reach: Reach
    alarm_differences: list[str]  # from the float reference, running free
    first_difference: str = ""  # from the host's bits
    notes: tuple[str, ...] = ()  # on how the file was read
    board: dict[str, Any] = field(default_factory=dict)  # what a board says of itself and the run
    known_answer: str = ""  # in words, for a scenario of the suite
    monitored: bool = False  # whether the board took the signal as it does from a patient
    cannot_raise: tuple[str, ...] = ()  # kinds of episode that the model has no head for
    left_out: dict[str, str] = field(default_factory=dict)  # scenarios or golden runs not run, and why
    input_hz: int = SAMPLE_RATE_HZ  # of the samples that the target took; `samples` counts them at 360 Hz
    language: str | None = None  # None on a port, where the firmware is the user's

    @property
    def duration_s(self) -> float:
        return self.samples / SAMPLE_RATE_HZ

    @property
    def first_divergence(self) -> Stage | None:
        return next((stage for stage in self.stages if not stage.passed), None)

    @property
    def passed(self) -> bool:
        return self.first_divergence is None

    @property
    def bit_exact(self) -> bool:
        return not self.first_difference

    def as_json(self) -> dict[str, Any]:
        first = self.first_divergence
        return asdict(self) | {
            "passed": self.passed,
            "bit_exact": self.bit_exact,
            "first_divergence": first.name if first else None,
            "stages": [
                asdict(stage) | {"passed": stage.passed, "verdict": stage.verdict} for stage in self.stages
            ],
            "agreement": asdict(self.agreement) | {"wavelet_snr_db": self.agreement.wavelet_snr_db},
        }


def pooled_stages(results: Sequence[Result]) -> list[Stage]:
    """Each stage at its worst over several runs. It counts as tried if any of them tried it."""
    by_name: dict[str, list[Stage]] = {}
    for stage in (stage for result in results for stage in result.stages):
        by_name.setdefault(stage.name, []).append(stage)
    pooled = []
    for stages in by_name.values():
        worst = max(stages, key=lambda stage: (not stage.passed, stage.share, stage.compared > 0))
        tried = [stage for stage in stages if stage.compared]
        arose = any(stage.arose for stage in tried) or len({stage.note for stage in tried}) > 1
        compared = sum(stage.compared for stage in stages)
        pooled.append(replace(worst, compared=compared, arose=arose, note="" if arose else worst.note))
    return pooled


@dataclass(frozen=True)
class Side:
    """All that the target, or the float reference, made of a recording."""

    output: Output
    findings: Findings


@dataclass(frozen=True)
class Run:
    """A result with the values behind it, which take about a megabyte for each minute of ECG."""

    result: Result
    recording: Recording
    device: Side
    reference: Side
