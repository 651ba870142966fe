"""One lead, and the stages that every model shares. Twins: `haar.py.j2` and `bands.py.j2`."""

import numpy as np
from numpy.typing import NDArray

from cardiolet.reference import front_end, rounding
from cardiolet.reference.arrays import Floats, delayed, filtered
from cardiolet.reference.probe import Probe, Trace
from cardiolet.reference.rounding import ECG_STEP_UV, ENVELOPE_STEP_UV, Number, Rounded, rounded
from cardiolet_codegen.design import (
    BAND_LEVELS,
    BAND_NAMES,
    ECG_LIMIT_UV,
    STEP_SAMPLES,
    band_stream,
    wavelet_taps,
)
from cardiolet_firmware.layout import FRAME_SAMPLES, INVALID, TICK_SAMPLES

BAND_DECIMATIONS = [2**level for level in (*BAND_LEVELS, BAND_LEVELS[-1])]
FRAME_STEPS = FRAME_SAMPLES // STEP_SAMPLES


class Signal:
    """Microvolt samples at 360 Hz. Like the device, it leaves a last partial frame unread."""

    def __init__(
        self, samples: NDArray[np.int16], mains_hz: int = 60, probe: Probe | None = None, settling: int = 0
    ) -> None:
        self.probe = probe = probe or Probe()
        samples = samples[: len(samples) // FRAME_SAMPLES * FRAME_SAMPLES]
        frames, steps, details = (
            probe.periodic(name, len(samples), FRAME_SAMPLES) for name in ("ecg", "haar.steps", "haar")
        )
        self.invalid = samples == INVALID
        held = front_end.hold_gaps(samples)
        self.baseline = front_end.baseline(held)
        self.ecg = _settle(frames, "ecg", front_end.clean(held, self.baseline, mains_hz), FRAME_SAMPLES)
        self.swings = front_end.swings(held)
        self.lead_off = front_end.lead_off(samples, self.swings, self.ecg, settling)
        # The second Haar approximation: 0 to 45 Hz, one value a step.
        coarse = Rounded(self.ecg.reshape(-1, STEP_SAMPLES).mean(axis=1), ECG_STEP_UV / 2)
        self.coarse = _settle(steps, "coarse", coarse, FRAME_STEPS)
        level3, level4 = _haar_details(self.coarse)
        self.haar_details = (
            _settle(details, "d3", level3, FRAME_STEPS),
            _settle(details, "d4", level4, FRAME_STEPS),
        )
        self.envelope = _settle(steps, "envelope", _envelope(*self.haar_details), FRAME_STEPS)

    def bands(self, wavelet: str) -> list[Floats]:
        """Decimated details of levels 3 to 7 (45 Hz down to 1.4 Hz), then the last approximation."""
        low, high = wavelet_taps(wavelet)
        trace = self.probe.periodic(band_stream(wavelet), len(self.ecg), TICK_SAMPLES)
        approximation, details = Rounded(self.coarse[: len(trace.times) * TICK_SAMPLES // STEP_SAMPLES]), []
        for _ in BAND_LEVELS:
            details.append(wavelet_filter(approximation, high)[1::2])
            approximation = wavelet_filter(approximation, low)[1::2].clip(-ECG_LIMIT_UV, ECG_LIMIT_UV)
        return [
            _settle(trace, name, band, TICK_SAMPLES // every)
            for name, band, every in zip(BAND_NAMES, [*details, approximation], BAND_DECIMATIONS, strict=True)
        ]


def wavelet_filter(signal_uv: Rounded, taps: list[float]) -> Rounded:
    return rounding.filtered(signal_uv, taps, front_end.ECG_BOUND).give_or_take(ECG_STEP_UV / 2)


def _haar_details(coarse: Floats) -> tuple[Floats, Floats]:
    """Undecimated d3 (22 to 45 Hz) and d4 (11 to 22 Hz) at each step, aligned in time."""
    low, high = (np.round(2 * np.array(taps)) for taps in wavelet_taps("haar"))
    return delayed(filtered(coarse, high)), filtered(filtered(coarse, low), [high[0], 0, high[1]])


def _envelope(level3: Floats, level4: Floats) -> Rounded:
    """The details' magnitude, smoothed until a QRS is a single hump."""
    smoothed = filtered(filtered(np.abs(level3) + np.abs(level4), [1 / 8] * 8), [1 / 4] * 4)
    return Rounded(smoothed).rounded_down(ENVELOPE_STEP_UV * 3 / 4)


def _settle(trace: Trace, part: str, signal: Number, row_length: int) -> Floats:
    return trace.settle(part, rounded(signal).reshape(-1, row_length)).ravel()
