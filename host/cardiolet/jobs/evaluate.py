"""Scoring the integer code against annotations, beside its peers."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from joblib import Parallel, delayed

from cardiolet.jobs import evaluate_plan as planning
from cardiolet.jobs.evaluate_folds import scorers
from cardiolet.jobs.evaluate_record import Options, RecordScore, has_labels, kinds_of, score_record
from cardiolet.model import Model, load_model
from cardiolet.model.settings import Settings
from cardiolet.progress import progress_bar
from cardiolet.records.labels.checking import Vocabulary
from cardiolet.records.physionet.labels import record_label
from cardiolet.records.physionet.locating import locate
from cardiolet.scoring.advice import AdviceRow, Advised, advice_table
from cardiolet.scoring.beats import LEARNING_S, BeatScore
from cardiolet.scoring.challenges import Figure, bedside_figures, strip_figures
from cardiolet.scoring.episodes import EpisodeScore
from cardiolet.scoring.holter import HolterScore
from cardiolet.scoring.peers import OSEA
from cardiolet.scoring.shock import ShockRow, Window, shock_table
from cardiolet.targets import engines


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
    models: dict[int | None, Model] = field(default_factory=dict)  # by fold

    @property
    def labels(self) -> tuple[str, ...]:
        """Of beats, besides N."""
        return tuple(label for model in list(self.models.values())[:1] for label in model.labels[1:])


def _as_labelled(scores: dict[str, RecordScore]) -> dict[str, RecordScore]:
    """Without rhythms that no one looked for: a ward's labels need not mark AF, nor mitdb a ward's kinds."""
    marked = {
        rule
        for score in scores.values()
        for rule, its in score.episodes.items()
        if its.episodes.reference and rule not in score.expected
    }
    return {
        key: replace(
            score,
            episodes={rule: its for rule, its in score.episodes.items() if rule in marked | score.expected},
        )
        for key, score in scores.items()
    }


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
    for score in scores.values():
        for condition, windows in score.advised.items():
            advised[condition][score.patient] += windows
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
    fs: float | None = None,
    unit: str | None = None,
    labels: Sequence[str] = (),
    beside: Model | None = None,
) -> Evaluation:
    """Score records, folders or pools such as "DS2". With no names, run the whole protocol.

    With `folds`, which is the default only for the whole protocol, a patient that the model was trained on
    is scored by a model of the same recipe that was not. `beside` is a model that it is being compared with.
    """
    model = model or load_model()
    items = planning.plan(names, data, labels, lead=lead, annotator=annotator, fs=fs, unit=unit)
    ours, theirs = model.recipe.vocabulary, (beside or model).recipe.vocabulary
    vocabulary = Vocabulary(ours.rhythms + theirs.rhythms, ours.beats + theirs.beats)
    options = Options(data, start_s, peers, settings, bool(names), bool(beside), vocabulary)
    for item in items:
        if item.key in planning.UNANNOTATED:
            record_label(item.key, locate(item.name, data))
        else:
            has_labels(item, options)
    by_folds = not (names or model.imported) if folds is None else folds
    chosen = scorers(model, items, by_folds, data, (settings or Settings()).input_hz)
    jobs = (delayed(score_record)(item, options, scorer) for item, scorer in zip(items, chosen, strict=True))
    scores: dict[str, RecordScore] = {}
    with progress_bar("scoring", len(items)) as bar:
        results = Parallel(n_jobs=-1 if len(items) > 2 else 1, return_as="generator")(jobs)
        for item, score in zip(items, results, strict=True):
            scores[item.key] = score
            bar.update()
    scores = _as_labelled(scores)

    shocked = {
        key: score
        for key, score in scores.items()
        if score.windows and (names or key in planning.SHOCK_RECORDS)
    }
    windows: dict[str, list[Window]] = defaultdict(list)
    for score in shocked.values():
        windows[score.patient] += score.windows
    as_quoted = (lead, annotator, start_s) == (None, "atr", LEARNING_S)
    return Evaluation(
        model.recipe.name,
        engines.fastest(),
        start_s,
        list(scores.values()),
        _pools(scores, as_quoted, protocol=not names),
        shock_table(windows) if windows and "SHOCK_ADVISED" in kinds_of(model) else [],
        list(shocked.values()),
        _challenges(scores),
        _advice(shocked),
        {scorer.fold: scorer.model for scorer in chosen},
    )
