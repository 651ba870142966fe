"""The input of one run, cut into blocks in the same way for every engine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cardiolet.model.settings import Settings
from cardiolet_codegen.design.inputs import SLOWEST_INPUT_HZ, ratio_of
from cardiolet_firmware import layout

CHUNK_BLOCKS = 512
TIME_LIMIT_S = 30  # for one chunk, which takes a second or so
# That a block can need, at the slowest input.
MOST_STEPS = ratio_of(SLOWEST_INPUT_HZ).outputs_of(layout.BLOCK_SAMPLES) // layout.FRAME_SAMPLES + 4
ENDLESS = "a kernel never ends"
# A block on its way to a driver is its count of samples, its trace flag, then the samples.
BLOCK_HEADER = 2

# What the MicroPython drivers are written against.
DRIVER_CONSTANTS = f"BLOCK_HEADER = const({BLOCK_HEADER})\n" + "".join(
    f"{name} = const({value})\n" for name, value in vars(layout).items() if name.startswith("IO_")
)


@dataclass(frozen=True)
class Feed:
    samples: np.ndarray
    block_samples: int
    traced: np.ndarray  # a flag for each block
    io: dict[int, int]  # the slots to set before the first block
    progress: Callable[[int], object]

    @classmethod
    def of(
        cls,
        samples: np.ndarray,
        block: int = layout.BLOCK_SAMPLES,
        trace: bool | Sequence[bool] | np.ndarray = False,
        settings: Settings | None = None,
        clock: int = 0,
        analyses: int = 0,
        progress: Callable[[int], object] | None = None,
    ) -> Self:
        if samples.dtype != np.int16 or samples.ndim != 1:
            raise ValueError(f"samples must be one row of int16, not {samples.dtype} {samples.shape}")
        if not 1 <= block <= layout.BLOCK_SAMPLES:
            raise ValueError(f"a block holds 1 to {layout.BLOCK_SAMPLES} samples, not {block}")
        traced = np.broadcast_to(np.asarray(trace, bool), -(-len(samples) // block))
        io = (settings or Settings()).io | {layout.IO_CLOCK: clock, layout.IO_ANALYSES: analyses}
        return cls(samples, block, traced, io, progress or (lambda _: None))

    def chunks(self) -> Iterator[np.ndarray]:
        """A few minutes at a time, as uint16 with a row for each block. Reports progress as they are used."""
        size = self.block_samples
        for first in range(0, len(self.traced), CHUNK_BLOCKS):
            traced = self.traced[first : first + CHUNK_BLOCKS]
            samples = self.samples[first * size : (first + CHUNK_BLOCKS) * size].view(np.uint16)
            padding = -len(samples) % size
            rows = np.empty((len(traced), BLOCK_HEADER + size), "<u2")
            rows[:, 0], rows[:, 1] = size, traced
            rows[-1, 0] -= padding
            rows[:, BLOCK_HEADER:] = np.pad(samples, (0, padding)).reshape(-1, size)
            yield rows
            self.progress(len(samples))
