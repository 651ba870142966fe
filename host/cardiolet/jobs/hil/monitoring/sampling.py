"""Whether a board measured the signal at its pins, and owned up to what it could not measure."""

import numpy as np

from cardiolet.jobs.hil.monitoring.observing import Observed
from cardiolet.jobs.hil.monitoring.scenario import RATE_HZ, BoardScenario, during
from cardiolet.jobs.hil.results import Stage, faults_stage
from cardiolet.reference.announcements import Change
from cardiolet.targets.board.simulated.messages import LO_MINUS, LO_PLUS, TIMER_STOPPED

_NOT_MEASURED = -32768
_RAIL_S, _PINS_S = 0.2, 0.4  # until a rail counts; the most from a pin's change to its effect
_STARVED_S, _CHIP_FAULT_S, _WATCHDOG_MS = 1, 1.5, 8000
_HUM_PER_BEND = 1.4  # the size of a 50 Hz wave, against its second difference


def sample_stage(scenario: BoardScenario, samples: np.ndarray, seen: Observed) -> Stage:
    count, circuit, faults = len(samples), scenario.circuit, []
    if abs(len(samples) / RATE_HZ - scenario.recording.duration_s) > 1.5:
        fault = f"{len(samples) / RATE_HZ:.1f} s of {scenario.recording.duration_s:.1f} s came"
        return faults_stage("monitored samples", len(samples), [fault])
    middle_mv = (circuit.rail_low_mv + circuit.rail_high_mv) // 2
    wanted_uv = (np.resize(scenario.levels_mv(), len(samples)) - middle_mv) * 1000 / circuit.gain
    low_uv, high_uv = wanted_uv.copy(), wanted_uv.copy()
    for first, last in seen.stalls:  # these are filled in from their neighbours, and the hum before them
        near, before = wanted_uv[max(first - 1, 0) : last + 1], wanted_uv[max(first - 80, 0) : first]
        hum_uv = np.abs(np.diff(before, 2)).max(initial=0) * _HUM_PER_BEND
        low_uv[first : last + 1] = near.min(initial=np.inf) - hum_uv
        high_uv[first : last + 1] = near.max(initial=-np.inf) + hum_uv
    slack_uv = 1 + np.maximum(abs(low_uv), abs(high_uv)) / 500
    right = (low_uv - slack_uv <= samples) & (samples <= high_uv + slack_uv)

    off = scenario.spans(LO_PLUS | LO_MINUS | TIMER_STOPPED)
    surely_off = during(count, off, _PINS_S, _PINS_S) | during(count, scenario.railed, _RAIL_S + 0.01, 0.1)
    maybe_off = during(count, off, -_PINS_S, -_PINS_S) | during(count, scenario.railed, _RAIL_S - 0.01, -0.1)
    right |= during(count, scenario.spans(TIMER_STOPPED), 0, -_PINS_S)
    for wrong in np.flatnonzero(~np.where(samples == _NOT_MEASURED, maybe_off, right & ~surely_off))[:1]:
        got = "not measured" if samples[wrong] == _NOT_MEASURED else f"{samples[wrong]} uV"
        wanted = "no signal" if surely_off[wrong] else f"{wanted_uv[wrong]:.0f} uV"
        faults.append(f"the sample at {wrong / RATE_HZ:.3f} s is {got}, where the pins had {wanted}")

    last_seen = seen.updates[-1]
    stalls = [last - first for first, last in seen.stalls if last <= len(samples)]
    counted = last_seen.late_samples + last_seen.lost_samples
    if not scenario.spans(TIMER_STOPPED) and abs(counted - sum(stalls)) > len(stalls):
        faults.append(f"it counts {counted} late or lost samples, where {sum(stalls)} were")
    return faults_stage("monitored samples", len(samples), faults)


def watchdog_stage(scenario: BoardScenario, changes: list[Change], seen: Observed) -> Stage:
    """Samples keep the watchdog quiet. A second without any, or a chip at fault, is the board's own fault."""
    if seen.feeds is None:
        return faults_stage("watchdog", 0, [])
    stopped, faults = scenario.spans(TIMER_STOPPED), []
    if {limit_ms for limit_ms, _ in seen.feeds} != {_WATCHDOG_MS}:
        faults.append(f"the watchdog is not set to {_WATCHDOG_MS} ms")
    times_s = np.array([*(time for _, time in seen.feeds), seen.updates[-1].next_sample]) / RATE_HZ
    unfed_s = times_s[:-1][np.diff(times_s) > 2 * _STARVED_S].tolist()
    said_s = [each.now / RATE_HZ for each in changes if each.kind == "NO_SAMPLES" and each.active]
    broken, within_s = stopped + scenario.chip_faults, _CHIP_FAULT_S if scenario.chip_faults else 0.5
    for name, found_s, spans in (
        ("the watchdog went unfed", unfed_s, stopped),
        ("NO_SAMPLES came", said_s, broken),
    ):
        if len(found_s) != len(spans) or not np.allclose(
            found_s, [start for start, _ in spans], atol=within_s
        ):
            faults.append(f"{name} at {np.round(found_s, 1).tolist()} s, where that was due in {spans}")
    if "NO_SAMPLES" in seen.updates[-1].active:
        faults.append("NO_SAMPLES did not end")
    return faults_stage("watchdog", len(seen.feeds), faults)
