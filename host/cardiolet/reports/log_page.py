"""A board's episode log and strips as a page."""

from collections import Counter

from cardiolet.jobs.monitor import Log
from cardiolet.model.kinds import rank
from cardiolet.records import Recording
from cardiolet.reports.analysis_text import clock_time
from cardiolet.reports.drawing import whole_strip
from cardiolet.reports.monitor_text import log_table
from cardiolet.reports.page import Picture, Section, page
from cardiolet.targets.board.strips import Strip
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


def log_page(log: Log) -> bytes:
    counts = Counter(episode.kind for episode in log.episodes)
    found = ", ".join(f"{counts[kind]:,} {kind}" for kind in sorted(counts, key=rank))
    legend = "Newest first. An episode's bar is pale until the alarm is raised."
    strips = [_drawn(log, strip) for strip in reversed(log.strips)]
    sections = [
        Section("Strips", [legend, *strips] if strips else []),
        Section("Episodes", [log_table(log)] * bool(found)),
    ]
    lines = ["The alarms are the model's, and no one has reviewed them."]
    lines += [f"Warning: {warning}." for warning in log.warnings]
    return page(
        "monitor --log", f"Episodes: {found}" if found else "The board's log is empty", None, lines, sections
    )


def _drawn(log: Log, strip: Strip) -> Picture:
    recording = Recording(strip.name, "ECG", SAMPLE_RATE_HZ, "uV", True, strip.samples, start_s=strip.start_s)
    episodes = [(each.kind, each) for each in log.episodes_in(strip)]
    return whole_strip(
        f"{', '.join(strip.kinds)}: run {strip.run}, ECG from {clock_time(strip.start_s)}",
        recording,
        episodes,
    )
