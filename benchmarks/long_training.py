"""The time and memory of training on 100 hours of CSV files: python benchmarks/long_training.py

Memory is the sum over the command and its workers, read from Linux's /proc ten times a second.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from cardiolet import records

FILES, HOURS = 4, 25
RECIPE = """
extends = "default"

[heads.mine]
on = "window"
classes = ["none", "MINE"]
features = ["band_energies", "recent_beats", "activity"]
wavelet = "haar"
window_s = 8
data = [{{ records = {names}, labels = "labels.csv", fs = 360, unit = "uV" }}]
"""


def resident_bytes(process: str) -> int:
    with suppress(OSError):
        folder = Path("/proc", process)
        children = (each for path in folder.glob("task/*/children") for each in path.read_text().split())
        return 4096 * int((folder / "statm").read_text().split()[1]) + sum(map(resident_bytes, children))
    return 0


def main() -> None:
    five_minutes = "".join(f"{sample}\n" for sample in records.excerpt().samples.tolist())
    with tempfile.TemporaryDirectory() as name:
        folder, names = Path(name), [f"bed{number}.csv" for number in range(FILES)]
        for each in names:
            with (folder / each).open("w") as file:
                file.writelines([five_minutes] * 12 * HOURS)
        rows = (f"{start_s},{start_s + 40},MINE\n" for start_s in range(100, 3600 * HOURS, 300))
        (folder / "labels.csv").write_text("start_s,end_s,label\n" + "".join(rows))
        (folder / "mine.toml").write_text(RECIPE.format(names=names))
        command = [sys.executable, "-m", "cardiolet", "train", "mine.toml", "--out", "mine.json"]
        started, peak_bytes = time.monotonic(), 0
        with subprocess.Popen(command, cwd=folder) as process:
            while process.poll() is None:
                peak_bytes = max(peak_bytes, resident_bytes(str(process.pid)))
                time.sleep(0.1)
    if process.returncode:
        sys.exit("the training failed")
    print(f"{FILES * HOURS} hours: {time.monotonic() - started:.0f} s, and {peak_bytes / 1e9:.1f} GB at most")


if __name__ == "__main__":
    main()
