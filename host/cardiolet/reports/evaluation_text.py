"""An evaluation as tables and as JSON."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from cardiolet.jobs.evaluate import Evaluation, Pool
from cardiolet.jobs.evaluate_record import RecordScore
from cardiolet.model.kinds import STANDARD_NAMES, rank
from cardiolet.reports.analysis_text import ENGINES
from cardiolet.reports.table import Table
from cardiolet.reports.times import clock_time
from cardiolet.scoring.beats import BeatScore, label_name
from cardiolet.scoring.counts import Counts
from cardiolet.scoring.episodes import RULES, SUSTAINED_S, EpisodeScore
from cardiolet.scoring.shock import ShockRow

Row = Sequence[object]


def _figure(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"


def _both(counts: Counts, decimals: int = 2) -> tuple[str, str]:
    return _figure(counts.sensitivity, decimals), _figure(counts.predictivity, decimals)


def _label(scored: RecordScore | Pool, *, beats: bool = False) -> str:
    by_folds = scored.by_folds if isinstance(scored, Pool) else scored.fold is not None
    trained_on = scored.beats_trained_on if beats else scored.trained_on
    return f"{scored.name} {'*' * bool(trained_on)}{'+' * bool(by_folds)}".strip()


def _beat_cells(score: BeatScore) -> Row:
    return [
        cell
        for part in (score.qrs, score.veb)
        for cell in (part.reference, part.missed, part.false, *_both(part))
    ]


_BEAT_HEADERS = ("beats", "missed", "false", "Se", "+P", "VEB", "missed", "false", "Se", "+P")


def _beats_by_record(evaluation: Evaluation) -> Table:
    peers = list(dict.fromkeys(peer for score in evaluation.records for peer in score.peers))
    rows = [
        (
            _label(score, beats=True),
            *_beat_cells(score.beats),
            *(" / ".join(_both(score.peers[peer].qrs)) for peer in peers),
        )
        for score in evaluation.records
        if score.beats
    ]
    title = f"Beats by record (EC57, from {clock_time(evaluation.start_s)})"
    return Table(title, ("record", *_BEAT_HEADERS, *(f"{peer} Se / +P" for peer in peers)), rows)


def _gross_beats(evaluation: Evaluation) -> Table:
    rows: list[Row] = []
    for pool in evaluation.pools:
        if pool.beats:
            rows.append((_label(pool, beats=True), "Cardiolet", *_beat_cells(pool.beats)))
            rows += [("", peer, *_beat_cells(score)[:5]) for peer, score in pool.peers.items()]
        if pool.beats and pool.osea:
            quoted = [_figure(value) for value in pool.osea]
            rows.append(("", "OSEA (quoted)", "", "", "", *quoted[:2], "", "", "", *quoted[2:]))
    return Table("Beats, gross", ("records", "detector", *_BEAT_HEADERS), rows, left=(0, 1))


def _other_labels(evaluation: Evaluation) -> Table:
    every: list[RecordScore | Pool] = [*evaluation.records, *evaluation.pools]
    rows = [
        (
            _label(scored, beats=True),
            label_name(label),
            counts.reference,
            counts.missed,
            counts.false,
            *_both(counts),
        )
        for label in evaluation.labels
        for scored in every
        if label != "V" and scored.beats and ((counts := scored.beats.of(label)).reference or counts.detected)
    ]
    return Table("Other labels of beats", ("records", "label", *_BEAT_HEADERS[:5]), rows, left=(0, 1))


def _shock_cells(row: ShockRow) -> Row:
    return (
        *(row.name, row.measure, row.windows, row.patients, row.advised),
        *(_figure(row.percent, 1), _figure(row.lower_limit, 1)),
    )


def _on_windows(evaluation: Evaluation) -> str:
    mark = " *" * any(score.trained_on for score in evaluation.shock_records)
    count = len(evaluation.shock_records)
    return f"8 s windows, {count} record{'s' * (count != 1)}{mark}"


_SHOCK_HEADERS = ("class", "measure", "windows", "patients", "advised", "%", "90% limit")


def _shock(evaluation: Evaluation) -> Table:
    rows = [
        (
            *_shock_cells(row),
            "> {} / {}".format(*row.goal) if row.goal else "",
            {True: "met", False: "NOT MET", None: "too few patients" if row.goal and row.windows else ""}[
                row.met
            ],
        )
        for row in evaluation.shock
    ]
    title = f"Shock advisory at the end of {_on_windows(evaluation)}"
    return Table(title, (*_SHOCK_HEADERS, "AHA goal / limit", ""), rows, left=(0, 1))


def _advice(evaluation: Evaluation) -> Table:
    rows = [
        (row.condition, *_shock_cells(row.figures), _figure(row.unclear_percent, 1))
        for row in evaluation.advice
    ]
    title = f"Analysis on demand, from a cold start in {_on_windows(evaluation)}"
    return Table(title, ("ECG", *_SHOCK_HEADERS, "unclear %"), rows, left=(0, 1, 2))


def _holter(evaluation: Evaluation) -> Table:
    rows = [
        (_label(pool), f"{holter.hours:.1f}", holter.false_alarms, *map(_figure, holter.figures.values()))
        for pool in evaluation.pools
        if (holter := pool.holter)
    ]
    headers = (
        "records",
        "hours",
        "ASYSTOLE, VF, VFL, shock",
        "per 24 h",
        "VT per 24 h",
        "NOISE or LEAD_OFF, % of time",
    )
    return Table("False lethal alarms on Holter ECG", headers, rows)


def _episodes(evaluation: Evaluation) -> Table:
    rows = [
        (
            *(_label(pool), rule, score.episodes.reference, *_both(score.episodes, 1)),
            f"{score.sustained.found}/{score.sustained.reference}",
            *_both(score.seconds, 1),
            *(_figure(score.median_delay_s, 1), _figure(score.longest_delay_s, 1)),
            _figure(score.false_per_hour),
        )
        for pool in evaluation.pools
        for rule, score in pool.episodes.items()
        if score.episodes.reference or score.episodes.detected
    ]
    headers = (
        "records",
        "rhythm",
        "episodes",
        "Se",
        "+P",
        f"{SUSTAINED_S:.0f} s or more",
        "time Se",
        "time +P",
    )
    return Table("Episodes", (*headers, "median delay s", "longest", "false/h"), rows, left=(0, 1))


def _alarms(evaluation: Evaluation) -> Table:
    kinds = sorted({*STANDARD_NAMES, *(kind for pool in evaluation.pools for kind in pool.alarms)}, key=rank)
    rows = [
        (_label(pool), f"{pool.hours:.1f}", *(pool.alarms[kind] for kind in kinds))
        for pool in evaluation.pools
    ]
    return Table("Alarms raised, true or false", ("records", "hours", *kinds), rows)


def _challenges(evaluation: Evaluation) -> Table:
    pools = {pool.name: _label(pool) for pool in evaluation.pools}
    rows = [
        (pools.get(each.database, each.database), each.name, each.count, each.of, _figure(each.percent, 1))
        for each in evaluation.challenges
    ]
    return Table("Records with one label each", ("records", "measure", "count", "of", "%"), rows, left=(0, 1))


def _span(ends: tuple[float, float] | None) -> str:
    return " to ".join(dict.fromkeys(f"{end:g}" for end in ends)) if ends else "none"


def _bench_tests(evaluation: Evaluation) -> Table:
    rows = [
        (score.name, test.measure, _span(test.wanted), _span(test.given), "pass" if test.passed else "FAIL")
        for score in evaluation.records
        for test in score.bench_tests
    ]
    return Table("Bench tests", ("waveform", "measure", "wanted", "given", ""), rows, left=(0, 1))


def evaluation_tables(evaluation: Evaluation) -> list[Table]:
    parts = (
        _beats_by_record,
        _gross_beats,
        _other_labels,
        _shock,
        _advice,
        _episodes,
        _holter,
        _challenges,
        _bench_tests,
        _alarms,
    )
    tables = (part(evaluation) for part in parts)
    return [table for table in tables if table.rows]


def _has_stretches(score: RecordScore) -> bool:
    return any(each.episodes.reference for rule, each in score.episodes.items() if rule not in RULES)


def evaluation_notes(evaluation: Evaluation) -> list[str]:
    scores = evaluation.records
    notes = [
        f"Model {evaluation.model}, integer code in {ENGINES.get(evaluation.engine, evaluation.engine)}."
    ]
    if any(score.trained_on for score in scores):
        notes.append(
            "* Wholly or partly a patient or noise that the model was trained on, which flatters it."
        )
    if any(score.fold is not None for score in scores):
        notes.append(
            "+ Wholly or partly scored by five folds: models of this recipe that never saw the patient."
        )
    if not any(
        each.beats or each.label or each.bench_tests or each.holter or _has_stretches(each) for each in scores
    ):
        notes.append(
            f"There are no beats to score after {clock_time(evaluation.start_s)}; --start moves that."
        )
    return notes


def evaluation_text(evaluation: Evaluation) -> str:
    tables = [table.text() for table in evaluation_tables(evaluation)]
    return "\n\n".join([*tables, "\n".join(evaluation_notes(evaluation))])


def _counts_json(counts: Counts) -> dict[str, float | None]:
    figures = asdict(counts) | {"se": counts.sensitivity, "ppv": counts.predictivity}
    return {key: None if value is None else round(value, 3) for key, value in figures.items()}


def _episodes_json(score: EpisodeScore) -> dict[str, object]:
    return {
        "episodes": _counts_json(score.episodes),
        "sustained": {"reference": score.sustained.reference, "found": score.sustained.found},
        "seconds": _counts_json(score.seconds),
        "median_delay_s": score.median_delay_s,
        "longest_delay_s": score.longest_delay_s,
        "false_per_hour": score.false_per_hour,
        "hours": score.hours,
    }


def _scores_json(scored: RecordScore | Pool, labels: Sequence[str]) -> dict[str, object]:
    return {
        "trained_on": scored.trained_on,
        "beats_trained_on": scored.beats_trained_on,
        "qrs": _counts_json(scored.beats.qrs) if scored.beats else None,
        "veb": _counts_json(scored.beats.veb) if scored.beats else None,
        "sveb": _counts_json(scored.beats.of("S")) if scored.beats and "S" in labels else None,
        "labels": {label: _counts_json(scored.beats.of(label)) for label in labels if scored.beats},
        "peers": {peer: _counts_json(score.qrs) for peer, score in scored.peers.items()},
        "rhythms": {rule: _episodes_json(score) for rule, score in scored.episodes.items() if score.hours},
        "holter": scored.holter and asdict(scored.holter) | scored.holter.figures,
    }


def evaluation_json(evaluation: Evaluation) -> Iterator[dict[str, object]]:
    """A line for each record, each pool, each row of the shock and advice tables, and each other figure."""
    origin = {"model": evaluation.model, "target": evaluation.engine}
    for score in evaluation.records:
        alarms = Counter(alarm.kind for alarm in score.alarms)
        about = {"record": score.name, "lead": score.lead, "fold": score.fold, "alarms": alarms}
        tests = [asdict(test) | {"passed": test.passed} for test in score.bench_tests]
        yield (
            about
            | _scores_json(score, evaluation.labels)
            | {"label": score.label, "bench_tests": tests}
            | origin
        )
    for pool in evaluation.pools:
        osea = pool.osea and dict(zip(("qrs_se", "qrs_ppv", "veb_se", "veb_ppv"), pool.osea, strict=True))
        totals = {
            "pool": pool.name,
            "records": len(pool.records),
            "by_folds": pool.by_folds,
            "hours": pool.hours,
        }
        yield (
            totals
            | {"alarms": pool.alarms, "osea_quoted": osea}
            | _scores_json(pool, evaluation.labels)
            | origin
        )
    for row in evaluation.shock:
        figures = asdict(row)
        yield {"shock_class": figures.pop("name"), **figures, "met": row.met} | origin
    for each in evaluation.advice:
        figures = asdict(each.figures) | {"unclear_percent": each.unclear_percent}
        yield {"advice_class": figures.pop("name"), "condition": each.condition, **figures} | origin
    for figure in evaluation.challenges:
        figures = asdict(figure)
        yield {"challenge": figures.pop("database"), **figures} | origin
