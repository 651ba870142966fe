import time
from contextlib import ExitStack

import pytest

from cardiolet import records
from cardiolet.model import load_model
from cardiolet.targets import engines
from cardiolet.targets.board import image, virtual_board


@pytest.fixture(scope="session")
def model():
    return load_model(None)


@pytest.fixture(scope="session")
def ecg():
    return records.excerpt().samples


@pytest.fixture
def blank_board(require):
    """Call it with the options of `virtual_board`."""
    require(engines.available("desktop"), "no desktop MicroPython")
    with ExitStack() as stack:
        yield lambda **options: stack.enter_context(virtual_board(**options))


@pytest.fixture
def running_board(blank_board, model):
    def start(settings=None, **options):
        return blank_board(files=image.board_files(model.program, "virtual", settings), **options)

    return start


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not (result := condition()):
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)
        return result

    return wait
