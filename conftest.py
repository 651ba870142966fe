"""Fixtures that every test folder shares."""

import gc
import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

SHARED = Path(__file__).resolve().parent.parent / "shared"
RELEASES = {"5699a8e": 1, "0717214": 2, "810ee0c": 3}  # commits, and the protocol that each speaks
# A release's range proof takes seconds, and has no part in what it puts on a board.
RUN_RELEASE = """
import gc, importlib, types
gc.set_threshold(50_000)
importlib.import_module("cardiolet.jobs.build").prove = lambda _: types.SimpleNamespace(summary="")
import cardiolet.__main__
"""

# The workers fill the cores, so idle BLAS threads would only spin. Syntax trees keep the collector busy.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
gc.set_threshold(50_000)


def pytest_configure(config):
    """Each run starts with an empty cache, which its workers and their children share."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="cardiolet-tests-")
        config.add_cleanup(folder.cleanup)
        os.environ["CARDIOLET_CACHE"] = folder.name


def pytest_collection_finish():
    gc.freeze()  # all that the tests import stays to the end


@pytest.fixture(scope="session")
def require():
    """Call with a condition and a reason: a skip on a developer's machine, a failure in CI."""

    def check(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def physionet(require):
    folder = Path(os.environ.get("CARDIOLET_DATA", SHARED / "physionet"))
    require((folder / "mitdb").is_dir(), "no ECG databases: run `cardiolet data get` and set CARDIOLET_DATA")
    return folder


@pytest.fixture(scope="session")
def peers(require):
    require(
        (SHARED / "peers").is_dir(), "no annotations and bxb counts of other detectors in ../shared/peers"
    )
    return SHARED / "peers"


@pytest.fixture(scope="session", params=RELEASES)
def release(request, require):
    """Each earlier release in turn. `run` takes a command's arguments, and `folder` has its source."""
    commit, packages = request.param, ("host", "codegen", "firmware")
    folder = Path(os.environ["CARDIOLET_CACHE"], commit)  # one for all workers, so that it is compiled once
    archive = subprocess.run(
        ["git", "archive", commit, *packages], cwd=Path(__file__).parent, capture_output=True
    )
    require(archive.returncode == 0, f"this checkout's history lacks commit {commit}")
    unpacked = Path(tempfile.mkdtemp(dir=folder.parent))
    tarfile.open(fileobj=io.BytesIO(archive.stdout)).extractall(unpacked, filter="data")  # noqa: SIM115
    with suppress(OSError):  # another worker was first
        unpacked.rename(folder)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(str(folder / name) for name in packages)}

    def run(*arguments):
        subprocess.run([sys.executable, "-c", RUN_RELEASE, *map(str, arguments)], env=environment, check=True)

    return SimpleNamespace(run=run, folder=folder, protocol=RELEASES[commit])
