"""The log and the strips in a board's flash, against what it reported and measured."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from cardiolet.jobs.hil.monitoring.observing import Observed
from cardiolet.jobs.hil.monitoring.scenario import RATE_HZ, BoardScenario
from cardiolet.jobs.hil.results import Stage, faults_stage
from cardiolet.reference.announcements import Change
from cardiolet.reference.findings import Advice
from cardiolet.targets.board import LoggedEpisode
from cardiolet.targets.board.strips import Strip

_NOT_MEASURED, _STEP = -32768, 4
_BEFORE_S, _AFTER_S, _LONGEST_S = 21, 4, 44.5
_WRITTEN_S = 7  # after its last alarm, a strip is surely whole


def log_stage(
    scenario: BoardScenario, changes: list[Change], analyses: list[Advice], seen: Observed
) -> Stage:
    end_s, wanted = seen.updates[-1].next_sample / RATE_HZ, []
    for number, (kind, active, time, now) in enumerate(changes):
        ends_s = (max(each.time, 0) / RATE_HZ for each in changes[number + 1 :] if each.kind == kind)
        wanted += [LoggedEpisode(1, kind, max(time, 0) / RATE_HZ, now / RATE_HZ, next(ends_s, None))] * active
    for each in analyses:
        start_s = round(each.start_s * RATE_HZ) / RATE_HZ
        wanted.append(
            LoggedEpisode(1, each.episode.kind, start_s, each.decided_s, each.decided_s, each.reason)
        )
    wanted.sort(key=lambda each: each.raised_s)
    # The board monitors on while its log is read.
    logged = [each for each in seen.log.episodes if each.run == 1 and each.raised_s <= end_s]
    faults = [
        f"the log has {theirs or 'nothing'}, where the board reported {ours or 'nothing'}"
        for ours, theirs in zip_longest(wanted, logged)
        if ours != (theirs and ours and replace(theirs, end_s=None if ours.end_s is None else theirs.end_s))
        or ours is None
    ]
    if (runs := {each.run for each in seen.log.episodes} | {1}) != {1, 1 + scenario.power_cut}:
        faults.append(f"the log has the runs {sorted(runs)}")
    faults += [f"{name}: {cause}" for name, cause in seen.unreadable.items()]
    return faults_stage("log", len(wanted), faults)


def strip_stage(
    priorities: Mapping[str, str],
    changes: list[Change],
    analyses: list[Advice],
    samples: np.ndarray,
    seen: Observed,
) -> Stage:
    serious = (each for each in changes if each.active and priorities.get(each.kind) in ("high", "medium"))
    causes = [(each.now / RATE_HZ, each.kind) for each in serious]
    causes = sorted(causes + [(each.decided_s, each.episode.kind) for each in analyses])
    whole_s = len(samples) / RATE_HZ
    strips = [each for each in seen.log.strips if each.run == 1 and each.end_s <= whole_s]
    faults = [fault for strip in strips if (fault := _fault_in(strip, causes, samples))]
    longest_stall_s = max((last - first for first, last in seen.stalls), default=0) / RATE_HZ
    for raised_s, kind in reversed(causes):
        if raised_s > whole_s - _WRITTEN_S:
            whole_s = raised_s  # it may share a strip with the one before, which is then not whole either
            continue
        own = [
            each
            for each in strips
            if kind in each.kinds and each.start_s <= raised_s <= each.end_s + _AFTER_S
        ]
        first_s = max(raised_s - _BEFORE_S + 3 * longest_stall_s, 0)
        if not own or own[0].start_s > first_s or own[-1].end_s < raised_s + _AFTER_S:
            faults.append(f"no strip runs from {first_s:.1f} to {raised_s + _AFTER_S:.1f} s for {kind}")
    return faults_stage("strips", sum(len(strip.values) for strip in strips), faults)


def _fault_in(strip: Strip, causes: list[tuple[float, str]], samples: np.ndarray) -> str:
    own = [(time_s, kind) for time_s, kind in causes if strip.start_s <= time_s <= strip.end_s + _AFTER_S]
    if not set(strip.kinds) <= {kind for _, kind in own}:
        return f"strip {strip.name} is kept for {strip.kinds}, which did not all call for one"
    if strip.end_s > min(own[-1][0] + _WRITTEN_S, strip.start_s + _LONGEST_S):
        return f"strip {strip.name} runs on to {strip.end_s:.1f} s"
    groups = samples[max(round(strip.start_s * RATE_HZ), 0) :][: _STEP * len(strip.values)].reshape(-1, _STEP)
    wanted = np.where((groups == _NOT_MEASURED).any(axis=1), _NOT_MEASURED, np.floor(groups.mean(axis=1)))
    for place in np.flatnonzero(wanted != strip.values)[:1]:
        time_s = strip.start_s + place * _STEP / RATE_HZ
        return f"strip {strip.name} has {strip.values[place]} uV at {time_s:.3f} s, for {wanted[place]:.0f}"
    return ""
