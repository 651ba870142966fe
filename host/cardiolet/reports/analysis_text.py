"""An analysis as text, as JSON and as rows of CSV."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

from cardiolet.jobs.analyze import Analysis
from cardiolet.records import Recording
from cardiolet.reference.findings import Episode
from cardiolet.reports.table import Table, printable

CSV_HEADER = ("record", "type", "label", "time_s", "raised_s", "end_s")
ENGINES = {
    "desktop": "desktop MicroPython",
    "rv32": "the emulated ESP32-C3, as there is no desktop MicroPython",
}


def clock_time(time_s: float) -> str:
    minutes, tenths = divmod(round(time_s * 10), 600)
    hours = f"{minutes // 60}:{minutes % 60:02}" if minutes >= 60 else str(minutes)
    return f"{hours}:{tenths / 10:04.1f}"


def _episode_times(episode: Episode) -> dict[str, float]:
    return {key: round(getattr(episode, key), 3) for key in ("start_s", "raised_s", "end_s")}


def _beats_line(analysis: Analysis) -> str:
    times_s = [beat.time_s for beat in analysis.beats]
    labels = Counter(beat.label for beat in analysis.beats)
    line = f"{len(times_s)} beats: " + ", ".join(f"{labels[label]} {label}" for label in analysis.labels)
    if len(times_s) > 1:
        interval_s = median(later - earlier for earlier, later in pairwise(times_s))
        line += f"; median rate {60 / interval_s:.0f} bpm"
    return line


def recording_line(recording: Recording) -> str:
    return (
        f"{recording.name}: {clock_time(recording.duration_s)} of {recording.lead} "
        f"at {recording.fs_hz:.6g} Hz, unit {recording.unit}"
    )


def summary_lines(analysis: Analysis) -> list[str]:
    recording = analysis.recording
    lines = [
        recording_line(recording),
        f"model {analysis.model}, integer code in {ENGINES.get(analysis.engine, analysis.engine)}",
        *(f"note: {note}" for note in recording.notes),
        _beats_line(analysis),
    ]
    for head, decisions in analysis.decisions.items():
        counts = Counter(decision.label for decision in decisions).most_common()
        lines.append(
            f"{head}: " + (", ".join(f"{count} {label}" for label, count in counts) or "no decisions")
        )
    return [printable(line) for line in lines]


def episode_table(analysis: Analysis) -> Table:
    rows = [
        (
            episode.kind,
            *map(clock_time, _episode_times(episode).values()),
            f"{episode.end_s - episode.start_s:.1f}",
        )
        for episode in analysis.episodes
    ]
    return Table("", ("episode", "start", "raised", "end", "seconds"), rows)


def analysis_text(analysis: Analysis, *, beats: bool = False) -> str:
    lines = summary_lines(analysis)
    lines += ["", episode_table(analysis).text()] if analysis.episodes else ["no episodes"]
    if beats:
        lines += ["", *(f"{beat.time_s:10.3f} {beat.label}" for beat in analysis.beats)]
    return "\n".join(lines)


def recording_json(recording: Recording) -> dict[str, object]:
    return {
        "record": recording.name,
        "lead": recording.lead,
        "fs_hz": recording.fs_hz,
        "unit": recording.unit,
        "gain_known": recording.gain_known,
        "duration_s": round(recording.duration_s, 3),
        "notes": recording.notes,
    }


def analysis_json(analysis: Analysis) -> dict[str, object]:
    return recording_json(analysis.recording) | {
        "model": analysis.model,
        "target": analysis.engine,
        "beats": [{"time_s": round(beat.time_s, 3), "label": beat.label} for beat in analysis.beats],
        "episodes": [
            {
                "kind": episode.kind,
                **_episode_times(episode),
                "cleared_s": episode.cleared_s and round(episode.cleared_s, 3),
            }
            for episode in analysis.episodes
        ],
        "decisions": {
            head: [{"time_s": round(decision.time_s, 3), "label": decision.label} for decision in decisions]
            for head, decisions in analysis.decisions.items()
        },
    }


def csv_rows(analysis: Analysis) -> Iterator[tuple[object, ...]]:
    name = printable(analysis.recording.name)
    for episode in analysis.episodes:
        yield name, "episode", episode.kind, *_episode_times(episode).values()
    for beat in analysis.beats:
        yield name, "beat", beat.label, round(beat.time_s, 3), "", ""
    for head, decisions in analysis.decisions.items():
        for decision in decisions:
            yield name, head, decision.label, round(decision.time_s, 3), "", ""
