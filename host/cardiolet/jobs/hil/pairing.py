"""Which of the target's rows stand for the same event as which of the reference's."""

from dataclasses import dataclass

import numpy as np

from cardiolet.reference.arrays import Integers
from cardiolet.reference.findings import Beat, Episode
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

SAME_BEAT_SAMPLES = 54  # 150 ms, as in ANSI/AAMI EC57


def nearest(times: Integers, among: Integers) -> Integers:
    """For each time, the index of the closest of `among`, which must not be empty."""
    order = np.argsort(among, kind="stable")
    return order[np.searchsorted((among[order][1:] + among[order][:-1]) / 2, times)]


@dataclass(frozen=True)
class Pairs:
    reference: Integers  # the rows of each pair
    device: Integers
    offsets: Integers  # samples between the two
    unpaired_times: Integers  # of the rows that only one side has

    @property
    def events(self) -> int:
        return len(self.offsets) + len(self.unpaired_times)

    @property
    def within_one_sample(self) -> int:
        return int(np.count_nonzero(self.offsets <= 1))


def pair(reference: Integers, device: Integers, reach_samples: int = SAME_BEAT_SAMPLES) -> Pairs:
    """Pair the times that are each other's nearest."""
    rows = partners = np.zeros(0, np.int64)
    if len(reference) and len(device):
        partners = nearest(reference, device)
        mutual = nearest(device, reference)[partners] == np.arange(len(reference))
        rows = np.flatnonzero(mutual & (np.abs(device[partners] - reference) <= reach_samples))
        partners = partners[rows]
    unpaired = np.sort(np.concatenate([np.delete(reference, rows), np.delete(device, partners)]))
    return Pairs(rows, partners, np.abs(device[partners] - reference[rows]), unpaired)


def pair_beats(reference: list[Beat], device: list[Beat]) -> Pairs:
    ours, theirs = (
        np.array([round(beat.time_s * SAMPLE_RATE_HZ) for beat in beats], np.int64)
        for beats in (reference, device)
    )
    return pair(ours, theirs)


def lone_episodes(episodes: list[Episode], others: list[Episode]) -> list[Episode]:
    """Those that overlap no episode of their kind among `others`."""
    return [episode for episode in episodes if not any(map(episode.overlaps, others))]
