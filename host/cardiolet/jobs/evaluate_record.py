"""Scoring one record against its labels, beside the peers."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.jobs import evaluate_plan as planning
from cardiolet.jobs.advise import reasons_for
from cardiolet.jobs.analyze import analyze
from cardiolet.jobs.evaluate_folds import Scorer
from cardiolet.model import Model
from cardiolet.model.kinds import STANDARD_NAMES
from cardiolet.model.settings import Settings
from cardiolet.progress import without_progress
from cardiolet.records.labels.checking import Vocabulary
from cardiolet.records.physionet.labels import record_label
from cardiolet.records.physionet.locating import locate
from cardiolet.records.signals.reading import open_signal
from cardiolet.records.signals.units import microvolts_per
from cardiolet.reference.findings import Beat, Episode, advice_of
from cardiolet.reference.front_end import hold_gaps
from cardiolet.scoring.advice import Advised, advised_windows
from cardiolet.scoring.beats import BeatScore, score_beats
from cardiolet.scoring.bench_tests import BenchTest, bench_tests
from cardiolet.scoring.episodes import RULES, EpisodeScore, score_episodes
from cardiolet.scoring.holter import HolterScore, score_holter
from cardiolet.scoring.peers import PEERS, peer_beats
from cardiolet.scoring.shock import Window, shock_windows
from cardiolet_firmware.layout import SAMPLE_RATE_HZ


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
    item: planning.Item = planning.Item("")  # noqa: RUF009
    patient: str = ""
    expected: frozenset[str] = frozenset()  # the rules that its kind of labels would mark, if they came up
    found: list[Beat] = field(default_factory=list)  # kept only for a comparison


@dataclass(frozen=True)
class Options:
    data: Path | None
    start_s: float
    peers: bool
    settings: Settings | None
    every_window: bool  # and not only those of the protocol's shock table
    comparing: bool
    vocabulary: Vocabulary


def kinds_of(model: Model) -> set[str]:
    # A run of ventricular beats is VT to any model.
    return {"VT", *(name for head in model.recipe.heads.values() for name in head.kinds)}


def _score_peers(
    item: planning.Item, recording: records.Recording, reference: records.Annotations, options: Options
) -> dict[str, BeatScore]:
    """A WFDB record goes to them as it is stored, and any other as the monitor gets it."""
    signal_mv, fs_hz = hold_gaps(recording.samples) / 1000, float(SAMPLE_RATE_HZ)
    if (path := locate(item.name, options.data)).suffix == ".hea" and not (item.fs or item.unit):
        signal, fs_hz = open_signal(path, item.lead), recording.fs_hz
        values = signal.fetch(0, min(signal.count, round(recording.duration_s * fs_hz)))
        signal_mv = values * ((microvolts_per(signal.unit) or 1000) / 1000)
    return {
        peer: score_beats(
            reference, peer_beats(peer, signal_mv, fs_hz), options.start_s, recording.duration_s
        )
        for peer in PEERS
    }


def has_labels(item: planning.Item, options: Options) -> bool:
    """Two models can be compared without any, for where they disagree."""
    try:
        item.label_path(options.data)
    except CardioletError:
        if options.comparing:
            return False
        raise
    return True


def score_record(item: planning.Item, options: Options, scorer: Scorer) -> RecordScore:
    model = scorer.model
    with without_progress():
        recording = item.read(options.data, (options.settings or Settings()).input_hz)
        annotated = item.key not in planning.UNANNOTATED and has_labels(item, options)
        reference = item.annotations(recording, options.vocabulary, options.data) if annotated else None
        analysis = analyze(recording, model, options.settings)
    duration_s, alarms = recording.duration_s, analysis.episodes
    score = RecordScore(item.name, recording.lead, duration_s, scorer.fold, scorer.trained_on, alarms)
    score = replace(score, item=item, patient=scorer.patient, found=analysis.beats * options.comparing)
    if item.key in planning.POOLS["aami-ec13"]:
        return replace(score, bench_tests=bench_tests(Path(item.key).name, analysis.rates_bpm, alarms))
    if item.key in planning.POOLS["afpdb"]:
        return replace(score, holter=score_holter(recording, alarms))
    if item.key in planning.UNANNOTATED:
        return replace(score, label=record_label(item.key, locate(item.name, options.data)))
    if not reference:
        return score
    beats = score_beats(reference, analysis.labelled_times, options.start_s, duration_s, model.labels)
    # cudb labels every beat N, whatever it is.
    has_beats = beats.qrs.reference and item.key not in planning.POOLS["cudb"]
    rules = [name for name, rule in RULES.items() if kinds_of(model) & set(rule.kinds)]
    own_kinds = [kind.name for kind in model.recipe.kinds if kind.name not in STANDARD_NAMES]
    from_file = reference.places is not None
    advises = bool(model.recipe.adviser) and (options.every_window or item.key in planning.SHOCK_RECORDS)
    shocks = (advises or "SHOCK_ADVISED" in kinds_of(model)) and (not from_file or reference.bracketed)
    windows = shock_windows(recording, reference, alarms) if shocks else []

    def advise(clips: list[np.ndarray]) -> list[str]:
        return [advice_of(reason, 0).advice for reason in reasons_for(clips, model, options.settings)]

    return replace(
        score,
        beats=beats if has_beats else None,
        beats_trained_on=bool(has_beats) and scorer.beats_trained_on,
        peers=_score_peers(item, recording, reference, options) if has_beats and options.peers else {},
        episodes={rule: score_episodes(rule, reference, alarms, duration_s) for rule in (*rules, *own_kinds)},
        expected=frozenset(own_kinds if from_file else rules),
        windows=windows,
        advised=advised_windows(recording, windows, advise) if advises and windows else {},
    )
