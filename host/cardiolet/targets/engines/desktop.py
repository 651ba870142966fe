"""The generated module in MicroPython's unix port, fed through pipes with no protocol between."""

import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.targets.engines.feed import DRIVER_CONSTANTS, ENDLESS, MOST_STEPS, TIME_LIMIT_S, Feed
from cardiolet_codegen.boards import BOARDS
from cardiolet_codegen.mpy.compiler import compile_program
from cardiolet_codegen.tree.program import MODULE_NAME, Program

_SLOWEST_HZ = 20_000  # samples for each second of work; the default model takes over ten times that
_DRIVER = """
import sys
from array import array
import {module}
from {module} import block, events, io, step

def start():
    for slot, value in {io}.items():
        io[slot] = value

def main():
    start()
    blocks = 0
    header = array("H", [0] * BLOCK_HEADER)
    read = open(0, "rb").readinto
    with open("words", "wb") as words:
        while read(header):
            read(block, {block_bytes})
            io[IO_COUNT] = header[0]
            io[IO_TRACE] = header[1]
            io[IO_CURSOR] = 0
            steps = 0
            while step():
                steps += 1
                if steps > {most_steps}:
                    raise RuntimeError("{endless}: step() takes no more samples")
                if io[IO_EVENT_WORDS]:
                    words.write(events, 4 * io[IO_EVENT_WORDS])
            blocks += 1
            if blocks == {run_blocks}:
                blocks = 0
                {module}.reset()
                start()

main()
"""


def micropython_command(cpu_s: int | None = None) -> list[str] | None:
    """The command that starts the desktop MicroPython, or None where there is no wheel of it.

    After `cpu_s` of work it ends, even if whoever started it has been killed.
    """
    if find_spec("micropython_unix") is None:
        return None
    # `python -m micropython_unix` would lose the exit status.
    limit = f"import resource; resource.setrlimit(resource.RLIMIT_CPU, ({cpu_s}, {cpu_s})); " if cpu_s else ""
    return [
        sys.executable,
        "-P",
        "-c",
        f"{limit}import sys, micropython_unix; sys.exit(micropython_unix.main())",
    ]


def run(program: Program, feed: Feed, run_blocks: int = 0) -> np.ndarray:
    """With `run_blocks`, it starts afresh after each that many."""
    command = micropython_command(2 * TIME_LIMIT_S + len(feed.samples) // _SLOWEST_HZ)
    if command is None:
        raise CardioletError("there is no desktop MicroPython for this computer; use the rv32 target")
    board = BOARDS["virtual"]
    driver = _DRIVER.format(
        module=MODULE_NAME,
        io=feed.io,
        block_bytes=2 * feed.block_samples,
        run_blocks=run_blocks,
        most_steps=MOST_STEPS,
        endless=ENDLESS,
    )
    with tempfile.TemporaryDirectory(prefix="cardiolet-") as name:
        folder = Path(name)
        mpy = compile_program(program, board.arch)
        (folder / f"{MODULE_NAME}.mpy").write_bytes(mpy)
        (folder / "driver.py").write_text(DRIVER_CONSTANTS + driver)
        with subprocess.Popen(
            [*command, "-X", "heapsize=16M", "driver.py"],
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as process:
            assert process.stdin
            try:
                with suppress(BrokenPipeError):  # it has died, and its status will say so
                    for rows in feed.chunks():
                        with _killed_if_slow(process):
                            process.stdin.write(rows.tobytes())
                with _killed_if_slow(process):
                    complaint = process.communicate()[0].decode(errors="replace").strip()
            finally:
                process.kill()
        if process.returncode:
            cause = complaint.splitlines()[-1] if complaint else f"status {process.returncode}"
            raise CardioletError(f"the desktop MicroPython failed: {cause}")
        return np.fromfile(folder / "words", np.int32)


@contextmanager
def _killed_if_slow(process: subprocess.Popen) -> Iterator[None]:
    late = threading.Event()

    def give_up() -> None:
        late.set()
        process.kill()

    watchdog = threading.Timer(TIME_LIMIT_S, give_up)
    watchdog.daemon = True
    watchdog.start()
    try:
        yield
    finally:
        watchdog.cancel()
        if late.is_set():
            raise CardioletError(f"the desktop MicroPython: {ENDLESS}: no result after {TIME_LIMIT_S} s")
