"""Running the monitor on samples that a host sends. It touches no pin and no log."""

import gc
import json
import struct
from array import array
from time import ticks_diff, ticks_us

import cardiolet_model as model

from cardiolet_firmware.kinds import KINDS
from cardiolet_firmware.layout import (
    BLOCK_SAMPLES,
    CLOCK_MASK,
    IO_ANALYSES,
    IO_CLOCK,
    IO_TRACE,
    SAMPLE_RATE_HZ,
)
from cardiolet_firmware.monitor import Monitor
from cardiolet_firmware.packing import unpack_samples
from cardiolet_firmware.protocol import BLOCK

_USUAL_REPLY_BYTES = 3000  # to a traced block


class Streaming(Monitor):
    def __init__(self, options: dict) -> None:
        brady_bpm, tachy_bpm, pause_samples = options["alarm_limits"]
        zone = options.get("vt_zone", {})
        super().__init__(
            mains_hz=options["mains_hz"],
            brady_bpm=brady_bpm,
            tachy_bpm=tachy_bpm,
            pause_s=pause_samples / SAMPLE_RATE_HZ,
            vt_bpm=zone.get("vt_bpm", 100),
            vt_beats=zone.get("vt_beats", 4),
            on_episode=self._change,
        )
        self._own_clock = True
        model.io[IO_CLOCK] = options["clock"]
        model.io[IO_ANALYSES] = options.get("analyses", 0)
        self._block = array("H", bytes(2 * BLOCK_SAMPLES))
        # Reused, since a new one would soon find no gap in the heap, which would then grow for good.
        self._reply = bytearray(_USUAL_REPLY_BYTES)
        self._changes: list[bytes] = []
        self._samples = self._blocks = self._total_us = self._worst_us = 0

    def _take(self, words: int, error: Exception | None) -> Exception | None:
        self._reply.extend(memoryview(model.events)[:words])
        return super()._take(words, error)

    def _change(self, name: str, active: bool, time: int, now: int) -> None:
        self._changes.append(struct.pack("<4i", KINDS.index(name), active, time, now))

    def serve(self, kind: int, request: bytes) -> bytes:
        """From a trace flag and packed samples, to a count of alarm changes, those, and the records."""
        if kind != BLOCK:
            raise ValueError("unexpected request")
        self._reply[:] = b""
        count = unpack_samples(request[1:], self._block)
        model.io[IO_TRACE] = request[0] & 1
        clock, started_us = model.io[IO_CLOCK], ticks_us()
        self.feed(self._block, 0, count)
        spent_us = ticks_diff(ticks_us(), started_us)
        self._samples += (model.io[IO_CLOCK] - clock) & CLOCK_MASK
        self._blocks += 1
        self._total_us += spent_us
        self._worst_us = max(self._worst_us, spent_us)
        self._reply[:0] = bytes((len(self._changes),)) + b"".join(self._changes)
        self._changes.clear()
        return self._reply  # type: ignore[return-value]

    def close(self) -> bytes:
        """The reply to FINISH."""
        gc.collect()
        totals = {
            "samples": self._samples,
            "mean_block_us": self._total_us // max(1, self._blocks),
            "worst_block_us": self._worst_us,
            "free_bytes": gc.mem_free(),
        }
        return json.dumps(totals).encode()
