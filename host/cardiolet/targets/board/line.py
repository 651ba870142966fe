"""One direction of a simulated serial line, with its speed and its faults."""

import random
from collections import deque
from dataclasses import dataclass

_BITS_PER_BYTE = 10
_PACKET_BYTES = 16  # a paced line delivers this many at once


@dataclass(frozen=True)
class Faults:
    """The chance that each byte is changed to another value, dropped or sent twice."""

    flip: float = 0
    drop: float = 0
    repeat: float = 0
    seed: int = 0


class Line:
    def __init__(self, name: str, baud: int | None, latency_s: float) -> None:
        self._name = name
        self._byte_s = _BITS_PER_BYTE / baud if baud else 0
        self._latency_s = latency_s
        self._free_at = 0.0
        self._packets: deque[tuple[float, bytes]] = deque()
        self.damaged_bytes = 0
        self.set_faults(Faults())

    def set_faults(self, faults: Faults) -> None:
        self._random = random.Random(f"{self._name} {faults.seed}")
        self._faults = faults

    @property
    def next_due(self) -> float:
        return self._packets[0][0] if self._packets else float("inf")

    def put(self, sent: bytes, now: float) -> None:
        sent = self._damage(sent)
        step = _PACKET_BYTES if self._byte_s else max(1, len(sent))
        for start in range(0, len(sent), step):
            packet = sent[start : start + step]
            self._free_at = max(self._free_at, now) + len(packet) * self._byte_s
            self._packets.append((self._free_at + self._latency_s, packet))

    def take(self, now: float) -> bytes:
        arrived = []
        while self.next_due <= now:
            arrived.append(self._packets.popleft()[1])
        return b"".join(arrived)

    def _damage(self, sent: bytes) -> bytes:
        faults = self._faults
        rate = faults.flip + faults.drop + faults.repeat
        if not rate:
            return sent
        received = bytearray()
        for byte in sent:
            draw = self._random.random()
            self.damaged_bytes += draw < rate
            if draw >= rate:
                received.append(byte)
            elif draw < faults.flip:
                received.append(byte ^ self._random.randrange(1, 256))
            elif draw < faults.flip + faults.repeat:
                received += bytes((byte, byte))
        return bytes(received)
