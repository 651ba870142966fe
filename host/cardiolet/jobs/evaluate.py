"""Scoring the integer code against annotations, beside its peers."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.jobs import evaluate_plan as planning
from cardiolet.jobs.advise import reasons_for
from cardiolet.jobs.analyze import analyze
from cardiolet.model import Model, load_model
from cardiolet.model.settings import Settings
from cardiolet.progress import progress_bar, without_progress
from cardiolet.records.physionet.labels import record_label
from cardiolet.records.physionet.locating import locate
from cardiolet.records.physionet.splits import patient
from cardiolet.records.signals.annotations import annotation_path
from cardiolet.records.signals.reading import open_signal
from cardiolet.records.signals.units import microvolts_per
from cardiolet.reference.findings import Episode, advice_of
from cardiolet.scoring.advice import AdviceRow, Advised, advice_table, advised_windows
from cardiolet.scoring.beats import LEARNING_S, BeatScore, score_beats
from cardiolet.scoring.bench_tests import BenchTest, bench_tests
from cardiolet.scoring.challenges import Figure, bedside_figures, strip_figures
from cardiolet.scoring.episodes import RULES, EpisodeScore, score_episodes
from cardiolet.scoring.holter import HolterScore, score_holter
from cardiolet.scoring.peers import OSEA, PEERS, peer_beats
from cardiolet.scoring.shock import ShockRow, Window, shock_table, shock_windows
from cardiolet.targets import engines


@dataclass(frozen=True)
class RecordScore:
    name: str
    lead: str
    duration_s: float
    fold: int | None  # whose model scored it; None for the model given
    trained_on: bool  # that model was fitted to this patient, so the figures flatter it
    alarms: list[Episode]
    beats: BeatScore | None = None  # None where there are no reference beats to score
    beats_trained_on: bool = False  # it has beats, and the heads that find and label them saw the patient
    peers: dict[str, BeatScore] = field(default_factory=dict)
    episodes: dict[str, EpisodeScore] = field(default_factory=dict)  # by rule
    windows: list[Window] = field(default_factory=list)
    advised: dict[str, list[Advised]] = field(default_factory=dict)  # by condition
    holter: HolterScore | None = None
    label: str | None = None  # that a challenge gives to the whole record
    bench_tests: list[BenchTest] = field(default_factory=list)


@dataclass(frozen=True)
class Pool:
    """Gross figures over several records."""

    name: str
    records: list[str]
    trained_on: int  # of the records
    beats_trained_on: int
    by_folds: int
    hours: float
    alarms: Counter[str]  # by kind
    beats: BeatScore | None
    peers: dict[str, BeatScore]
    osea: tuple[float, float, float, float] | None  # quoted: QRS Se and +P, VEB Se and +P
    episodes: dict[str, EpisodeScore]
    holter: HolterScore | None = None


@dataclass(frozen=True)
class Evaluation:
    model: str  # its recipe's name
    engine: str
    start_s: float  # of beat scoring
    records: list[RecordScore]
    pools: list[Pool]
    shock: list[ShockRow]  # empty if the model gives no advisory
    shock_records: list[RecordScore]  # that the shock table comes from
    challenges: list[Figure] = field(default_factory=list)
    advice: list[AdviceRow] = field(default_factory=list)  # on the windows of the shock table


@dataclass(frozen=True)
class _Options:
    data: Path | None
    lead: str | None
    annotator: str
    start_s: float
    peers: bool
    settings: Settings | None
    every_window: bool  # and not only those of the protocol's shock table


@dataclass(frozen=True)
class _Scorer:
    model: Model
    fold: int | None
    trained_on: bool  # the record's patient
    beats_trained_on: bool


def _scorers(model: Model, keys: list[str], by_folds: bool, data: Path | None) -> list[_Scorer]:
    numbers = planning.fold_numbers(model, keys) if by_folds else {}
    models: dict[int | None, Model] = {None: model}
    models.update(planning.fold_models(model, set(numbers.values()), data).items())
    seen = {}
    for fold, each in models.items():
        _ = each.program  # generated once, to travel to the workers with its model
        seen[fold] = planning.patients_of(each), planning.patients_of(each, ("qrs", "beat"))
    folds = (numbers.get(key) for key in keys)
    return [
        _Scorer(models[fold], fold, *(patient(key) in patients for patients in seen[fold]))
        for key, fold in zip(keys, folds, strict=True)
    ]


def _kinds(model: Model) -> set[str]:
    # A run of ventricular beats is VT to any model.
    return {"VT", *(name for head in model.recipe.heads.values() for name in head.kinds)}


def _score_peers(
    recording: records.Recording, reference: records.Annotations, options: _Options
) -> dict[str, BeatScore]:
    signal = open_signal(locate(recording.name, options.data), options.lead)
    values = signal.fetch(0, min(signal.count, round(recording.duration_s * recording.fs_hz)))
    signal_mv = values * ((microvolts_per(signal.unit) or 1000) / 1000)
    return {
        peer: score_beats(
            reference, peer_beats(peer, signal_mv, recording.fs_hz), options.start_s, recording.duration_s
        )
        for peer in PEERS
    }


def _score_record(item: planning.Item, options: _Options, scorer: _Scorer) -> RecordScore:
    model = scorer.model
    with without_progress():
        recording = records.read(item.name, options.data, lead=options.lead, span_s=item.span_s)
        analysis = analyze(recording, model, options.settings)
    duration_s, alarms = recording.duration_s, analysis.episodes
    basics = (item.name, recording.lead, duration_s, scorer.fold, scorer.trained_on, alarms)
    if item.key in planning.POOLS["aami-ec13"]:
        return RecordScore(*basics, bench_tests=bench_tests(Path(item.key).name, analysis.rates_bpm, alarms))
    if item.key in planning.POOLS["afpdb"]:
        return RecordScore(*basics, holter=score_holter(recording, alarms))
    if item.key in planning.UNANNOTATED:
        return RecordScore(*basics, label=record_label(item.key, locate(item.name, options.data)))
    reference = records.read_annotations(item.name, options.data, options.annotator)
    beats = score_beats(reference, analysis.labelled_times, options.start_s, duration_s)
    # cudb labels every beat N, whatever it is.
    has_beats = beats.qrs.reference and item.key not in planning.POOLS["cudb"]
    rules = [name for name, rule in RULES.items() if _kinds(model) & set(rule.kinds)]
    advises = bool(model.recipe.adviser) and (options.every_window or item.key in planning.SHOCK_RECORDS)
    windows = (
        shock_windows(recording, reference, alarms) if advises or "SHOCK_ADVISED" in _kinds(model) else []
    )

    def advise(clips: list[np.ndarray]) -> list[str]:
        return [advice_of(reason, 0).advice for reason in reasons_for(clips, model, options.settings)]

    return RecordScore(
        *basics,
        beats=beats if has_beats else None,
        beats_trained_on=bool(has_beats) and scorer.beats_trained_on,
        peers=_score_peers(recording, reference, options) if has_beats and options.peers else {},
        episodes={rule: score_episodes(rule, reference, alarms, duration_s) for rule in rules},
        windows=windows,
        advised=advised_windows(recording, windows, advise) if advises else {},
    )


def _pool(name: str, scores: list[RecordScore], quote: bool) -> Pool:
    beats = [score.beats for score in scores if score.beats]
    holters = [score.holter for score in scores if score.holter]
    peers: dict[str, BeatScore] = defaultdict(BeatScore)
    episodes: dict[str, EpisodeScore] = defaultdict(EpisodeScore)
    for score in scores:
        for peer, peer_score in score.peers.items():
            peers[peer] += peer_score
        for rule, episode_score in score.episodes.items():
            episodes[rule] += episode_score
    return Pool(
        name,
        [score.name for score in scores],
        trained_on=sum(score.trained_on for score in scores),
        beats_trained_on=sum(score.beats_trained_on for score in scores),
        by_folds=sum(score.fold is not None for score in scores),
        hours=sum(score.duration_s for score in scores) / 3600,
        alarms=Counter(alarm.kind for score in scores for alarm in score.alarms),
        beats=sum(beats, BeatScore()) if beats else None,
        peers=dict(peers),
        osea=OSEA.get(name) if quote else None,
        episodes=dict(episodes),
        holter=sum(holters, HolterScore()) if holters else None,
    )


def _pools(scores: dict[str, RecordScore], quote: bool, protocol: bool) -> list[Pool]:
    """Every customary pool that is complete, and all the records together unless they are one of those."""
    members = {name: keys for name, keys in planning.POOLS.items() if all(key in scores for key in keys)}
    if not protocol and not any(len(keys) == len(scores) for keys in members.values()):
        members["all"] = tuple(scores)
    return [_pool(name, [scores[key] for key in keys], quote) for name, keys in members.items()]


def _challenges(scores: dict[str, RecordScore]) -> list[Figure]:
    return [
        figure
        for database, figures in (("challenge-2015", bedside_figures), ("challenge-2017", strip_figures))
        for figure in figures(
            [
                (key, score.label, score.alarms)
                for key, score in scores.items()
                if score.label and key.startswith(database)
            ]
        )
    ]


def _advice(scores: dict[str, RecordScore]) -> list[AdviceRow]:
    advised: dict[str, dict[str, list[Advised]]] = defaultdict(lambda: defaultdict(list))
    for key, score in scores.items():
        for condition, windows in score.advised.items():
            advised[condition][patient(key)] += windows
    return [row for condition, by_patient in advised.items() for row in advice_table(condition, by_patient)]


def evaluate(
    names: Sequence[str] = (),
    model: Model | None = None,
    data: Path | None = None,
    *,
    lead: str | None = None,
    annotator: str = "atr",
    start_s: float = LEARNING_S,
    peers: bool = True,
    folds: bool | None = None,
    settings: Settings | None = None,
) -> Evaluation:
    """Score records, folders or pools such as "DS2". With no names, run the whole protocol.

    With `folds`, which is the default only for the whole protocol, a patient that the model was trained on
    is scored by a model of the same recipe that was not.
    """
    model = model or load_model()
    items = planning.plan(names, data, annotator)
    for item in items:
        if item.key in planning.UNANNOTATED:
            record_label(item.key, locate(item.name, data))
        else:
            annotation_path(item.name, data, annotator)
    if folds and model.imported:
        raise CardioletError(f"--folds retrains the recipe, which did not fit the head {model.imported[0]!r}")
    by_folds = not (names or model.imported) if folds is None else folds
    scorers = _scorers(model, [item.key for item in items], by_folds, data)
    options = _Options(data, lead, annotator, start_s, peers, settings, bool(names))
    jobs = (
        delayed(_score_record)(item, options, scorer) for item, scorer in zip(items, scorers, strict=True)
    )
    scores: dict[str, RecordScore] = {}
    with progress_bar("scoring", len(items)) as bar:
        results = Parallel(n_jobs=-1 if len(items) > 2 else 1, return_as="generator")(jobs)
        for item, score in zip(items, results, strict=True):
            scores[item.key] = score
            bar.update()

    shocked = {
        key: score
        for key, score in scores.items()
        if score.windows and (names or key in planning.SHOCK_RECORDS)
    }
    windows: dict[str, list[Window]] = defaultdict(list)
    for key, score in shocked.items():
        windows[patient(key)] += score.windows
    as_quoted = (lead, annotator, start_s) == (None, "atr", LEARNING_S)
    return Evaluation(
        model.recipe.name,
        engines.fastest(),
        start_s,
        list(scores.values()),
        _pools(scores, as_quoted, protocol=not names),
        shock_table(windows) if windows and "SHOCK_ADVISED" in _kinds(model) else [],
        list(shocked.values()),
        _challenges(scores),
        _advice(shocked),
    )
