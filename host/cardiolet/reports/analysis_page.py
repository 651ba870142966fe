"""Analyses as a page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cardiolet.jobs.analyze import Analysis
from cardiolet.model.kinds import rank
from cardiolet.reports.analysis_text import clock_time, episode_table, summary_lines
from cardiolet.reports.charts import overview
from cardiolet.reports.drawing import spaced, strip
from cardiolet.reports.page import DRAWN_RECORDS, STRIPS_PER_RECORD, Block, Section, error_section, page

_LISTED_EPISODES = 200


@dataclass(frozen=True)
class Analysed:
    """What the page keeps of a record, so that a batch need not hold every signal."""

    section: Section
    beats: Counter[str]
    episodes: Counter[str]


def analysed(analysis: Analysis, earlier: int = 0) -> Analysed:
    table = replace(episode_table(analysis), title="Episodes")
    if len(table.rows) > _LISTED_EPISODES:
        title = f"The first {_LISTED_EPISODES} of {len(table.rows):,} episodes; --csv lists them all"
        table = replace(table, title=title, rows=table.rows[:_LISTED_EPISODES])
    blocks: list[Block] = [*summary_lines(analysis)]
    if earlier < DRAWN_RECORDS:
        blocks += [
            overview(analysis.recording, analysis.labelled_times, analysis.episodes),
            *_strips(analysis),
        ]
    return Analysed(
        Section(analysis.recording.name, [*blocks, table]),
        Counter(beat.label for beat in analysis.beats),
        Counter(episode.kind for episode in analysis.episodes),
    )


def analysis_page(parts: Sequence[Analysed], errors: Mapping[str, str]) -> bytes:
    beats = sum((part.beats for part in parts), Counter[str]())
    episodes = sum((part.episodes for part in parts), Counter[str]())
    found = ", ".join(f"{episodes[kind]:,} {kind}" for kind in sorted(episodes, key=rank))
    verdict = f"Episodes: {found}" if found else "No episodes" if parts else "No recording could be read"
    lines = [
        f"{beats.total():,} beats, {beats['V']:,} of them ventricular, in {len(parts)} of "
        f"{len(parts) + len(errors)} recordings. The labels are the model's, and no one has reviewed them."
    ]
    sections = [error_section(errors), *(part.section for part in parts)]
    return page("analyze", verdict, False if errors else None, lines, sections)


def _strips(analysis: Analysis) -> list[Block]:
    """Each kind's longest episode, then each kind's next longest, and so on."""
    seen: Counter[str] = Counter()
    ranked = []
    for episode in sorted(analysis.episodes, key=lambda episode: episode.start_s - episode.end_s):
        length_s = episode.end_s - episode.start_s
        what = f"{episode.kind} for {length_s:.1f} s, raised at {clock_time(episode.raised_s)}"
        ranked.append((seen[episode.kind], rank(episode.kind), episode.start_s, what))
        seen[episode.kind] += 1
    moments = [(start_s, what) for *_, start_s, what in sorted(ranked)]
    moments += [(beat.time_s, "the first ventricular beat") for beat in analysis.beats if beat.label == "V"][
        :1
    ]
    beats, episodes = analysis.labelled_times, [(each.kind, each) for each in analysis.episodes]
    strips: list[Block] = [
        strip(f"{clock_time(time_s)}: {what}", analysis.recording, time_s, {"beats": beats}, episodes)
        for time_s, what in spaced([*moments, (0, "the start")], STRIPS_PER_RECORD)
    ]
    legend = "The onsets of each kind's longest episodes. An episode's bar is pale until the alarm is raised."
    return [legend, *strips] if episodes else strips
