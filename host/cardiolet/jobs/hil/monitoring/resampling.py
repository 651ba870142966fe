"""Whether a board measured the signal, and at its true time, through a chip or at another rate.

Filters lie on that way, so the two are compared from about 5 to 15 Hz, which every one of them passes.
"""

import numpy as np

from cardiolet.jobs.hil.monitoring.observing import Observed
from cardiolet.jobs.hil.monitoring.scenario import RATE_HZ, BoardScenario, during
from cardiolet.jobs.hil.results import Stage, faults_stage
from cardiolet.targets.board.simulated.messages import LO_MINUS, LO_PLUS, OVERFLOW, SATURATED, TIMER_STOPPED

_NOT_MEASURED = -32768
_LOW_PASS = np.kaiser(31, 8)  # which leaves a thousandth of any hum
_BAND = np.pad(_LOW_PASS / _LOW_PASS.sum(), 21) - np.hanning(73) / 36
_SHARE, _FLOOR_UV = 0.05, 10  # by which the two may differ
_TIME_S = 0.025  # and in time, once the chip's own delay is taken off
_NOTICED_S, _RECOVERED_S, _SET_UP_S = 1, 1.2, 3.5
_SETTLED_S = 1  # more, for a high-pass
_BRIDGED_S, _FIFO_WORDS = 0.3, 32


def resampled_stage(scenario: BoardScenario, samples: np.ndarray, seen: Observed) -> Stage:
    count, circuit, faults = len(samples), scenario.circuit, []
    if abs(count / RATE_HZ - scenario.recording.duration_s) > 1.5:
        fault = f"{count / RATE_HZ:.1f} s of {scenario.recording.duration_s:.1f} s came"
        return faults_stage("monitored samples", count, [fault])

    off = [*scenario.spans(LO_PLUS | LO_MINUS | TIMER_STOPPED | SATURATED), *scenario.railed]
    fifo_s = (_FIFO_WORDS if circuit.front_end == "max30003" else 0) / circuit.input_hz
    stalls = [(first / RATE_HZ - fifo_s, last / RATE_HZ) for first, last in seen.stalls if last <= count]
    gaps = [*scenario.spans(OVERFLOW), *(span for span in stalls if span[1] - span[0] > fifo_s + _BRIDGED_S)]

    def troubled(more_s: float) -> np.ndarray:
        return np.asarray(
            during(count, [*off, *gaps], -0.5, -_RECOVERED_S - more_s)
            | during(count, scenario.chip_faults, -0.5, -_SET_UP_S - more_s)
            | during(count, [(0, 0.1)], 0, -more_s)
        )

    measured = samples != _NOT_MEASURED
    surely_off = during(count, [*off, *scenario.chip_faults], _NOTICED_S, 0.4)
    for wrong in np.flatnonzero(np.where(measured, surely_off, ~troubled(0)))[:1]:
        what = f"{samples[wrong]} uV, where there was no signal" if measured[wrong] else "not measured"
        faults.append(f"the sample at {wrong / RATE_HZ:.3f} s is {what}")

    # What a stall cost is filled in from its neighbours.
    spoilt = troubled(_SETTLED_S) | ~measured | during(count, stalls, -0.1, -scenario.delay_s - 0.1)
    spoilt[-1] = True
    judged = np.convolve(spoilt, np.ones(len(_BAND)), "same") == 0
    faults += _differences(scenario, np.convolve(samples * measured, _BAND, "same"), judged)[:1]

    counted = seen.updates[-1].late_samples + seen.updates[-1].lost_samples
    stalled = [(end_s - start_s) * circuit.input_hz for start_s, end_s in stalls]
    least = sum(max(each - 2 * fifo_s * circuit.input_hz - 2, 0) for each in stalled)
    most = sum(stalled) + 2 * len(stalls) + 4  # a chip's first sample may take four periods
    if (
        not scenario.chip_faults
        and not scenario.spans(TIMER_STOPPED | OVERFLOW)
        and not least <= counted <= most
    ):
        faults.append(f"it counts {counted} late or lost samples, where {least:.0f} to {most:.0f} were")
    return faults_stage("monitored samples", int(judged.sum()), faults)


def _differences(scenario: BoardScenario, found_uv: np.ndarray, judged: np.ndarray) -> list[str]:
    """Each second must be the signal, at one lag or another near the true one."""
    wanted_uv, faults = np.convolve(_converted_uv(scenario), _BAND, "same"), []
    lags = (scenario.delay_s + np.linspace(-_TIME_S, _TIME_S, 101)[:, None]) * RATE_HZ
    for first in range(0, len(found_uv), RATE_HZ):
        places = first + np.flatnonzero(judged[first : first + RATE_HZ])
        if not len(places):
            continue
        times = places / (1 + scenario.clock_error) - lags
        near = np.arange(int(times.min()), int(times.max()) + 2)
        tried_uv = np.interp(times, near, wanted_uv.take(near, mode="wrap"))
        out_uv, size_uv = np.abs(tried_uv - found_uv[places]).max(axis=1).min(), np.abs(tried_uv).max()
        if out_uv > _FLOOR_UV + _SHARE * size_uv:
            faults.append(
                f"the second from {first // RATE_HZ} s is {out_uv:.0f} uV off a signal of {size_uv:.0f} uV, "
                f"or more than {1000 * _TIME_S:.0f} ms from its time"
            )
    return faults


def _folded(signal_uv: np.ndarray, input_hz: int) -> np.ndarray:
    """The ADC has no filter, so what lies over half of its rate folds down."""
    if input_hz > RATE_HZ:
        return signal_uv
    from scipy.signal import resample_poly

    level_uv = signal_uv.mean()
    read_uv = resample_poly(signal_uv - level_uv, input_hz, 1, window=("kaiser", 9))[::RATE_HZ]
    return level_uv + resample_poly(read_uv, RATE_HZ, input_hz, window=("kaiser", 9))[: len(signal_uv)]


def _converted_uv(scenario: BoardScenario) -> np.ndarray:
    circuit, signal_uv = scenario.circuit, scenario.recording.samples.astype(float)
    if circuit.front_end == "ad8232":
        return _folded(scenario.levels_mv() * 1000 / circuit.gain, circuit.input_hz)
    if circuit.front_end == "max30003":  # which has a high-pass at 0.5 Hz
        from scipy.signal import lfilter  # seconds to import, which every other run is spared

        pole = np.exp(-np.pi / RATE_HZ)
        return np.asarray(lfilter([1, -1], [1, -pole], signal_uv))
    return signal_uv
