"""What a host can ask of a board that runs the firmware."""

import json
import struct
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.model.kinds import STANDARD_KINDS
from cardiolet.model.settings import Settings
from cardiolet.targets.board.channel import Channel
from cardiolet.targets.board.live import LoggedEpisode, Update, Watcher, count_damaged, parse_log
from cardiolet.targets.board.port import open_port
from cardiolet.targets.board.strips import FOLDER, LARGEST_BYTES, Strip, parse_strip
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_firmware import packing, protocol
from cardiolet_firmware.layout import BLOCK_SAMPLES, FIXED_KINDS, SAMPLE_RATE_HZ
from cardiolet_firmware.protocol import WINDOW

_CHANGE = struct.Struct("<4i")
_MOST_UPDATES = 8  # twice the board's ring; a board that outruns the line must not hold up the host


@dataclass(frozen=True)
class Hello:
    protocol: int
    fingerprint: str
    chip: str  # a name in BOARDS, or from a user's own firmware its platform
    micropython: str = ""  # its version; this and the next are not from C
    free_bytes: int = 0
    watchdog_reset: bool = False  # whether the watchdog caused the last boot
    fault: str = ""  # why the board cannot sample; empty if it can
    used_bytes: int | None = None  # of the heap; this and the next are not in version 1
    calibrated: bool = True  # whether the ADC is
    # What the model names. Before version 3, every model named these.
    labels: Sequence[str] = ("N", "V")
    kinds: Sequence[str] = FIXED_KINDS  # the board's own too, by their numbers on the wire
    monitors: bool = True  # a user's own firmware only takes streamed samples
    language: str = "micropython"
    window: int = WINDOW  # the replies that it keeps, and so the most requests in flight
    advises: bool = False  # whether it has the analysis on demand
    front_end: str = "ad8232"
    input_hz: int = SAMPLE_RATE_HZ  # of the samples that it takes; its times are always at 360 Hz
    priorities: Mapping[str, str] = field(
        default_factory=lambda: {kind.name: kind.priority for kind in STANDARD_KINDS}
    )

    @property
    def warnings(self) -> list[str]:
        uncalibrated = "its ADC has no calibration, so raw counts are used and sizes may be a tenth out"
        return ["the watchdog restarted the board"] * self.watchdog_reset + [uncalibrated] * (
            not self.calibrated
        )


class Change(NamedTuple):
    """The arguments of one call of `Monitor`'s on_episode."""

    kind: str
    active: bool
    time: int
    now: int


@dataclass(frozen=True)
class Streamed:
    words: np.ndarray  # int32: every frame's records, joined
    changes: list[Change]
    samples: int  # how many the signal path on the board consumed
    mean_block_us: int  # in the signal path and the alarms, by the board's clock
    worst_block_us: int
    free_bytes: int | None  # None from C, which has no heap
    retransmissions: int


