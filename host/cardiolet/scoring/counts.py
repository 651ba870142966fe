"""Hits, misses and false detections, which pool by addition."""

from dataclasses import dataclass


def percent(part: float, whole: float) -> float | None:
    return 100 * part / whole if whole else None


@dataclass(frozen=True)
class Counts:
    """Beats, episodes or seconds. One detected episode can cover several true ones, so hits count twice."""

    reference: float = 0
    found: float = 0  # of the reference
    detected: float = 0
    confirmed: float = 0  # of the detected

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(
            self.reference + other.reference,
            self.found + other.found,
            self.detected + other.detected,
            self.confirmed + other.confirmed,
        )

    @property
    def missed(self) -> float:
        return self.reference - self.found

    @property
    def false(self) -> float:
        return self.detected - self.confirmed

    @property
    def sensitivity(self) -> float | None:
        return percent(self.found, self.reference)

    @property
    def predictivity(self) -> float | None:
        return percent(self.confirmed, self.detected)
