"""How fast ECG streams through the virtual board: python benchmarks/link_speed.py

The paced line carries 115200 baud each way, with a delay like a USB bridge's. The processor is the desktop's.
"""

import time

import numpy as np
from tabulate import tabulate

from cardiolet import records
from cardiolet.model import load_model
from cardiolet.targets.board import connect, deploy, virtual_board
from cardiolet.targets.board.port import BAUD
from cardiolet_firmware.layout import BLOCK_SAMPLES, SAMPLE_RATE_HZ

LATENCY_S = 0.001
# For each line: seconds of ECG, and how often a block is traced (0 for never).
RUNS = {BAUD: ((120, 0), (120, 16), (20, 1)), None: ((1800, 0), (1800, 1))}


def main() -> None:
    ecg, program, rows = records.excerpt().samples, load_model(None).program, []
    for baud, runs in RUNS.items():
        with virtual_board(baud=baud, latency_s=LATENCY_S if baud else 0) as board:
            deploy(board.port, program)
            with connect(board.port) as link:
                for duration_s, every in runs:
                    samples = np.resize(ecg, duration_s * SAMPLE_RATE_HZ)
                    blocks = range(-(-len(samples) // BLOCK_SAMPLES))
                    trace = [every > 0 and block % every == 0 for block in blocks]
                    started = time.perf_counter()
                    words = len(link.stream(samples, trace=trace).words)
                    spent_s = time.perf_counter() - started
                    traced = {0: "none", 1: "all"}.get(every, f"1 in {every}")
                    rows.append((baud or "unpaced", traced, duration_s, words, spent_s, duration_s / spent_s))
    print(
        tabulate(
            rows, ("baud", "blocks traced", "ECG (s)", "words", "time (s)", "x real time"), floatfmt=".1f"
        )
    )


if __name__ == "__main__":
    main()
