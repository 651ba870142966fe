"""The button, the light and the buzzer, against what the manual says of them."""

from collections.abc import Iterator, Mapping

import numpy as np

from cardiolet.jobs.hil.monitoring.observing import NOT_FITTED, Observed
from cardiolet.jobs.hil.monitoring.scenario import (
    BATCH,
    LONG_PRESS_S,
    RATE_HZ,
    SHORTEST_PRESS_S,
    BoardScenario,
    Span,
)
from cardiolet.jobs.hil.results import Stage, faults_stage
from cardiolet.reference.announcements import Change
from cardiolet.reference.findings import Advice
from cardiolet.targets.board.simulated.messages import BUTTON_DOWN, OVERFLOW, TIMER_STOPPED

_PAUSED = "SOUND_PAUSED"
_AUDIBLE = ("high", "medium", "low")
_HOST_S, _SET_UP_S, _PAUSE_S = 4, 3.5, 120
_GAP_WAIT_S = 0.6  # samples wait that long at the start of a gap, in case it can be filled in
# A character for each batch.
_LETHAL_SOUND, _OTHER_SOUND = "#.", "#" + "." * 31
_ANSWERS = {"shock": "#" * 24, "no_shock": "..##" + "." * 12, "unclear": "..####...####...####.."}
_EITHER = 2


