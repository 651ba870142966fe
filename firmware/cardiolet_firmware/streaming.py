"""Running the signal path on samples that a host sends. It touches no pin and no log."""

import gc
import struct
from time import ticks_diff, ticks_us

from cardiolet_firmware.protocol import unpack_samples
from cardiolet_firmware.signal_path import SignalPath


class Streaming:
    def __init__(self, options: dict) -> None:
        self._path = SignalPath(options, options["clock"], self._on_change, lambda time, ventricular: None)
        self._changes: list[bytes] = []
        self._samples = self._blocks = self._total_us = self._worst_us = 0

    def _on_change(self, kind: int, active: int, time: int, now: int) -> None:
        self._changes.append(struct.pack("<4i", kind, active, time, now))

    def run_block(self, request: bytes) -> bytes:
        """From a trace flag and packed samples, to a count of alarm changes, those, and the records."""
        count = unpack_samples(request[1:], self._path.block)
        records = bytearray()
        started_us = ticks_us()
        self._samples += self._path.run(count, request[0] & 1, records)
        spent_us = ticks_diff(ticks_us(), started_us)
        self._blocks += 1
        self._total_us += spent_us
        self._worst_us = max(self._worst_us, spent_us)
        reply = bytes((len(self._changes),)) + b"".join(self._changes) + records
        self._changes.clear()
        return reply

    def totals(self) -> dict:
        gc.collect()
        return {
            "samples": self._samples,
            "mean_block_us": self._total_us // max(1, self._blocks),
            "worst_block_us": self._worst_us,
            "free_bytes": gc.mem_free(),
        }
