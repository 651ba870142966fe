"""The live page, served on the loopback interface alone."""

import json
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from time import monotonic
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.jobs.monitor import Progress, Timeline
from cardiolet.reference.findings import Episode
from cardiolet.reports.advice_text import advice_words
from cardiolet.reports.monitor_text import progress_json, troubles
from cardiolet_firmware.layout import INVALID, SAMPLE_RATE_HZ

_SHOWN_S, _LISTED_EPISODES = 12, 100
_AROUND_S, _KEPT_S = 4, 600  # a strip reaches that far from onset and alarm, and is cut from that much
_PAUSED, _PAUSE_S = "SOUND_PAUSED", 120
_COMMANDS = {"/advise": "advise", "/silence": "silence"}
_FILES = {
    "/": ("page.html", "text/html"),
    "/page.css": ("page.css", "text/css"),
    **{f"/{name}.js": (f"{name}.js", "text/javascript") for name in ("page", "parts", "trace", "episodes")},
}
_POLICY = "default-src 'self'; img-src data:; frame-ancestors 'none'"


class LivePage(ThreadingTCPServer):
    daemon_threads = allow_reuse_address = True

    def __init__(self, number: int, board: str, timeline: Timeline) -> None:
        super().__init__(("127.0.0.1", number), _Handler)
        self.url = f"http://127.0.0.1:{self.server_address[1]}/"
        self._board, self._timeline = board, timeline
        self._session = secrets.token_hex(4)  # so that a page that outlives it starts afresh with the next
        self._samples, self._moved_at = np.zeros(0, np.int16), monotonic()
        self._strips: dict[str, dict[str, Any]] = {}
        self.asked: set[str] = set()
        self.show(Progress(timeline.status))

    def commands(self) -> set[str]:
        """What the page has asked for since the last call."""
        return {self.asked.pop() for _ in range(len(self.asked))}

    def show(self, progress: Progress) -> None:
        """Each answer is the whole view, so that a page can open or stall at any time."""
        self._samples = np.concatenate([self._samples, progress.samples])
        status, timeline = progress.status, self._timeline
        if len(progress.samples) or "NO_SAMPLES" in status.active:
            self._moved_at = monotonic()
        entries = sorted(timeline.entries, key=lambda entry: entry.episode.raised_s)
        pause = next((each for each in entries if each.episode.kind == _PAUSED and each.end == "open"), None)
        entries = [each for each in entries if each.episode.kind != _PAUSED]
        older, listed = entries[:-_LISTED_EPISODES], entries[-_LISTED_EPISODES:]
        listed = [each for each in older if each.end == "open"] + listed
        self._strips = {self._id(each.episode): self._strip(each.episode, status.time_s) for each in listed}
        self._samples = self._samples[
            -_KEPT_S * SAMPLE_RATE_HZ :
        ]  # only now, or a long gap would empty a strip
        self._view = progress_json(Progress(status, beats=timeline.beats[-6 * _SHOWN_S :])) | {
            "session": self._session,
            "board": self._board,
            "priorities": timeline.priorities,
            "advice": timeline.advice and asdict(timeline.advice) | {"words": advice_words(timeline.advice)},
            "paused_until_s": pause.episode.start_s + _PAUSE_S if pause and pause.start_seen else None,
            "troubles": troubles(status),
            "fs_hz": SAMPLE_RATE_HZ,
            "samples_uv": _listed(self._samples[-_SHOWN_S * SAMPLE_RATE_HZ :]),
            "episodes": [
                vars(each.episode)
                | {"id": self._id(each.episode), "start_seen": each.start_seen, "end": each.end}
                for each in listed
            ],
            "unlisted": len(entries) - len(listed),
        }

    def view(self) -> dict[str, Any]:
        """With its age, which a page that has just opened could not know."""
        return self._view | {"age_s": monotonic() - self._moved_at}

    def strip(self, name: str) -> dict[str, Any] | None:
        strip = self._strips.get(name)
        return strip and strip | {"samples_uv": _listed(strip["samples_uv"])}

    def _id(self, episode: Episode) -> str:
        return f"{self._session}-{episode.kind}-{round(episode.raised_s * SAMPLE_RATE_HZ)}"

    def _strip(self, episode: Episode, now_s: float) -> dict[str, Any]:
        """It is cut again until its last beats have their labels."""
        end_s = episode.raised_s + _AROUND_S
        if self._strips.get(self._id(episode), {}).get("whole"):
            return self._strips[self._id(episode)]
        first_s = now_s - len(self._samples) / SAMPLE_RATE_HZ
        start_s = max(episode.start_s - _AROUND_S, first_s)
        start, stop = (max(round((time_s - first_s) * SAMPLE_RATE_HZ), 0) for time_s in (start_s, end_s))
        beats = self._timeline.beats[-6 * _KEPT_S :]
        return {
            "start_s": start_s,
            "whole": now_s > end_s + _AROUND_S,
            "samples_uv": self._samples[start:stop].copy(),
            "beats": [asdict(beat) for beat in beats if start_s <= beat.time_s < end_s],
        }


def _listed(samples: np.ndarray) -> list[int | None]:
    return [None if sample == INVALID else sample for sample in samples.tolist()]


class _Handler(BaseHTTPRequestHandler):
    server: LivePage

    def handle(self) -> None:
        with suppress(ConnectionError):  # the page was closed
            super().handle()

    def _is_local(self) -> bool:
        """A site that points its own name at this machine must not read someone's ECG."""
        return self.headers.get("Host", "").partition(":")[0] in ("127.0.0.1", "localhost")

    def do_POST(self) -> None:
        # A browser says which page sends a request, and no page can make it say otherwise.
        if not self._is_local() or self.headers.get("Origin") != f"http://{self.headers['Host']}":
            self.send_error(HTTPStatus.FORBIDDEN)
        elif self.path in _COMMANDS:
            self.server.asked.add(_COMMANDS[self.path])
            self._send("application/json", b"{}")
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_GET(self) -> None:
        if not self._is_local():
            self.send_error(HTTPStatus.FORBIDDEN)
        elif (path := urlsplit(self.path).path) in _FILES:
            name, kind = _FILES[path]
            self._send(kind, (files("cardiolet.reports") / "live" / name).read_bytes())
        elif path == "/live":
            self._send("application/json", json.dumps(self.server.view()).encode())
        elif strip := self.server.strip(path.removeprefix("/strip/")):
            self._send("application/json", json.dumps(strip).encode())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _send(self, kind: str, content: bytes) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Content-Security-Policy", _POLICY)
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, format: str, *_: object) -> None:
        """The terminal is for the patient."""


@contextmanager
def serve(number: int, board: str, timeline: Timeline) -> Iterator[LivePage]:
    """`number` is the TCP port, or 0 for any that is free."""
    try:
        server = LivePage(number, board, timeline)
    except (OSError, OverflowError) as error:
        cause = getattr(error, "strerror", "ports go from 0 to 65535")
        raise CardioletError(f"cannot serve the page on port {number}: {cause}") from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
