"""Progress bars in worker processes."""

import subprocess
import sys

KILLED = """
import multiprocessing, os
from cardiolet.progress import progress_bar

multiprocessing.set_start_method("spawn")
progress_bar("reading", 1).close()
os._exit(0)
"""


def test_a_process_that_ends_at_once_leaks_no_semaphore():
    done = subprocess.run([sys.executable, "-c", KILLED], capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, "")
