"""A board's episode log and strips as a page."""

from collections import Counter

from cardiolet.jobs.monitor import Log
from cardiolet.model.kinds import rank
from cardiolet.records import Recording
from cardiolet.reports import strips
from cardiolet.reports.monitor_text import log_table
from cardiolet.reports.page import Linked, Picture, Section, page
from cardiolet.reports.times import clock_time
from cardiolet.targets.board.strips import Strip
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

_UNFOLDED = 3  # the most strips that a page shows without being asked


def log_page(log: Log) -> bytes:
    counts = Counter(episode.kind for episode in log.episodes)
    found = ", ".join(f"{counts[kind]:,} {kind}" for kind in sorted(counts, key=rank))
    drawn = {strip: _drawn(log, strip) for strip in log.strips}
    targets = [drawn[strip] if (strip := log.strip_of(each)) else None for each in log.episodes]
    legend = "Oldest first, as in the table. An episode's bar is pale until the alarm is raised."
    sections = [
        Section("Episodes", [Linked(log_table(log), targets, column=-1)] * bool(found)),
        Section("Strips", [legend] * bool(drawn)),
        *(
            Section(strip.name, [each], folded=True, open=len(drawn) <= _UNFOLDED)
            for strip, each in drawn.items()
        ),
    ]
    lines = ["The alarms are the model's, and no one has reviewed them."]
    lines += [f"Warning: {warning}." for warning in log.warnings]
    return page(
        "monitor --log", f"Episodes: {found}" if found else "The board's log is empty", None, lines, sections
    )


def _drawn(log: Log, strip: Strip) -> Picture:
    recording = Recording(strip.name, "ECG", SAMPLE_RATE_HZ, "uV", True, strip.samples, start_s=strip.start_s)
    episodes = [(each.kind, each) for each in log.episodes_in(strip)]
    whole = strips.Strip(recording, strip.start_s, episodes=episodes, length_s=recording.duration_s)
    return whole.picture(f"{strip.name}: {', '.join(strip.kinds)}, ECG from {clock_time(strip.start_s)}")
