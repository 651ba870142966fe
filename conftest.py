"""Fixtures that every test folder shares."""

import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parent.parent / "shared"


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
