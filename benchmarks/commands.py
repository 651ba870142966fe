"""Wall time and peak memory of the main commands, each in a new process: python benchmarks/commands.py

It needs mitdb under CARDIOLET_DATA, and an idle Linux or macOS machine. It exits 1 if a goal is missed.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tabulate import tabulate

from cardiolet.records import data_folder

RECORD = "mitdb/208"
DAY_REPEATS = 48


def measure(arguments: list[str], folder: Path) -> tuple[float, float]:
    """Seconds, and the megabytes of its largest process."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "cardiolet", *arguments]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"cardiolet {' '.join(arguments)} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def write_day(record: Path, folder: Path) -> str:
    """The record over and over, for 24 hours. This process stays small, since a child's peak starts at it."""
    header = record.with_suffix(".hea").read_text().splitlines()
    _, signals, fs_hz, length = header[0].split()[:4]
    lines = [f"day {signals} {fs_hz} {int(length) * DAY_REPEATS}"]
    lines += [f"day.dat {line.split(maxsplit=1)[1]}" for line in header[1 : 1 + int(signals)]]
    (folder / "day.hea").write_text("\n".join(lines) + "\n")
    with (folder / "day.dat").open("wb") as file:
        file.writelines([record.with_suffix(".dat").read_bytes()] * DAY_REPEATS)
    return "day"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="of each command, for a median (default: 3)")
    runs, record = parser.parse_args().runs, data_folder(None).absolute() / RECORD
    if not record.with_suffix(".hea").is_file():
        raise SystemExit("run `cardiolet data get mitdb` first")
    rows = []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        day = write_day(record, folder)
        for title, arguments, goal_s, goal_mb in (
            ("--help", ["--help"], 0.3, None),
            ("demo", ["demo"], 60, None),
            (f"hil {RECORD} (30 min, virtual board)", ["hil", str(record)], 15, None),
            ("hil --suite", ["hil", "--suite"], 60, None),
            (f"analyze {RECORD} (30 min)", ["analyze", str(record)], 3, None),
            ("analyze, 24 hours", ["analyze", day], 25, 500),
            ("analyze --report, 24 hours", ["analyze", day, "--report", "day.html"], 25, 500),
        ):
            times_s, peaks_mb = zip(*(measure(arguments, folder) for _ in range(runs)), strict=True)
            median_s, peak_mb = statistics.median(times_s), max(peaks_mb)
            met = median_s < goal_s and (goal_mb is None or peak_mb < goal_mb)
            rows.append((title, median_s, goal_s, round(peak_mb), goal_mb, "met" if met else "MISSED"))
    print(f"{os.cpu_count()} cores, median of {runs}")
    print(tabulate(rows, ("command", "seconds", "goal", "peak MB", "goal", ""), floatfmt=("", ".2f", "g")))
    return int(any(row[-1] != "met" for row in rows))


if __name__ == "__main__":
    sys.exit(main())
