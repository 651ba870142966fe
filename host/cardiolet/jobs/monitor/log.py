"""What a board kept while no host was watching: its episodes, and their ECG."""

import itertools
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from tqdm import tqdm

from cardiolet.errors import CardioletError
from cardiolet.files import write_atomically
from cardiolet.records.physionet.locating import with_extension
from cardiolet.records.signals.writing import ANNOTATOR, annotation_file, header_text
from cardiolet.reference.findings import Episode
from cardiolet.targets.board import Link, LoggedEpisode, connect
from cardiolet.targets.board.strips import LARGEST_BYTES, Strip
from cardiolet_firmware.layout import SAMPLE_RATE_HZ
from cardiolet_firmware.protocol import STRIP_STEP


@dataclass(frozen=True)
class Log:
    episodes: list[LoggedEpisode]
    strips: list[Strip]
    warnings: list[str] = field(default_factory=list)  # of what could not be read, or was not kept

    def strip_of(self, episode: LoggedEpisode) -> Strip | None:
        """Of those kept for its kind, the first that reaches well past its alarm, or else the last."""
        holding = [
            strip
            for strip in self.strips
            if strip.run == episode.run
            and episode.kind in strip.kinds
            and strip.start_s <= episode.raised_s <= strip.end_s
        ]
        return next(
            (strip for strip in holding if strip.end_s >= episode.raised_s + 4),
            holding[-1] if holding else None,
        )

    def episodes_in(self, strip: Strip) -> list[Episode]:
        """On the run's clock. One with no end lasts through the strip."""
        own = (
            Episode(each.kind, each.start_s, each.raised_s, strip.end_s if each.end_s is None else each.end_s)
            for each in self.episodes
            if each.run == strip.run
        )
        return [each for each in own if each.start_s < strip.end_s and each.end_s > strip.start_s]


def download_log(port: str) -> Log:
    with connect(port) as link:
        return log_of(link)


def log_of(link: Link) -> Log:
    if not link.hello.monitors:
        raise CardioletError("the board runs firmware of its own, which keeps no log for Cardiolet")
    strips = list(tqdm(link.strips(), "downloading", unit=" strips", disable=None, leave=False))
    log = Log(link.episode_log(), strips)
    log.warnings.extend(f"{name}: {cause}" for name, cause in link.unreadable.items())
    if link.free_flash_bytes is not None and link.free_flash_bytes < 2 * LARGEST_BYTES:
        log.warnings.append("the board's flash is full, so new strips and episodes may not be kept")
    serious = (each for each in log.episodes if link.hello.priorities.get(each.kind) in ("high", "medium"))
    if count := sum(not log.strip_of(each) for each in serious) * (link.hello.protocol > 1):
        log.warnings.append(f"no strip for {count} of the serious episodes: too new, too old, or not written")
    return log


def clear_log(port: str) -> None:
    with connect(port) as link:
        if link.hello.protocol < 3:
            raise CardioletError(f"the firmware on {port} cannot clear its log; run `cardiolet flash` first")
        link.clear()


def save_strips(log: Log, folder: Path) -> dict[Strip, Path]:
    """Each as a WFDB record. Another board's of the same name is never written over."""
    saved = {}
    for strip in log.strips:
        content, length_s = strip.samples.astype("<i2").tobytes(), strip.end_s - strip.start_s
        paths = (folder / f"{strip.name}{f'_{number}' * (number > 1)}" for number in itertools.count(1))
        path = saved[strip] = next(path for path in paths if _free_for(with_extension(path, "dat"), content))
        episodes = [
            Episode(
                each.kind,
                *np.clip(np.array([each.start_s, each.raised_s, each.end_s]) - strip.start_s, 0, length_s),
            )
            for each in log.episodes_in(strip)
        ]
        origin = (
            f"Kept by the board for {', '.join(strip.kinds)}, from {strip.start_s:.3f} s of run {strip.run}, "
            f"at {SAMPLE_RATE_HZ // STRIP_STEP} Hz, and interpolated"
        )
        first, total = int(strip.samples[0]), int(strip.samples.sum(dtype=np.int64))
        write_atomically(with_extension(path, "dat"), content)
        write_atomically(with_extension(path, ANNOTATOR), annotation_file([], episodes, SAMPLE_RATE_HZ))
        write_atomically(
            with_extension(path, "hea"),
            header_text(path.name, f" {len(strip.samples)}", first, total, origin),
        )
    return saved


def _free_for(path: Path, content: bytes) -> bool:
    return not path.exists() or (path.is_file() and path.read_bytes() == content)
