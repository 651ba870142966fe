"""A live monitor in words, for the terminal and the page."""

import shutil
from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import chain
from pathlib import Path
from typing import Any, TextIO

from cardiolet.jobs.monitor import Change, Log, Progress, Status
from cardiolet.reports.advice_text import advice_words
from cardiolet.reports.table import Table, printable
from cardiolet.reports.times import clock_time
from cardiolet.targets.board.strips import Strip
from cardiolet_firmware.layout import FIXED_KINDS

LOG_HEADER = ("run", "kind", "start_s", "raised_s", "end_s")
# In the order in which one stands for the rhythm.
RHYTHMS = {
    "NO_SAMPLES": "the board takes no samples",
    "LEAD_OFF": "lead off",
    "VF": "ventricular fibrillation",
    "VFL": "ventricular flutter",
    "VT": "ventricular tachycardia",
    "SHOCK_ADVISED": "shockable rhythm",
    "ASYSTOLE": "asystole",
    "NOISE": "noisy signal",
    "AF": "atrial fibrillation",
    "BRADY": "bradycardia",
    "TACHY": "tachycardia",
}
_LOGGED_S = 5  # between status lines, where they cannot overwrite each other


def rhythm(status: Status) -> str:
    if status.outage:
        return "board out of reach"
    quiet = "no arrhythmia alarm" if status.heart_rate_bpm else "waiting for beats"
    known = (words for kind, words in RHYTHMS.items() if kind in status.active)
    own = (kind for kind in status.active if kind not in FIXED_KINDS)
    return next(chain(known, own), quiet)


def troubles(status: Status) -> list[str]:
    counts = {
        "late samples": status.late_samples,
        "lost samples": status.lost_samples,
        "failed writes to flash": status.log_failures,
        "seconds not received": round(status.missed_s, 1),
        "board restarts": status.restarts,
    }
    return [f"{name}: {count:,}" for name, count in counts.items() if count] + list(status.warnings)


def status_line(status: Status) -> str:
    alarms = f"  [{' '.join(status.active)}]" if status.active else ""
    alarms += "  analysing" * status.analysing
    rate = status.heart_rate_bpm or "--"
    line = f"{clock_time(status.time_s):>9}  {rate:>3} bpm  {rhythm(status)}{alarms}"
    return "; ".join([line, *troubles(replace(status, warnings=()))])


def _news(change: Change) -> str:
    if change.kind == "SOUND_PAUSED":
        return "the sound is paused" if change.active else "the pause of the sound is over"
    word, when = ("ALARM", "from") if change.active else ("ended", "at")
    if not change.seen:
        return (
            f"ALARM {change.kind} (already on)" if change.active else f"{change.kind}: its end was not seen"
        )
    return f"{word} {change.kind} ({when} {clock_time(change.time_s)})"


class Terminal:
    """A line for each alarm change, above a status line that a terminal redraws in place."""

    def __init__(self, out: TextIO) -> None:
        self._out, self._redraws = out, out.isatty()
        self._outage = ""
        self._warnings: tuple[str, ...] = ()
        self._due_s = 0.0
        self._width = 0

    def show(self, progress: Progress) -> None:
        status, lines = progress.status, []
        if bool(status.outage) != bool(self._outage):
            news = f"{status.outage} (trying again)" if status.outage else "connected again"
            lines.append(f"{clock_time(status.time_s):>9}  {printable(news)}")
        lines += [
            f"{clock_time(status.time_s):>9}  WARNING {each}"
            for each in status.warnings
            if each not in self._warnings
        ]
        self._outage, self._warnings = status.outage, status.warnings
        lines += [f"{clock_time(change.raised_s):>9}  {_news(change)}" for change in progress.changes]
        lines += [f"{clock_time(each.decided_s):>9}  {advice_words(each)}" for each in progress.analyses]
        if self._redraws:
            line = status_line(status)[: shutil.get_terminal_size().columns - 1]
            self._out.write(f"\r{'':{self._width}}\r" + "\n".join([*lines, line]))
            self._width = len(line)
        else:
            if status.time_s >= self._due_s:
                lines.append(status_line(status))
                self._due_s = status.time_s + _LOGGED_S
            self._out.writelines(f"{line}\n" for line in lines)
        self._out.flush()

    def close(self) -> None:
        if self._width:
            self._out.write("\n")


def _rounded(item: Any) -> dict[str, Any]:
    return {
        key: round(value, 3) if isinstance(value, float) else value for key, value in asdict(item).items()
    }


def progress_json(progress: Progress) -> dict[str, Any]:
    return _rounded(progress.status) | {
        "rhythm": rhythm(progress.status),
        "beats": list(map(_rounded, progress.beats)),
        "changes": list(map(_rounded, progress.changes)),
        "analyses": list(map(_rounded, progress.analyses)),
    }


def log_json(log: Log, saved: Mapping[Strip, Path]) -> list[dict[str, Any]]:
    """`strip` is the WFDB record with the episode's ECG."""
    strips = (log.strip_of(episode) for episode in log.episodes)
    return [
        _rounded(episode) | {"strip": str(saved[strip]) if strip else None}
        for episode, strip in zip(log.episodes, strips, strict=True)
    ]


def log_table(log: Log) -> Table:
    rows = [
        (
            each.run,
            f"{each.kind} ({each.reason})" if each.reason else each.kind,
            clock_time(each.start_s),
            clock_time(each.raised_s),
            "-" if each.end_s is None else clock_time(each.end_s),
            strip.name if (strip := log.strip_of(each)) else "",
        )
        for each in log.episodes
    ]
    headers = ("run", "episode", "start", "raised", "end", "strip")
    return Table("Times count from the start of each run.", headers, rows, (1, 5))


def log_text(log: Log) -> str:
    return log_table(log).text() if log.episodes else "The board's log is empty."
