"""The wire format, for the board and the host alike. docs/protocol.md describes it."""

import struct
from binascii import crc32

VERSION = 3

RING_BYTES = 259  # an ESP32's standard input holds this much and drops the rest without a word
WINDOW = 4  # the most requests in flight, and so the number of replies that the board keeps
HOST_GONE_MS = 10_000  # without a frame, which ends a test
PART_BYTES = 200  # a longer reply is cut up, so that a noisy line still gets some of it through

# A reply has its request's kind and sequence number.
HELLO = 0x48  # its format never changes, so that any host can learn any board's version
MORE = 0x4D  # the first bytes of a request that is too long for one frame
START = 0x53
BLOCK = 0x42
FINISH = 0x46
WATCH = 0x57
LOG = 0x4C
STRIP = 0x45
SILENCE = 0x51
ADVISE = 0x41
CLEAR = 0x43
PLAY = 0x50
# What the board says in place of a reply.
DAMAGED = 0x44  # a frame was corrupt or out of turn
NO_SESSION = 0x4E  # the board has restarted, or given up on the host, since HELLO
REFUSED = 0x52  # the payload says why

FLAG = b"\x1e"
# Besides the framing's own two bytes: Ctrl-C, and what would make a REPL run a stray frame.
_ESCAPES = tuple((bytes((byte,)), bytes((0x10, byte ^ 0x40))) for byte in b"\x10\x1e\x03\x04\n\r")
_UNESCAPES = tuple(reversed(_ESCAPES))
_HEADER_BYTES = 4
_CRC_BYTES = 4

# WATCH asks with the first sample and the first event that it wants. The reply opens with the first
# sample, the number of samples, the first event, the number of events, heart rate, active alarms,
# late samples, lost samples and failed log writes.
WATCH_REQUEST = "<2i"
WATCH_HEADER = "<9i"
WATCH_SAMPLES = 512  # the most in one reply; a full one may have left more behind
EVENT_WORDS = 4  # kind, active, time, now; or BEAT, label, time, 0; or ADVICE, reason, time, now
BEAT, ADVICE = -1, -2
ANALYSING = 1 << 29  # among the active alarms, while an analysis on demand is under way

# An entry of the episode log is a frame of one of these kinds: run, laps of the clock, kind, active, time,
# now. The second is for a kind that has no fixed number, and ends with its name; that of
# an analysis on demand is followed by a space and its reason.
LOG_ENTRY_V1, LOG_ENTRY_V2 = 0x31, 0x32
LOG_ENTRY, LOG_ENTRY_BYTES = "<HHBBii", 14

# After PLAY, a block opens with the input pins: either lead-off output, and the button.
LEAD_OFF_HIGH, BUTTON_DOWN = 3, 4

# A strip ends with the names of its kinds, a CRC-32 of all else, and a trailer: its run, the length of those
# names, its first batch and its version.
STRIP_TRAILER, STRIP_TRAILER_BYTES, STRIP_VERSION = "<HHiB", 9, 2
STRIP_STEP = 4  # the samples that each of its values is the mean of


def encode(kind: int, sequence: int, payload: bytes = b"", part: int = 0, parts: int = 1) -> bytes:
    body = bytes((kind, sequence, part, parts)) + payload
    body += struct.pack("<I", crc32(body))
    for plain, escaped in _ESCAPES:
        body = body.replace(plain, escaped)
    return FLAG + body + FLAG


def encode_reply(kind: int, sequence: int, payload: bytes) -> list[bytes]:
    parts = max(1, (len(payload) + PART_BYTES - 1) // PART_BYTES)
    return [
        encode(kind, sequence, payload[part * PART_BYTES : (part + 1) * PART_BYTES], part, parts)
        for part in range(parts)
    ]


def decode(body: bytes) -> tuple[int, int, bytes, int, int] | None:
    """The arguments of `encode`, from the bytes between two flags. None if they are no frame."""
    for plain, escaped in _UNESCAPES:
        body = body.replace(escaped, plain)
    if len(body) < _HEADER_BYTES + _CRC_BYTES or body[2] >= body[3]:
        return None
    if struct.pack("<I", crc32(body[:-_CRC_BYTES])) != body[-_CRC_BYTES:]:
        return None
    return body[0], body[1], body[_HEADER_BYTES:-_CRC_BYTES], body[2], body[3]
