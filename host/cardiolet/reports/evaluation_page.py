"""An evaluation as a page."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from cardiolet import records
from cardiolet.jobs.analyze import Analysis, analyze
from cardiolet.jobs.evaluate import Evaluation, Pool
from cardiolet.jobs.evaluate_record import RecordScore
from cardiolet.model.settings import Settings
from cardiolet.reference.findings import Episode
from cardiolet.reports.evaluation_text import evaluation_notes, evaluation_tables
from cardiolet.reports.page import Block, Linked, Matrix, Picture, Section, page
from cardiolet.reports.strips import around_beats, spaced, strip_around
from cardiolet.reports.times import clock_time
from cardiolet.scoring.beats import NO_BEAT, Pair, pair_beats
from cardiolet.scoring.counts import Counts
from cardiolet.scoring.episodes import RULES, wrong_spans
from cardiolet.scoring.shock import Window

_WORST_RECORDS, _STRIPS_EACH = 3, 2
Replay = Callable[[RecordScore], tuple[Analysis, records.Annotations]]


def evaluation_page(
    evaluation: Evaluation, data: Path | None = None, settings: Settings | None = None
) -> bytes:
    """The other arguments are those that `evaluate` had. The worst records are run again, to be drawn."""

    def replay(score: RecordScore) -> tuple[Analysis, records.Annotations]:
        model, recording = evaluation.models[score.fold], score.item.read(data)
        return analyze(recording, model, settings), score.item.annotations(
            recording, model.recipe.vocabulary, data
        )

    headlines = [_headline(pool) for pool in evaluation.pools if pool.beats][:1] + _shock_headline(evaluation)
    headlines += [
        f"{each.database} {each.name}: {each.percent:.1f}"
        for each in evaluation.challenges
        if each.name in ("score", "AF F1")
    ]
    headlines += [
        f"{rule} by time, Se / +P: {_both(score.seconds)}"
        for pool in evaluation.pools[-1:]
        for rule, score in pool.episodes.items()
        if rule not in RULES
    ]
    if tests := [test.passed for score in evaluation.records for test in score.bench_tests]:
        headlines.append(f"Bench tests: {sum(tests)} of {len(tests)} pass")
    verdict, *lines = headlines or ["No beats or shock decisions to score"]
    tables = evaluation_tables(evaluation)
    by_record = [table for table in tables if table.headers[0] == "record"]
    errors = [
        Section("The records with most beat errors", list(_beat_strips(evaluation, replay))),
        Section("The records with most wrong shock decisions", list(_shock_strips(evaluation, replay))),
        Section("The longest errors in the model's own kinds", list(_own_strips(evaluation, replay))),
    ]
    strips = [block for section in errors for block in section.blocks if isinstance(block, Picture)]
    first = {strip.title.rpartition(" at ")[0]: strip for strip in reversed(strips)}
    sections = [
        Section("Figures", [table for table in tables if table not in by_record]),
        Section("Confusion matrices", list(_matrices(evaluation))),
        *errors,
        Section(
            "By record",
            [Linked(each, [first.get(row[0].rstrip(" *+")) for row in each.cells]) for each in by_record],
        ),
    ]
    return page("evaluate", verdict, None, [*lines, *evaluation_notes(evaluation)], sections)


def _both(counts: Counts) -> str:
    return " / ".join(
        "-" if part is None else f"{part:.2f}" for part in (counts.sensitivity, counts.predictivity)
    )


def _headline(pool: Pool) -> str:
    assert pool.beats
    name = f"{len(pool.records)} record{'s' * (len(pool.records) > 1)}" if pool.name == "all" else pool.name
    trained = " *" if pool.beats_trained_on else ""
    return f"{name}{trained}, Se / +P: QRS {_both(pool.beats.qrs)}, VEB {_both(pool.beats.veb)}"


def _shock_headline(evaluation: Evaluation) -> list[str]:
    met = [row.met for row in evaluation.shock if row.met is not None]
    trained = " *" if any(score.trained_on for score in evaluation.shock_records) else ""
    return (
        [f"Shock advisory{trained}: {sum(met)} of the {len(met)} AHA goals that can be judged are met"]
        if met
        else []
    )


def _matrices(evaluation: Evaluation) -> Iterator[Block]:
    names = {NO_BEAT: "no beat"}
    detected = ("N", *evaluation.labels, NO_BEAT)
    if any(pool.beats for pool in evaluation.pools):
        yield "Rows are the annotations and columns the monitor. F is a fusion beat, and Q paced or unknown."
    for pool in evaluation.pools:
        if pool.beats:
            rows = {
                names.get(row, row): [pool.beats.confusion[row, column] for column in detected]
                for row in dict.fromkeys((*detected[:-1], "F", "Q", NO_BEAT))
            }
            yield Matrix(
                f"Beats, {pool.name}", [names.get(name, name) for name in detected], rows, neutral=("F", "Q")
            )
    totals = {
        row.measure: [row.advised, row.windows - row.advised]
        for row in evaluation.shock
        if row.name.startswith("all ")
    }
    if totals:
        yield Matrix("8 s windows", ("shock", "no shock"), {"shock": totals["Se"], "no shock": totals["Sp"]})


def _worst(scores: list[RecordScore], errors: Callable[[RecordScore], float]) -> list[RecordScore]:
    return sorted(filter(errors, scores), key=errors, reverse=True)[:_WORST_RECORDS]


def _mistake(reference: str, detected: str) -> str:
    if NO_BEAT in (reference, detected):
        return "a missed beat" if detected == NO_BEAT else "a false beat"
    return "" if reference in (detected, "F", "Q") else f"{reference} labelled {detected}"


def _beat_errors(score: RecordScore) -> int:
    return (
        sum(count for pair, count in score.beats.confusion.items() if _mistake(*pair)) if score.beats else 0
    )


def _beat_strips(evaluation: Evaluation, replay: Replay) -> Iterator[Block]:
    for score in _worst(evaluation.records, _beat_errors):
        analysis, annotations = replay(score)
        pairs = pair_beats(
            annotations, analysis.labelled_times, evaluation.start_s, score.duration_s, analysis.labels
        )
        wrong: list[Pair] = [pair for pair in pairs if _mistake(*pair[1:])]
        moments = [(pair.time_s, _mistake(*pair[1:])) for pair in wrong]
        yield f"{score.name}: {len(wrong):,} errors in {len(pairs):,} beats."
        yield from _strips(analysis, annotations, moments, [pair.time_s for pair in wrong])


def _wrong_windows(score: RecordScore) -> list[Window]:
    return [
        window
        for window in score.windows
        if window.rhythm in (records.NON_SHOCKABLE if window.advised else records.SHOCKABLE)
    ]


def _shock_strips(evaluation: Evaluation, replay: Replay) -> Iterator[Block]:
    for score in _worst(evaluation.shock_records, lambda score: len(_wrong_windows(score))):
        wrong = _wrong_windows(score)
        moments = [
            (window.end_s - 5.0, f"{'a' if window.advised else 'no'} shock advised in {window.rhythm} rhythm")
            for window in wrong
        ]
        yield f"{score.name}: {len(wrong):,} of {len(score.windows):,} windows."
        yield from _strips(*replay(score), moments, [])


def _wrong_own_s(score: RecordScore) -> float:
    own = (its.seconds for rule, its in score.episodes.items() if rule not in RULES)
    return sum(each.reference - each.found + each.false for each in own)


def _own_strips(evaluation: Evaluation, replay: Replay) -> Iterator[Block]:
    for score in _worst(evaluation.records, _wrong_own_s):
        analysis, annotations = replay(score)
        errors = [
            (end_s - start_s, start_s, what)
            for kind in score.episodes.keys() - RULES.keys()
            for what, spans in zip(
                (f"{kind} missed", f"false {kind}"),
                wrong_spans(kind, annotations, score.alarms, score.duration_s),
                strict=True,
            )
            for start_s, end_s in spans
        ]
        longest = sorted(errors, reverse=True)[:_STRIPS_EACH]
        moments = [(start_s, f"{what} for {length_s:.0f} s") for length_s, start_s, what in longest]
        yield f"{score.name}: wrong for {_wrong_own_s(score):,.0f} s of {score.duration_s:,.0f}."
        yield from _strips(analysis, annotations, moments, [])


def _strips(
    analysis: Analysis,
    annotations: records.Annotations,
    moments: list[tuple[float, str]],
    disputed_s: list[float],
) -> Iterator[Block]:
    annotated = list(zip(annotations.beat_times_s.tolist(), annotations.beat_symbols.tolist(), strict=True))
    beats = ({"annotated": annotated} if annotated else {}) | {"monitor": analysis.labelled_times}
    episodes = [(episode.kind, episode) for episode in analysis.episodes]
    episodes += [
        (f"annotated {name}", Episode(name, start_s, start_s, end_s))
        for start_s, end_s, name in annotations.rhythms
        if name not in ("N", "?", "none")
    ]
    recording = replace(analysis.recording, start_s=0)  # the times count from its first sample
    # From all through the record, not only its first trouble.
    spread = moments[len(moments) // (2 * _STRIPS_EACH) :: max(1, len(moments) // _STRIPS_EACH)]
    for time_s, what in spaced(spread, _STRIPS_EACH):
        title = f"{recording.name} at {clock_time(time_s)}: {what}"
        yield strip_around(recording, time_s, beats, episodes, around_beats(disputed_s)).picture(title)
