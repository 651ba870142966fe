"""Choosing the blocks whose stages a board reports, where its line cannot carry them all."""

from itertools import zip_longest

import numpy as np

from cardiolet.reference.output import Output, Series
from cardiolet.targets.board.port import BAUD
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware.layout import BLOCK_SAMPLES, RECORD_HEADER_WORDS, SAMPLE_RATE_HZ, TICK_SAMPLES

SPEED = 10  # times real time
_BITS_PER_WORD = 40  # with start and stop bits
_LINE_SHARE = 0.4  # the rest is for framing, and for the time in which the line waits on the board
WORDS_PER_BLOCK = _LINE_SHARE * BAUD / _BITS_PER_WORD * BLOCK_SAMPLES / SAMPLE_RATE_HZ / SPEED


def choose_blocks(program: Program, host: Output, block_count: int) -> np.ndarray:
    """A flag for each block. The streams take turns to pick one, so that rare ones are traced too."""
    words_left, costs, wishes = WORDS_PER_BLOCK * block_count, np.zeros(block_count), []
    random = np.random.default_rng(0)  # a fixed stride could fall in step with the heart
    for stream in program.streams:
        blocks = _blocks(host[stream.name])
        words = RECORD_HEADER_WORDS + stream.width
        if stream.traced:
            costs += words * np.bincount(blocks, minlength=block_count)
            wishes.append(random.permutation(np.unique(blocks)))
        else:
            words_left -= words * len(blocks)
    wishes.sort(key=len)
    traced = np.zeros(block_count, bool)
    for turn, blocks_wished in enumerate(zip_longest(*wishes)):
        for wish, block in zip(wishes, blocks_wished, strict=True):
            if turn and words_left <= 0:
                return traced
            if block is not None and traced[wish].sum() <= turn and not traced[block]:
                traced[block] = True
                words_left -= costs[block]
    return traced


def as_traced(program: Program, host: Output, traced: np.ndarray) -> Output:
    """What is left of the host's streams when only some blocks are traced."""
    return {
        stream.name: rows.where(traced[_blocks(rows)]) if stream.traced else rows
        for stream in program.streams
        for rows in [host[stream.name]]
    }


def _blocks(rows: Series) -> np.ndarray:
    return rows.ticks * TICK_SAMPLES // BLOCK_SAMPLES
