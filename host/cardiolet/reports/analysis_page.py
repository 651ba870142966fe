"""Analyses as a page."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from cardiolet.jobs.analyze import Analysis
from cardiolet.model.kinds import rank
from cardiolet.records.signals.spans import Span
from cardiolet.reference.findings import Episode
from cardiolet.reports.analysis_text import episode_table, heading_lines, longest_first, short_list
from cardiolet.reports.charts import overview
from cardiolet.reports.page import (
    DRAWN_RECORDS,
    STRIPS_PER_RECORD,
    Block,
    Linked,
    Picture,
    Section,
    error_section,
    page,
)
from cardiolet.reports.strips import STRIP_S, strip_around
from cardiolet.reports.summary_text import hour_table, summary_tables
from cardiolet.reports.times import length_text, moment_text

_LISTED_EPISODES = 200
_LEGEND = "A yellow band marks what the caption names. An episode's bar is pale until the alarm is raised."


@dataclass(frozen=True)
class Analysed:
    """What the page keeps of a record, so that a batch need not hold every signal."""

    section: Section
    beats: Counter[str]
    episodes: Counter[str]


def analysed(analysis: Analysis, earlier: int = 0) -> Analysed:
    summary, listed = analysis.summary, short_list(analysis.episodes, _LISTED_EPISODES)
    drawn = earlier < DRAWN_RECORDS
    strips = _strips(analysis) if drawn else {}
    trend = (
        [overview(analysis.recording, analysis.labelled_times, analysis.episodes, summary.began)]
        if drawn
        else []
    )
    table = episode_table(analysis, listed)
    blocks: list[Block] = [
        *heading_lines(analysis),
        *(
            Linked(own, [strips.get(each.span_s) for each in rows])
            for own, rows in summary_tables(summary, brief=True)
        ),
        *trend,
        hour_table(summary),
        *[_LEGEND] * drawn,
        *(strips[span_s] for span_s in sorted(filter(None, strips))),
        Linked(replace(table, title=table.title or "Episodes"), [strips.get(_span(each)) for each in listed]),
    ]
    return Analysed(
        Section(analysis.recording.name, blocks),
        Counter(summary.counts),
        Counter(each.kind for each in analysis.episodes),
    )


def analysis_page(parts: Sequence[Analysed], errors: Mapping[str, str]) -> bytes:
    beats = sum((part.beats for part in parts), Counter[str]())
    episodes = sum((part.episodes for part in parts), Counter[str]())
    found = ", ".join(f"{episodes[kind]:,} {kind}" for kind in sorted(episodes, key=rank))
    verdict = f"Episodes: {found}" if found else "No episodes" if parts else "No recording could be read"
    count = len(parts) + len(errors)
    lines = [
        f"{beats.total():,} beats, {beats['V']:,} of them ventricular"
        + f", in {len(parts)} of {count} recordings" * (count > 1)
        + ". The labels are the model's, and no one has reviewed them."
    ]
    sections = [error_section(errors), *(part.section for part in parts)]
    return page("analyze", verdict, False if errors else None, lines, sections)


def _span(episode: Episode) -> Span:
    """As the summary gives it."""
    return episode.start_s, episode.start_s + (episode.end_s - episode.start_s)


def _strips(analysis: Analysis) -> dict[Span | None, Picture]:
    """One for each of the summary's extremes, and then for further episodes while there is room."""
    summary, captions = analysis.summary, dict[Span, list[str]]()
    for _, span_s, caption in (each for _, rows in summary_tables(summary) for each in rows):
        if span_s:
            captions.setdefault(span_s, []).append(caption)
    for each in longest_first(analysis.episodes):
        if len(captions) < STRIPS_PER_RECORD:
            captions.setdefault(_span(each), [f"{each.kind}, {length_text(each.end_s - each.start_s)}"])
    captions = captions or {(summary.start_s, summary.start_s): ["The start"]}
    beats, episodes = {"beats": analysis.labelled_times}, [(each.kind, each) for each in analysis.episodes]
    in_lanes = {_span(each) for each in analysis.episodes}

    def drawn(start_s: float, end_s: float) -> Picture:
        marked = [(start_s - 0.1, end_s + 0.1)] * ((start_s, end_s) not in in_lanes and end_s > start_s)
        needed_s = end_s - start_s + 2
        length_s = 2 * STRIP_S if marked and STRIP_S < needed_s <= 2 * STRIP_S else STRIP_S
        # In the middle if it fits, and else from 3 s before its onset.
        time_s = (start_s + end_s) / 2 - length_s / 10 if needed_s <= length_s else start_s + 1
        strip = strip_around(analysis.recording, time_s, beats, episodes, marked, summary.began, length_s)
        return strip.picture(f"{moment_text(summary.began, start_s)}: {'; '.join(captions[start_s, end_s])}")

    return {span_s: drawn(*span_s) for span_s in captions}
