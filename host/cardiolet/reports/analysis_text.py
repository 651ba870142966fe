"""An analysis as text, as JSON and as rows of CSV."""

from collections import Counter
from collections.abc import Iterator, Sequence

from cardiolet.jobs.analyze import Analysis
from cardiolet.model.kinds import rank
from cardiolet.records import Recording
from cardiolet.records.signals.moments import has_date
from cardiolet.reference.findings import Episode
from cardiolet.reports.summary_text import hour_table, summary_json, summary_tables, wall_column
from cardiolet.reports.table import Table, printable
from cardiolet.reports.times import clock_time, wall_time

CSV_HEADER = ("record", "type", "label", "time_s", "raised_s", "end_s")
ENGINES = {
    "desktop": "desktop MicroPython",
    "rv32": "the emulated ESP32-C3, as there is no desktop MicroPython",
}


def _episode_times(episode: Episode) -> dict[str, float]:
    return {key: round(getattr(episode, key), 3) for key in ("start_s", "raised_s", "end_s")}


def recording_line(recording: Recording) -> str:
    return (
        f"{recording.name}: {clock_time(recording.duration_s)} of {recording.lead} "
        f"at {recording.fs_hz:.6g} Hz, unit {recording.unit}"
    )


def _since(analysis: Analysis) -> str:
    began, start_s = analysis.summary.began, analysis.start_s
    words = f", from {clock_time(start_s)}" * bool(start_s)
    if began:
        words += ", starting at " + wall_time(began, start_s, "%H:%M:%S %Z").strip()
        words += wall_time(began, start_s, " on %a %Y-%m-%d") * has_date(began)
    return words


def heading_lines(analysis: Analysis) -> list[str]:
    recording, counts = analysis.recording, analysis.summary.counts
    lines = [
        recording_line(recording) + _since(analysis),
        f"model {analysis.model}, integer code in {ENGINES.get(analysis.engine, analysis.engine)}",
        *(f"note: {note}" for note in recording.notes),
        f"{len(analysis.beats)} beats: " + ", ".join(f"{count} {label}" for label, count in counts.items()),
    ]
    for head, decisions in analysis.decisions.items():
        given = Counter(decision.label for decision in decisions).most_common()
        lines.append(
            f"{head}: " + (", ".join(f"{count} {label}" for label, count in given) or "no decisions")
        )
    return [printable(line) for line in lines]


def longest_first(episodes: Sequence[Episode]) -> list[Episode]:
    """Each kind's longest, then each kind's next longest, and so on."""
    seen, places = Counter[str](), {}
    for each in sorted(episodes, key=lambda each: each.start_s - each.end_s):
        seen[each.kind] += 1
        places[each] = seen[each.kind], rank(each.kind)
    return sorted(episodes, key=places.__getitem__)


def short_list(episodes: Sequence[Episode], most: int | None) -> list[Episode]:
    """In order of time. No kind is left out for another that chatters."""
    chosen = set(longest_first(episodes)[:most])
    return [each for each in episodes if each in chosen]


def episode_table(analysis: Analysis, listed: Sequence[Episode]) -> Table:
    summary, count = analysis.summary, len(analysis.episodes)
    rows = [
        (
            each.kind,
            *map(clock_time, _episode_times(each).values()),
            f"{each.end_s - each.start_s:.1f}",
            *wall_column(summary, each.start_s),
        )
        for each in listed
    ]
    title = f"Each kind's longest: {len(rows)} of {count:,} episodes; --csv lists all" * (len(rows) < count)
    return Table(
        title, ("episode", "start", "raised", "end", "seconds", *["clock"] * bool(summary.began)), rows
    )


def analysis_text(analysis: Analysis, *, beats: bool = False, most_episodes: int | None = None) -> str:
    summary, episodes = (
        analysis.summary,
        episode_table(analysis, short_list(analysis.episodes, most_episodes)),
    )
    parts = ["\n".join(heading_lines(analysis))]
    tables = *(table for table, _ in summary_tables(summary)), hour_table(summary), episodes
    parts += [each.text() for each in tables if each.rows]
    parts += ["no episodes"] * (not analysis.episodes)
    if beats:
        parts.append("\n".join(f"{beat.time_s:10.3f} {beat.label}" for beat in analysis.beats))
    return "\n\n".join(parts)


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
        "summary": summary_json(analysis.summary),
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
