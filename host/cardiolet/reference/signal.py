"""One lead, and the stages that every model shares. Twins: `haar.py.j2` and `bands.py.j2`."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from cardiolet.reference import front_end
from cardiolet.reference.arrays import Floats, delayed, filtered
from cardiolet_codegen.design import BAND_LEVELS, ECG_LIMIT_UV, STEP_SAMPLES, wavelet_taps
from cardiolet_firmware.layout import FRAME_SAMPLES

BAND_DECIMATIONS = [2**level for level in (*BAND_LEVELS, BAND_LEVELS[-1])]


class Signal:
    """Microvolt samples at 360 Hz. Like the device, it leaves a last partial frame unread."""

    def __init__(self, samples: NDArray[np.int16], mains_hz: int = 60) -> None:
        samples = samples[: len(samples) // FRAME_SAMPLES * FRAME_SAMPLES]
        held = front_end.hold_gaps(samples)
        self.ecg = front_end.clean(held, mains_hz)
        self.lead_off = front_end.lead_off(samples, held, self.ecg)
        # The second Haar approximation: 0 to 45 Hz, one value a step.
        self.coarse: Floats = self.ecg.reshape(-1, STEP_SAMPLES).mean(axis=1)

    @cached_property
    def haar_details(self) -> tuple[Floats, Floats]:
        """Undecimated d3 (22 to 45 Hz) and d4 (11 to 22 Hz) at each step, aligned in time."""
        low, high = (2 * np.array(taps) for taps in wavelet_taps("haar"))
        level3 = filtered(self.coarse, high)
        level4 = filtered(filtered(self.coarse, low), [high[0], 0, high[1]])
        return delayed(level3), level4

    @cached_property
    def envelope(self) -> Floats:
        """The details' magnitude, smoothed until a QRS is a single hump."""
        level3, level4 = self.haar_details
        return filtered(filtered(np.abs(level3) + np.abs(level4), [1 / 8] * 8), [1 / 4] * 4)

    def bands(self, wavelet: str) -> list[Floats]:
        """Decimated details of levels 3 to 7 (45 Hz down to 1.4 Hz), then the last approximation."""
        low, high = wavelet_taps(wavelet)
        approximation, details = self.coarse, []
        for _ in BAND_LEVELS:
            details.append(filtered(approximation, high)[1::2])
            approximation = np.clip(filtered(approximation, low)[1::2], -ECG_LIMIT_UV, ECG_LIMIT_UV)
        return [*details, approximation]