class Link:
    """After an error, connect again."""

    def __init__(self, channel: Channel, port: str) -> None:
        self._channel = channel
        self.unreadable: dict[str, str] = {}  # files that the last download left out, and why
        self.free_flash_bytes: int | None = None  # as of the last download of strips, if the board says
        answer = channel.greet()
        if answer.get("protocol") not in range(1, protocol.VERSION + 1):
            raise CardioletError(
                f"the board on {port} speaks protocol {answer.get('protocol')}, and this cardiolet speaks "
                f"{protocol.VERSION}; run `cardiolet flash`"
            )
        self.hello = Hello(**{key.name: answer[key.name] for key in fields(Hello) if key.name in answer})
        channel.window = max(1, min(self.hello.window, WINDOW))
        self._watcher = Watcher(self.hello.labels, self.hello.kinds)

    def stream(
        self,
        samples: np.ndarray,
        *,
        block: int = BLOCK_SAMPLES,
        trace: bool | Sequence[bool] | np.ndarray = False,
        settings: Settings | None = None,
        clock: int = 0,
        analyses: int = 0,
        progress: Callable[[int], object] | None = None,
    ) -> Streamed:
        """Run int16 samples through the board from a fresh state. It then goes back to monitoring.

        `trace` is one flag, or one for each block. `progress` gets the samples of each finished block.
        Behind a resampler, a block is the inputs that make `block` samples at 360 Hz.
        """
        if not 1 <= block <= BLOCK_SAMPLES:
            raise CardioletError(f"a block holds 1 to {BLOCK_SAMPLES} samples, not {block}")
        settings = settings or Settings()
        blocks = ratio_of(self.hello.input_hz).blocks(len(samples), block)
        traced = np.broadcast_to(np.asarray(trace, dtype=bool), len(blocks)).tolist()
        pieces = [
            (samples[start : min(start + BLOCK_SAMPLES, span.stop)], flag)
            for span, flag in zip(blocks, traced, strict=True)
            for start in span[::BLOCK_SAMPLES]
        ]
        requests = (
            (protocol.BLOCK, bytes([flag]) + packing.pack_samples(piece.tolist())) for piece, flag in pieces
        )
        options: dict[str, object] = {
            "mains_hz": settings.mains_hz,
            "alarm_limits": settings.alarm_limits,
            "clock": clock,
        }
        options |= {"vt_zone": settings.model_dump(include={"vt_bpm", "vt_beats"}), "analyses": analyses}
        retransmissions = self._channel.retransmissions
        self._channel.ask(protocol.START, json.dumps(options).encode())

        records, changes, kinds = bytearray(), [], dict(enumerate(self.hello.kinds))
        for (piece, _), reply in zip(pieces, self._channel.exchange(requests), strict=True):
            first_record = 1 + reply[0] * _CHANGE.size
            for kind, active, time, now in _CHANGE.iter_unpack(reply[1:first_record]):
                changes.append(Change(kinds.get(kind, "an unknown alarm"), bool(active), time, now))
            records += reply[first_record:]
            if progress:
                progress(len(piece))

        totals = json.loads(self._channel.ask(protocol.FINISH))
        self._watcher = Watcher(self.hello.labels, self.hello.kinds)
        retransmissions = self._channel.retransmissions - retransmissions
        return Streamed(np.frombuffer(records, "<i4"), changes, **totals, retransmissions=retransmissions)

    def watch(self) -> Update:
        """What the monitor has seen since the last call. The first call gives its last five seconds."""
        return self._watcher.read(self._channel.ask(protocol.WATCH, self._watcher.request()))

    def episode_log(self) -> list[LoggedEpisode]:
        """The episodes in the board's flash, oldest first."""
        # The newer file first: if it takes the older one's place meanwhile, nothing recent is missed.
        newer, older = (self._channel.ask(protocol.LOG, bytes([index])) for index in range(2))
        content = older if newer and older.startswith(newer) else older + newer
        if damaged := count_damaged(content):
            self.unreadable["the log"] = f"{damaged} of its entries are damaged, and left out"
        return parse_log(content)

    def strips(self) -> Iterator[Strip]:
        """The ECG in the board's flash, oldest first. Firmware of protocol 1 keeps none."""
        listing = self._channel.ask(protocol.STRIP) if self.hello.protocol > 1 else b""
        names = listing.decode(errors="replace").split()
        if self.hello.protocol > 2:
            self.free_flash_bytes, names = json.loads(listing.decode(errors="replace"))
        for name in sorted(set(names) - {"new"}, key=lambda name: (len(name), name)):
            try:
                yield parse_strip(self._strip_file(name))
            except ValueError as error:
                self.unreadable[f"{FOLDER}/{name}"] = str(error)

    def _strip_file(self, name: str) -> bytes:
        content, part = b"", b"unread"
        while part and len(content) <= 2 * LARGEST_BYTES:
            if self.hello.protocol > 2:
                request = struct.pack("<i", len(content)) + name.encode()
            elif int(name) < 2**31:
                request = struct.pack("<ii", int(name), len(content))
            else:
                raise ValueError("this firmware cannot send it; run `cardiolet flash`")
            content += (part := self._channel.ask(protocol.STRIP, request))
        return content

    def clear(self) -> None:
        """Delete the log and the strips, and monitor afresh."""
        while self._channel.ask(protocol.CLEAR):
            pass
        self._watcher = Watcher(self.hello.labels, self.hello.kinds)

    @contextmanager
    def playback(self, settings: dict[str, Any]) -> Iterator[None]:
        """Inside it the board monitors what `play` sends, with these of its stored settings changed."""
        self._channel.ask(protocol.PLAY, json.dumps(settings).encode())
        self._watcher = Watcher(self.hello.labels, self.hello.kinds)
        yield
        self._channel.ask(protocol.FINISH)
        self._watcher = Watcher(self.hello.labels, self.hello.kinds)

    def play(self, batches: Iterable[tuple[int, np.ndarray]]) -> list[bytes]:
        """From each batch's input pins and millivolts, to the levels of the light and the buzzer after it."""
        requests = (bytes([inputs]) + packing.pack_samples(levels.tolist()) for inputs, levels in batches)
        return list(self._channel.exchange((protocol.BLOCK, request) for request in requests))

    def silence(self) -> None:
        """As the board's button does."""
        if self.hello.protocol > 1:
            self._channel.ask(protocol.SILENCE)

    def advise(self) -> None:
        """As a long press of the board's button does."""
        if self.hello.advises:
            self._channel.ask(protocol.ADVISE)


def catch_up(link: Link) -> list[Update]:
    """Updates up to the present. Only then do the last one's samples and counters end at one time."""
    updates = [link.watch()]
    while len(updates[-1].samples) >= protocol.WATCH_SAMPLES and len(updates) < _MOST_UPDATES:
        updates.append(link.watch())
    return updates


@contextmanager
def connect(port: str) -> Iterator[Link]:
    """Every failure of the port or the board is a CardioletError."""
    with open_port(port) as transport:
        yield Link(Channel(transport.line, port), port)
