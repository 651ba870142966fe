"""What a shipped method's monitor says of ordinary ECG, which no paper reports."""

from collections import Counter
from pathlib import Path

from cardiolet import records
from cardiolet.jobs.reproduce.results import Detail, percent
from cardiolet.jobs.reproduce.trials import in_parallel
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.records.physionet import splits
from cardiolet.reference import monitor
from cardiolet.reference.alarms import announce
from cardiolet.reference.findings import Findings, findings, in_seconds, with_tail
from cardiolet.reference.output import decode
from cardiolet.targets import engines

# Sinus rhythm below 100 a minute throughout, from patients whom no shipped model was fitted to.
RECORDS = splits.named("mitdb", "100 103 105 111 113 117 121 123")


def monitored(model: Model, name: str, data: Path | None, arithmetic: str = "fixed") -> Findings:
    samples = records.read(name, data).samples
    if arithmetic == "float":
        return in_seconds(announce(model, monitor.run(model, with_tail(samples)), Settings()), len(samples))
    output = decode(model.program, engines.run(engines.fastest(), model.program, with_tail(samples)))
    return findings(model, output, len(samples))


def false_alarms(model: Model, data: Path | None) -> Detail:
    model.program  # noqa: B018  # generated once, not in every worker
    results = in_parallel(monitored, [(model, name, data) for name in RECORDS], "ordinary ECG")
    rows: list[list[str | int | float]] = []
    for name, result in zip(RECORDS, results, strict=True):
        counts = Counter(episode.kind for episode in result.episodes)
        alarm_s = sum((each.cleared_s or each.end_s) - each.raised_s for each in result.episodes)
        called_v = percent(sum(beat.label == "V" for beat in result.beats), len(result.beats))
        episodes = ", ".join(f"{count} {kind}" for kind, count in sorted(counts.items()))
        rows.append([name, episodes or "none", round(alarm_s), called_v])
    return Detail(
        "The shipped model on half an hour each of unseen sinus rhythm, fixed point",
        ["record", "episodes", "seconds in alarm", "beats called V, %"],
        rows,
    )
