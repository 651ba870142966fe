"""Analyses on demand, as text and as JSON."""

from collections.abc import Sequence
from dataclasses import replace

from cardiolet.records import Recording
from cardiolet.reference.findings import Advice
from cardiolet.reports.analysis_text import recording_json, recording_line
from cardiolet.reports.table import printable
from cardiolet.reports.times import clock_time

_WORDS = {"shock": "SHOCK ADVISED", "no_shock": "no shock advised", "unclear": "unclear"}


def advice_words(analysis: Advice) -> str:
    return f"{_WORDS[analysis.advice]}: {analysis.reason}"


def advice_text(recording: Recording, analyses: Sequence[Advice]) -> str:
    lines = [recording_line(recording), *(f"note: {note}" for note in recording.notes)]
    lines += [
        f"{clock_time(each.start_s)} to {clock_time(each.decided_s)}  {advice_words(each)}"
        for each in analyses
    ]
    return "\n".join(map(printable, lines))


def advice_json(recording: Recording, model: str, analyses: Sequence[Advice]) -> dict[str, object]:
    rounded = (
        replace(each, start_s=round(each.start_s, 3), decided_s=round(each.decided_s, 3)) for each in analyses
    )
    return recording_json(recording) | {"model": model, "analyses": list(map(vars, rounded))}
