"""What a `Monitor` needs for a converter's counts, or for a rate of their own. No other loads it."""

import cardiolet_model as model
import micropython

from cardiolet_firmware.layout import (
    CLOCK_MASK,
    FRAME_SAMPLES,
    IO_CLOCK,
    LARGEST_STEP_UV,
    SAMPLE_RATE_HZ,
    SCALE_BITS,
    SCALING_COUNT,
    SCALING_FRACTION,
    SCALING_SHIFT,
    SCALING_WHOLE,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

    ptr32 = array[int]

_HALF_CLOCK = (CLOCK_MASK + 1) // 2
_ONE = 1 << SCALE_BITS


@micropython.viper
def _copy_counts(target: ptr32, source: ptr32, start: int, count: int) -> int:
    for index in range(count):
        target[index] = source[start + index]
    return 0


@micropython.viper
def _copy_frame(ring: ptr32, frame: ptr32, io: ptr32, ring_samples: int) -> int:
    """Put the resampler's samples in the ring, at their time. It moves two at once."""
    first = ((io[IO_CLOCK] - FRAME_SAMPLES) & (ring_samples - 1)) >> 1
    for index in range(FRAME_SAMPLES // 2):
        ring[first + index] = frame[index]
    return 0


class _Scaling:
    def __init__(self, scale_uv: float) -> None:
        import cardiolet_counts

        if not 1e-6 <= scale_uv <= LARGEST_STEP_UV:
            raise ValueError("scale_uv must be from 0.000001 to 100 microvolts a count")
        self._module, shift, scaling = cardiolet_counts, 0, cardiolet_counts.scaling
        while scale_uv < 0.5:  # finer steps would only leave less room for an offset
            scale_uv, shift = 2 * scale_uv, shift + 1
        cardiolet_counts.reset()
        scaling[SCALING_SHIFT] = shift
        scaling[SCALING_WHOLE], scaling[SCALING_FRACTION] = divmod(round(scale_uv * _ONE), _ONE)

    def microvolts(self, counts: "array[int]", start: int, count: int) -> "array[int]":
        module = self._module
        _copy_counts(module.counts, counts, start, count)
        module.scaling[SCALING_COUNT] = count
        module.step()
        return module.microvolts


class Input:
    """It scales counts, and gives the signal path's times in samples of the input."""

    def __init__(self, scale_uv: "float | None") -> None:
        self.scaling = None if scale_uv is None else _Scaling(scale_uv)
        self._lead = 0 if model.INPUT_HZ == SAMPLE_RATE_HZ else model.INPUT_LEAD
        self.copy_frame = _copy_frame if self._lead else None
        self._second = self._input_second = 0  # one recent moment on both clocks, since each wraps on its own

    def follow(self) -> None:
        """Call it now and then, to keep that moment recent."""
        clock = model.io[IO_CLOCK]
        while (clock - self._second) & CLOCK_MASK >= SAMPLE_RATE_HZ:
            self._second = (self._second + SAMPLE_RATE_HZ) & CLOCK_MASK
            self._input_second = (self._input_second + model.INPUT_HZ) & CLOCK_MASK

    def nearest(self, time: int) -> int:
        return self._converted(time, SAMPLE_RATE_HZ // 2)

    def fed(self, now: int) -> int:
        """How many samples it took to get to `now`."""
        return self._converted(now - 1, SAMPLE_RATE_HZ * (self._lead + 1))

    def _converted(self, time: int, more: int) -> int:
        elapsed = ((time - self._second + _HALF_CLOCK) & CLOCK_MASK) - _HALF_CLOCK
        whole = elapsed // SAMPLE_RATE_HZ * model.INPUT_HZ
        rest = (elapsed % SAMPLE_RATE_HZ * model.INPUT_HZ + more) // SAMPLE_RATE_HZ
        return (self._input_second + whole + rest) & CLOCK_MASK
