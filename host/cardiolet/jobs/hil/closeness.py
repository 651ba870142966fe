"""The second check: each stage's distance from the float reference, for any model's streams."""

import numpy as np

from cardiolet.jobs.hil import tolerances
from cardiolet.jobs.hil.pairing import lone_episodes, nearest, pair, pair_beats
from cardiolet.jobs.hil.results import Agreement, Side, Stage, snr_db
from cardiolet.model import Model
from cardiolet.model.model import group_heads
from cardiolet.reference.arrays import Floats, Integers
from cardiolet.reference.network import score
from cardiolet.reference.output import Output, Series
from cardiolet_codegen.program import Stream
from cardiolet_firmware.layout import SAMPLE_RATE_HZ, TICK_SAMPLES

_NAMES = {"quality": "lead off", "ecg": "front end", "qrs": "beat times", "beat": "beat labels"}


def is_wavelet(stream: Stream) -> bool:
    return stream.traced and "." not in stream.name and stream.name != "ecg"


def stage_name(stream: Stream) -> str:
    if stream.name in _NAMES or "." in stream.name:
        return _NAMES.get(stream.name, stream.name.replace(".", " "))
    return f"{stream.name} {'wavelet' if stream.traced else 'decisions'}"


def compare(model: Model, reference: Side, device: Side) -> list[Stage]:
    """A stage for each of the program's streams, in their order, and then the alarms."""
    upsets = _upsets(reference.output, device.output)
    stages = []
    for stream in model.program.streams:
        name, (head, _, part) = stage_name(stream), stream.name.partition(".")
        ours, theirs = reference.output[stream.name], device.output[stream.name]
        if part == "features":
            stages.append(_features(name, ours, theirs, upsets, model.recipe.heads[head].on))
        elif part == "scores":
            stages.append(_scores(name, _float_scores(model, head, device.output), theirs.values))
        elif stream.traced:
            stages.append(_filter(name, ours, theirs, max(stream.scales)))
        elif head == "qrs":
            stages.append(_beat_times(name, ours, theirs))
        elif head == "quality":
            count, differing = _count_decisions(ours, theirs)
            tolerance = tolerances.allowed(count, tolerances.LEAD_OFF_RATE)
            stages.append(Stage(name, "differing", count, differing, tolerance))
        else:
            stages.append(_decisions(name, ours, theirs, model.recipe.heads[head].on))
    return [*stages, _alarms(reference, device)]


def agreement(model: Model, reference: Side, device: Side) -> Agreement:
    total = Agreement()
    for stream in filter(is_wavelet, model.program.streams):
        values, errors = _errors(reference.output[stream.name], device.output[stream.name])
        total += Agreement(float(np.sum(values**2)), float(np.sum(errors**2)))
    for name, head in model.recipe.heads.items():
        if head.on in ("window", "intervals"):
            count, differing = _count_decisions(reference.output[name], device.output[name])
            total += Agreement(rhythm_decisions=count, rhythm_decisions_equal=count - differing)
    ours, theirs = reference.findings.beats, device.findings.beats
    pairs = pair_beats(ours, theirs)
    equal = [ours[i].label == theirs[j].label for i, j in zip(pairs.reference, pairs.device, strict=True)]
    return total + Agreement(0, 0, pairs.events, pairs.within_one_sample, len(equal), sum(equal))


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2))) if values.size else 0.0


def _errors(ours: Series, theirs: Series) -> tuple[Floats, Floats]:
    """The reference's rows that the target also sent, and the target's error in each."""
    pairs = pair(ours.times, theirs.times, 0)
    values = ours.values[pairs.reference]
    return values, theirs.values[pairs.device].reshape(values.shape) - values


def _filter(name: str, ours: Series, theirs: Series, step_uv: float) -> Stage:
    values, errors = _errors(ours, theirs)
    signal_uv, error_uv = _rms(values), _rms(errors)
    tolerance_uv = max(
        signal_uv / 10 ** (tolerances.FILTER_SNR_DB / 20), tolerances.FILTER_FLOOR_STEPS * step_uv
    )
    snr = snr_db(signal_uv**2, error_uv**2)
    note = "" if snr is None else f"SNR {snr:.1f} dB"
    return Stage(name, "RMS error, uV", values.size, error_uv, tolerance_uv, note)


def _upsets(reference: Output, device: Output) -> Integers:
    """When one side saw a beat that the other did not, or labelled one differently."""
    ours, theirs = reference["beat"], device["beat"]
    pairs = pair(ours.times, theirs.times, 1)
    relabelled = ours.values[pairs.reference, 0] != theirs.values[pairs.device, 0]
    return np.sort(np.concatenate([pairs.unpaired_times, ours.times[pairs.reference[relabelled]]]))


