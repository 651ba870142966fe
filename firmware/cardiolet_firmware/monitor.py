"""The monitor alone: samples in; beats, heart rate and episodes out. It takes no pin, timer or console.

`Monitor` is public, and keeps working from release to release; see docs/embedding.md.
"""

import cardiolet_model as model
import micropython

from cardiolet_firmware import gap
from cardiolet_firmware.alarms import Alarms
from cardiolet_firmware.layout import (
    BLOCK_SAMPLES,
    EPISODE_KINDS,
    IO_COUNT,
    IO_CURSOR,
    IO_EVENT_WORDS,
    IO_MAINS_HZ,
    SAMPLE_RATE_HZ,
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Callable

    ptr16 = array[int]


@micropython.viper
def _copy(block: ptr16, samples: ptr16, start: int, count: int) -> int:
    for index in range(count):
        block[index] = samples[start + index] & 0xFFFF
    return 0


class Monitor:
    """There is one generated module, so making a Monitor ends the one before."""

    def __init__(
        self,
        *,
        mains_hz: int = 60,
        brady_bpm: int = 40,
        tachy_bpm: int = 140,
        pause_s: float = 4,
        on_beat: "Callable[[int, str], object] | None" = None,
        on_episode: "Callable[[str, bool, int, int], object] | None" = None,
    ) -> None:
        if mains_hz not in (50, 60):
            raise ValueError("mains_hz must be 50 or 60")
        if not (20 <= brady_bpm < tachy_bpm <= 250 and 2 <= pause_s <= 10):
            raise ValueError("needs 20 <= brady_bpm < tachy_bpm <= 250, and pause_s from 2 to 10")
        self._on_beat, self._on_episode = on_beat, on_episode
        self._checked: object = None
        pause_samples = round(pause_s * SAMPLE_RATE_HZ)
        self._alarms = Alarms(model.HEADS, brady_bpm, tachy_bpm, pause_samples, self._change, self._beat)
        model.reset()
        model.io[IO_MAINS_HZ] = mains_hz
        gap.clear()

    @property
    def heart_rate_bpm(self) -> int:
        """0 while there is none."""
        return self._alarms.heart_rate_bpm()

    @property
    def episodes(self) -> list[str]:
        """The kinds that are on now."""
        return [name for kind, name in enumerate(EPISODE_KINDS) if self._alarms.episodes.shown & 1 << kind]

    def feed(self, samples: "array[int]", start: int = 0, stop: int = -1) -> None:
        """Microvolts at 360 Hz, with -32768 for one that was not measured. Callbacks run inside it."""
        stop = len(samples) if stop < 0 else stop
        # Machine code checks nothing, and the check of the type allocates.
        if not 0 <= start <= stop <= len(samples):
            raise IndexError("start and stop must lie within the samples")
        if samples is not self._checked and stop:
            if isinstance(samples, (list, tuple)) or len(bytes(samples[:1])) != 2:
                raise TypeError('samples must be an array("h")')
            self._checked = samples
        io = model.io
        while start < stop:
            count = min(stop - start, BLOCK_SAMPLES)
            _copy(model.block, samples, start, count)
            io[IO_COUNT] = count
            io[IO_CURSOR] = 0
            while io[IO_CURSOR] < count and model.step():
                if io[IO_EVENT_WORDS]:
                    self._take(io[IO_EVENT_WORDS])
            start += count

    def _take(self, words: int) -> None:
        self._alarms.feed(model.events, words)

    def _beat(self, time: int, ventricular: bool) -> None:
        if self._on_beat:
            self._on_beat(time, "V" if ventricular else "N")

    def _change(self, kind: int, active: bool, time: int, now: int) -> None:
        if self._on_episode:
            self._on_episode(EPISODE_KINDS[kind], active, time, now)
