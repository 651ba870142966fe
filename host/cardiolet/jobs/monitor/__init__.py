"""Watching a running board, and recording what it sees; see docs/monitor.md."""

from cardiolet.jobs.monitor.following import follow
from cardiolet.jobs.monitor.log import Log, clear_log, download_log, save_strips
from cardiolet.jobs.monitor.recorder import Recorder
from cardiolet.jobs.monitor.timeline import Change, Progress, Status, Timeline

__all__ = [
    "Change",
    "Log",
    "Progress",
    "Recorder",
    "Status",
    "Timeline",
    "clear_log",
    "download_log",
    "follow",
    "save_strips",
]
