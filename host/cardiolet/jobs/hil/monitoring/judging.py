"""From what a monitoring board did, to a verdict on each part of it."""

from dataclasses import replace

import numpy as np

from cardiolet.jobs.hil.alarms import alarm_stages
from cardiolet.jobs.hil.monitoring.indicators import indicator_stages
from cardiolet.jobs.hil.monitoring.observing import Observed
from cardiolet.jobs.hil.monitoring.resampling import resampled_stage
from cardiolet.jobs.hil.monitoring.sampling import sample_stage, watchdog_stage
from cardiolet.jobs.hil.monitoring.scenario import RATE_HZ, BoardScenario
from cardiolet.jobs.hil.monitoring.storage import log_stage, strip_stage
from cardiolet.jobs.hil.results import Side, Stage, faults_stage
from cardiolet.jobs.monitor import Timeline
from cardiolet.model import Model
from cardiolet.reference.announcements import Announcements, Change, announced
from cardiolet.reference.findings import in_seconds
from cardiolet.reference.output import decode
from cardiolet.targets import engines
from cardiolet_codegen.tree.program import REPORTED_STREAMS
from cardiolet_firmware.layout import TICK_SAMPLES
from cardiolet_firmware.protocol import WATCH_SAMPLES

_STANDARD_PRIORITIES = {
    **dict.fromkeys(("VT", "VFL", "VF", "SHOCK_ADVISED", "ASYSTOLE"), "high"),
    **dict.fromkeys(("BRADY", "TACHY"), "medium"),
    "LEAD_OFF": "low",
}


def judge_monitoring(model: Model, scenario: BoardScenario, seen: Observed) -> tuple[list[Stage], Side, Side]:
    """The stages, what the board reported, and what the host's integer code makes of the same samples."""
    updates, priorities = seen.updates, _STANDARD_PRIORITIES | model.recipe.priorities
    samples = np.concatenate([update.samples for update in updates])
    changes = [Change(*vars(change).values()) for update in updates for change in update.changes]
    advice = [each for update in updates for each in update.advice]
    model = model.at(RATE_HZ)  # a board reports its samples behind the resampler
    words = engines.run(engines.fastest(), model.program, samples, settings=scenario.settings)
    output = decode(model.program, words)
    host = announced(model, output)

    # The rate is known only for the moments when a host had caught up.
    looks = [
        each for each in updates if len(each.samples) < WATCH_SAMPLES and "NO_SAMPLES" not in each.active
    ]
    rates_bpm = np.append(0, host.rates_bpm)[[each.next_sample // TICK_SAMPLES for each in looks]].tolist()
    board = Announcements(
        [change for change in changes if change.kind in {kind.name for kind in model.recipe.kinds}],
        [(beat.sample, beat.label) for update in updates for beat in update.beats],
        [each.heart_rate_bpm for each in looks],
    )
    decisions = alarm_stages(replace(host, rates_bpm=rates_bpm), board, model)[:3]
    found = in_seconds(replace(board, advice=advice, rates_bpm=host.rates_bpm), len(samples))
    own = in_seconds(host, len(samples))
    beat_ticks = output[REPORTED_STREAMS[0]].ticks
    stages = [
        (resampled_stage if scenario.resamples else sample_stage)(scenario, samples, seen),
        *(replace(stage, name=f"monitored {stage.name.removeprefix('reported ')}") for stage in decisions),
        _shown_stage(seen, changes),
        *scenario.check(model, found, own),
        *indicator_stages(scenario, priorities, changes, found.analyses, beat_ticks, seen),
        log_stage(scenario, changes, found.analyses, seen),
        strip_stage(priorities, changes, found.analyses, samples, seen),
        watchdog_stage(scenario, changes, seen),
    ]
    return stages, Side(output, found), Side(output, own)


def _shown_stage(seen: Observed, changes: list[Change]) -> Stage:
    """What `monitor` shows must follow from the board's events, and none of those may be missed."""
    timeline, shown, faults, on = Timeline(), [], [], set[str]()
    for number, update in enumerate(seen.updates):
        shown += (timeline.add([update]) if number else timeline.resume([update], 0)).changes
        for change in update.changes:
            on = on | {change.kind} if change.active else on - {change.kind}
        if on != set(update.active) or update.missed_events or update.log_failures:
            faults.append(
                f"at {update.next_sample / RATE_HZ:.1f} s it has {sorted(update.active)} on, and its events "
                f"{sorted(on)}; {update.missed_events} were missed, and {update.log_failures} writes failed"
            )
    if [(each.kind, each.active, round(each.raised_s * RATE_HZ)) for each in shown] != [
        (each.kind, each.active, each.now) for each in changes
    ]:
        faults.append("the alarms on show are not those that the board sent")
    return faults_stage("live view", len(seen.updates), faults)