def indicator_stages(
    scenario: BoardScenario,
    priorities: Mapping[str, str],
    changes: list[Change],
    analyses: list[Advice],
    beat_ticks: np.ndarray,
    seen: Observed,
) -> list[Stage]:
    """`beat_ticks` has the tick, of two batches, in which the board reported each beat."""
    wanted = _outputs(len(seen.outputs), priorities, changes)
    for tick, beats in zip(*np.unique(beat_ticks, return_counts=True), strict=True):
        light, lit = wanted[2 * tick :][:2, 0], np.flatnonzero(seen.outputs[2 * tick :][:2, 0])
        if light.any() or len(light) < 2:
            light[light == 0] = _EITHER
        else:
            light[lit[:beats] if len(lit) else 0] = 1
    _overlay(wanted, analyses)
    stopped = scenario.spans(TIMER_STOPPED)
    # A board that was held up deals with several batches at once.
    held_up: list[Span] = [(first, last) for first, last in seen.stalls if last - first > BATCH // 2]
    longest_stall_s = max((last - first for first, last in seen.stalls), default=0) / RATE_HZ
    held_up += [((start - 0.4) * RATE_HZ, (end + 0.8) * RATE_HZ) for start, end in stopped]
    held_up += [(start * RATE_HZ, (end + _SET_UP_S) * RATE_HZ) for start, end in scenario.chip_faults]
    held_up += [(start * RATE_HZ, (start + _GAP_WAIT_S) * RATE_HZ) for start, _ in scenario.spans(OVERFLOW)]
    stopped += [(start + 0.5, end) for start, end in scenario.chip_faults]
    for first, last in held_up:
        wanted[max(int(first) // BATCH - 1, 0) : int(last) // BATCH + 2] = _EITHER
    asked = _asked(scenario, "silence"), _asked(scenario, "advise")
    faults = [*_pause_faults(asked[0], priorities, changes), *_analysis_faults(scenario, asked[1], analyses)]
    stages = [faults_stage("button", len(scenario.spans(BUTTON_DOWN)) + len(scenario.commands), faults)]
    for name, ours, theirs in zip(("light", "buzzer"), wanted.T, seen.outputs.T, strict=True):
        judged = (ours != _EITHER) & (theirs != NOT_FITTED)
        faults = [
            f"the {name} is {'on' if theirs[batch] else 'off'} at {(batch + 1) * BATCH / RATE_HZ:.2f} s"
            for batch in np.flatnonzero(judged & (ours != theirs))
        ]
        for start_s, end_s in stopped:
            during = theirs[round((start_s + 1.4) * RATE_HZ / BATCH) : round(end_s * RATE_HZ / BATCH)]
            if abs(np.abs(np.diff(during)).sum() / 2 - (end_s - start_s - 1.4)) > 1:
                faults.append(f"the {name} does not go on and off once a second from {start_s + 1} s")
        faults += [
            f"an output changed {lag_s:.2f} s after its samples, at {time_s:.2f} s"
            for time_s, lag_s in seen.lags
            if lag_s > scenario.lag_s + longest_stall_s and judged[int(time_s * RATE_HZ) // BATCH :][:1].any()
        ][:1]
        faults += [f"pin {pin} is driven, and is neither's" for pin in seen.other_pins]
        stages.append(faults_stage(name, int(judged.sum()), faults))
    return stages


def _outputs(batches: int, priorities: Mapping[str, str], changes: list[Change]) -> np.ndarray:
    """The light and the buzzer after each batch, as the episodes call for."""
    wanted, on, sounding, since = np.zeros((batches, 2), int), set[str](), set[str](), 0
    for batch, clock in enumerate(range(BATCH, BATCH * batches + 1, BATCH)):
        new = [change for change in changes if change.now == clock]
        for change in new:
            on = on | {change.kind} if change.active else on - {change.kind}
        audible = {kind for kind in on if priorities.get(kind) in _AUDIBLE and _PAUSED not in on}
        since, sounding = batch if audible - sounding else since, audible
        pattern = _LETHAL_SOUND if any(priorities[kind] == "high" for kind in audible) else _OTHER_SOUND
        wanted[batch] = (
            bool(on),
            bool(audible) and pattern[(batch - since) % len(pattern)] == "#",
        )
        if any(change.kind == _PAUSED and change.active for change in new):
            wanted[batch, 1] = _EITHER  # a host's request comes between two batches
    return wanted


def _overlay(wanted: np.ndarray, analyses: list[Advice]) -> None:
    """An analysis makes the light flicker, and then has both give its answer."""
    for each in analyses:
        first, last = (round(time_s * RATE_HZ / BATCH) - 1 for time_s in (each.start_s, each.decided_s))
        wanted[first:last, 0] = np.arange(first + 1, last + 1) % 2
        wanted[first : first + 2, 0] = _EITHER  # it began somewhere in that tick
        answer = wanted[last:][: len(_ANSWERS[each.advice])]
        answer[:] = np.array([mark == "#" for mark in _ANSWERS[each.advice]])[: len(answer), None]


def _asked(scenario: BoardScenario, command: str) -> list[Span]:
    """For each press or request that asks for this, from when to when it must take effect."""
    spans = [(time_s, time_s + _HOST_S) for time_s, its in scenario.commands if its == command]
    for start_s, end_s in scenario.spans(BUTTON_DOWN):
        if command == "advise" and end_s - start_s >= LONG_PRESS_S:
            spans.append((start_s + LONG_PRESS_S - 0.4, start_s + LONG_PRESS_S + 0.2))
        elif command == "silence" and SHORTEST_PRESS_S <= end_s - start_s < LONG_PRESS_S:
            spans.append((end_s, end_s + 0.4))
    return sorted((first_s - scenario.lag_s, last_s + scenario.lag_s) for first_s, last_s in spans)


def _pause_faults(asked: list[Span], priorities: Mapping[str, str], changes: list[Change]) -> Iterator[str]:
    audible = [change for change in changes if priorities.get(change.kind) in _AUDIBLE]

    def sounding(time: float) -> bool:
        return any({change.kind: change.active for change in audible if change.now <= time}.values())

    starts, ends = (
        [each.now for each in changes if each[:2] == (_PAUSED, active)] for active in (True, False)
    )
    for start, end in zip(starts, [*ends, None], strict=False):
        if not any(first_s <= start / RATE_HZ <= last_s for first_s, last_s in asked) or not sounding(start):
            yield f"the sound was paused at {start / RATE_HZ:.1f} s, for no reason"
        causes = [
            each.now for each in audible if each.now > start and (each.active or not sounding(each.now))
        ]
        if end != (due := min([start + _PAUSE_S * RATE_HZ, *causes])):
            yield f"the pause from {start / RATE_HZ:.1f} s did not end at {due / RATE_HZ:.1f} s"
    for first_s, last_s in asked:
        paused = sum(each <= last_s * RATE_HZ for each in starts) > sum(
            each < first_s * RATE_HZ for each in ends
        )
        if sounding(first_s * RATE_HZ) and sounding(last_s * RATE_HZ) and not paused:
            yield f"the sound was not paused at {first_s:.1f} s"


def _analysis_faults(scenario: BoardScenario, asked: list[Span], analyses: list[Advice]) -> Iterator[str]:
    if tuple(each.advice for each in analyses) != scenario.advice:
        yield f"the analyses gave {[each.advice for each in analyses]}, and not {list(scenario.advice)}"
    for each, (first_s, last_s) in zip(analyses, asked, strict=False):
        if not first_s <= each.start_s <= last_s:
            yield f"an analysis began at {each.start_s:.1f} s, and not from {first_s:.1f} to {last_s:.1f} s"
