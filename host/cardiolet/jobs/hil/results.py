"""What a comparison finds."""

import math
from dataclasses import asdict, astuple, dataclass, field
from typing import Any, Self

from cardiolet.records import Recording
from cardiolet.reference.findings import Findings
from cardiolet.reference.output import Output
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


@dataclass(frozen=True)
class Stage:
    """One stage's distance from the float reference, and whether its bits are the host's."""

    name: str
    measure: str
    compared: int  # values, rows or decisions
    error: float
    tolerance: float
    note: str = ""
    exact: bool | None = None  # None where the target sent no bits of this stage

    @property
    def close(self) -> bool:
        return self.error <= self.tolerance

    @property
    def passed(self) -> bool:
        return self.close and self.exact is not False

    @property
    def verdict(self) -> str:
        return "FAIL" if not self.passed else "pass" if self.compared else "no data"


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
    first_difference: str = ""  # from the host's bits
    notes: tuple[str, ...] = ()  # on how the file was read
    board: dict[str, Any] = field(default_factory=dict)  # what a board says of itself and the run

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
            "stages": [asdict(stage) | {"passed": stage.passed} for stage in self.stages],
            "agreement": asdict(self.agreement) | {"wavelet_snr_db": self.agreement.wavelet_snr_db},
        }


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
