"""A WFDB record that grows as samples come, and can be read at any moment."""

import os
import re
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Self

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.files import check_writable, write_atomically
from cardiolet.jobs.monitor.timeline import Timeline
from cardiolet.records.physionet.locating import WFDB_SUFFIXES, with_extension
from cardiolet.records.signals.writing import ANNOTATOR, annotation_file, header_text
from cardiolet.reference.findings import Beat, Episode
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_SAVE_S = 1.0
_SAVING_SHARE = 0.1  # of the time; a day's annotations take seconds to write, so they are saved less often


class Recorder:
    """Format 16 in microvolts, whose code for a gap is the monitor's own. Until it is closed, the header
    gives no length, so a reader takes all the samples that reached the disk."""

    def __init__(self, path: Path, timeline: Timeline) -> None:
        self.path = path.with_suffix("") if path.suffix in WFDB_SUFFIXES else path
        if not re.fullmatch(r"[\w-]+", self.path.name, re.ASCII):
            raise CardioletError(f"cannot record to {path}: a WFDB name has only letters, digits, - and _")
        self._header, self._signal, self._annotations = files = [
            with_extension(self.path, extension) for extension in ("hea", "dat", ANNOTATOR)
        ]
        for file in files:
            if os.path.lexists(file):
                raise CardioletError(f"{file} exists; choose another name for --record")
            check_writable(file)
        self._timeline = timeline
        self._count = self._first = self._checksum = 0
        self._started_at = self._save_at = 0.0
        self._saver = ThreadPoolExecutor(1)  # the board keeps only five seconds for a host that is busy
        self._saving: Future[None] | None = None

    def add(self, samples: np.ndarray) -> None:
        if not len(samples):
            return
        with self._writing():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self._signal.open("ab" if self._count else "xb") as file:
                file.write(samples.astype("<i2").tobytes())
        if not self._count:
            self._first, self._started_at = int(samples[0]), time.time() - len(samples) / SAMPLE_RATE_HZ
            self._write_header(closed=False)
        self._count += len(samples)
        self._checksum += int(samples.sum(dtype=np.int64))
        if time.monotonic() >= self._save_at and (self._saving is None or self._saving.done()):
            if self._saving:
                self._saving.result()
            self._saving = self._saver.submit(self._save, list(self._timeline.beats), self._timeline.episodes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._saver.shutdown()
        if self._count:
            self._save(self._timeline.beats, self._timeline.episodes)
            self._write_header(closed=True)

    def _save(self, beats: list[Beat], episodes: list[Episode]) -> None:
        with self._writing(), self._signal.open("ab") as file:
            os.fsync(file.fileno())
        started = time.monotonic()
        content = annotation_file([(beat.time_s, beat.label) for beat in beats], episodes, SAMPLE_RATE_HZ)
        write_atomically(self._annotations, content)
        # The first save also imports wfdb, which says nothing of the next.
        spent_s = time.monotonic() - started if self._save_at else 0
        self._save_at = time.monotonic() + max(_SAVE_S, spent_s / _SAVING_SHARE)

    def _write_header(self, closed: bool) -> None:
        started = datetime.fromtimestamp(self._started_at).astimezone()
        length = f" {self._count} {started:%H:%M:%S %d/%m/%Y}" if closed else ""
        origin = f"Recorded by cardiolet monitor from {started.isoformat(timespec='seconds')}"
        write_atomically(
            self._header, header_text(self.path.name, length, self._first, self._checksum * closed, origin)
        )

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CardioletError(f"cannot write {self._signal}: {error.strerror}") from error