def _rows_together(errors: Floats) -> int:
    """How many beats come before one that joins a template on one side and starts a new one on the other.

    The two sets of templates may never meet again. A jump among the first rows counts as a fault.
    """
    jumps = np.flatnonzero((errors > tolerances.JUMP).any(axis=1))
    return int(jumps[0]) if len(jumps) and jumps[0] >= tolerances.FEWEST_ROWS_TOGETHER else len(errors)


def _features(name: str, ours: Series, theirs: Series, upsets: Integers, on: str) -> Stage:
    if on != "peak":  # anything later may draw on the beats before it
        arrivals = (ours.ticks + 1) * TICK_SAMPLES
        wake_starts = arrivals - tolerances.WAKE_S * SAMPLE_RATE_HZ
        ours = ours.where(np.searchsorted(upsets, wake_starts) == np.searchsorted(upsets, arrivals))
    # Templates can also part ways with no label to show it.
    measure, quantile = ("quartile error", 0.25) if on == "beat" else ("median error", 0.5)
    values, errors = _errors(ours, theirs)
    errors = np.abs(errors) / np.maximum(np.abs(values), 1)
    if on == "beat":
        errors = errors[: _rows_together(errors)]
    rows = len(errors)
    tolerance = tolerances.widened(tolerances.FEATURE_ERROR, rows)
    if rows < tolerances.FEWEST_ROWS:
        return Stage(name, measure, 0, 0, tolerance, "too few rows to judge" if len(theirs.times) else "")
    ranked = np.sort(errors, axis=0)
    by_column = ranked[tolerances.lowest_rank(rows, quantile)]
    worst = float(by_column.max())
    note = f"in column {by_column.argmax()}" if worst > tolerance else ""
    return Stage(name, measure, rows, worst, tolerance, note)


def _float_scores(model: Model, head: str, device: Output) -> Floats:
    """The float network on the target's own features, so that no earlier stage's error is in the way."""
    group = next(group for group in group_heads(model.recipe.heads) if head in group.heads)
    scaling = next(array.values for array in model.program.arrays if array.name == f"{head}_scaling")
    assert scaling
    return score(model.networks[head], device[f"{group.name}.features"].values[:, scaling[::4]])


def _scores(name: str, ours: Floats, theirs: Floats) -> Stage:
    count = min(len(ours), len(theirs))
    tolerance = tolerances.widened(max(tolerances.SCORE_FLOOR, tolerances.SCORE_SHARE * _rms(ours)), count)
    return Stage(name, "RMS error", count, _rms(theirs[:count] - ours[:count]), tolerance)


def _beat_times(name: str, ours: Series, theirs: Series) -> Stage:
    pairs = pair(*(side.times[side.values[:, 0] == 1] for side in (ours, theirs)))
    astray = pairs.events - pairs.within_one_sample
    tolerance = tolerances.allowed(pairs.events, tolerances.BEAT_RATE)
    return Stage(name, "over 1 sample off", pairs.events, astray, tolerance)


def _count_decisions(ours: Series, theirs: Series) -> tuple[int, int]:
    """How many there are, and how many differ.

    Each meets the other side's nearest: after one extra beat, decisions on intervals fall on other beats.
    """
    fewer, more = sorted((ours, theirs), key=lambda side: len(side.times))
    equal = 0
    if len(fewer.times):
        equal = int(np.sum(fewer.values[:, 0] == more.values[nearest(fewer.times, more.times), 0]))
    return len(more.times), len(more.times) - equal


def _decisions(name: str, ours: Series, theirs: Series, on: str) -> Stage:
    if on == "beat":  # a beat that only one side has was counted under its time
        pairs = pair(ours.times, theirs.times)
        ours, theirs = ours.where(pairs.reference), theirs.where(pairs.device)
    count, differing = _count_decisions(ours, theirs)
    doubtful = int(np.sum(ours.values[:, 1] < tolerances.DOUBTFUL_MARGINS[on]))
    tolerance = tolerances.allowed(count, tolerances.DECISION_RATE, doubtful)
    return Stage(name, "differing", count, differing, tolerance)


def _alarms(reference: Side, device: Side) -> Stage:
    ours, theirs = reference.findings.episodes, device.findings.episodes
    missed, extra = len(lone_episodes(ours, theirs)), len(lone_episodes(theirs, ours))
    count = len(ours) + extra
    tolerance = tolerances.allowed(count, tolerances.EPISODE_RATE)
    return Stage("alarms", "unmatched episodes", count, missed + extra, tolerance)
