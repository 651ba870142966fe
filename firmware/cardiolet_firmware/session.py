"""Carrying out each request once and in order, however often the line damages or repeats it."""

from cardiolet_firmware.protocol import (
    DAMAGED,
    HELLO,
    MORE,
    NO_SESSION,
    REFUSED,
    WINDOW,
    decode,
    encode,
    encode_reply,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_LONGEST_REQUEST_BYTES = 512


class Session:
    def __init__(self, serve: "Callable[[int, bytes], bytes]") -> None:
        self._serve = serve
        self.close()

    def close(self) -> None:
        self._expected: int | None = None
        self._request = b""
        self._replies: list[list[bytes]] = []  # the newest last

    def answer(self, body: bytes) -> list[bytes]:
        """The frames to send for what came between two flags."""
        frame = decode(body)
        if frame is None:
            return [encode(DAMAGED, 0)]
        kind, sequence, payload, _, _ = frame
        if kind == HELLO:
            self.close()
            self._expected = sequence
        if self._expected is None:
            return [encode(NO_SESSION, sequence)]
        age = (self._expected - sequence) & 0xFF
        if age > len(self._replies):
            return [encode(DAMAGED, sequence)]
        if age:
            return self._replies[-age]

        self._expected = (sequence + 1) & 0xFF
        if len(self._replies) == WINDOW:
            self._replies.pop(0)
        self._replies.append(self._carry_out(kind, sequence, payload))
        return self._replies[-1]

    def _carry_out(self, kind: int, sequence: int, payload: bytes) -> list[bytes]:
        request, self._request = self._request + payload, b""
        try:
            if len(request) > _LONGEST_REQUEST_BYTES:
                raise ValueError("the request is too long")
            if kind == MORE:
                self._request = request
                return encode_reply(kind, sequence, b"")
            return encode_reply(kind, sequence, self._serve(kind, request))
        except Exception as error:  # no request may end the monitoring
            return encode_reply(REFUSED, sequence, repr(error).encode())
