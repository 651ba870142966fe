"""The library compiled for this machine. It runs in a process of its own, which a crash takes alone."""

import signal
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.targets.engines.feed import ENDLESS, TIME_LIMIT_S, Feed

_SLOWEST_HZ = 200_000  # samples for each second of work; the default model takes a hundred times that


def run(executable: bytes, setup: bytes, feed: Feed) -> tuple[np.ndarray, np.ndarray]:
    """The words of the records, and of the callbacks."""
    limit_s = TIME_LIMIT_S + len(feed.samples) // _SLOWEST_HZ
    with tempfile.TemporaryDirectory(prefix="cardiolet-") as name:
        folder = Path(name)
        program = folder / "driver.exe"
        try:
            program.write_bytes(executable)
            program.chmod(0o700)
            (folder / "input").write_bytes(setup + b"".join(rows.tobytes() for rows in feed.chunks()))
            done = subprocess.run(
                [program], cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=limit_s
            )
        except subprocess.TimeoutExpired as error:
            raise CardioletError(f"native: {ENDLESS}: no result after {limit_s} s") from error
        except OSError as error:
            raise CardioletError(
                f"native: cannot run a program in {folder.parent}: {error.strerror}"
            ) from error
        if done.returncode < 0:
            raise CardioletError(f"native: the C crashed: {signal.strsignal(-done.returncode)}")
        if done.returncode:
            lines = done.stderr.decode(errors="replace").strip("=\n").splitlines()
            raise CardioletError(
                f"native: {lines[0] if lines else f'the C crashed: status {done.returncode}'}"
            )
        return np.fromfile(folder / "records", np.int32), np.fromfile(folder / "calls", np.int32)
