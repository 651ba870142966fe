"""Watching a running board, and recording what it sees; see docs/monitor.md."""

from cardiolet.jobs.monitor.following import download_log, follow
from cardiolet.jobs.monitor.recorder import Recorder
from cardiolet.jobs.monitor.timeline import Change, Progress, Status, Timeline

__all__ = ["Change", "Progress", "Recorder", "Status", "Timeline", "download_log", "follow"]
