"""Fixtures for testing a board and a model with pytest; see docs/hil.md.

Pytest loads this wherever the package is installed, so the library is imported only when a fixture is used.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from cardiolet.errors import CardioletError

if TYPE_CHECKING:
    from cardiolet.jobs.hil import Bench, Run, Scenario
    from cardiolet.model import Model
    from cardiolet.model.settings import Settings
    from cardiolet.records import Recording
    from cardiolet.targets.board import Link


def pytest_addoption(parser: pytest.Parser) -> None:
    add = parser.getgroup("cardiolet").addoption
    add("--hil-port", metavar="URL", help="a flashed board's serial port or pyserial URL")
    targets = ("virtual", "rv32", "xtensa", "native", "cortex-m")
    add("--hil-target", choices=targets, help="default: virtual, where it can run; for C, native")
    add("--hil-language", choices=("micropython", "c"), default="micropython", help="of the target's code")
    add("--hil-model", type=Path, metavar="FILE", help="the board's model (default: the shipped one)")
    add("--hil-settings", type=Path, metavar="FILE", help="mains frequency and alarm limits")
    add("--hil-record", action="append", metavar="RECORD", help="for hil_recording; may be repeated")
    add("--hil-seconds", type=float, metavar="N", help="how much of each recording assert_hil streams")


@pytest.hookimpl(wrapper=True)
def pytest_load_initial_conftests(parser: pytest.Parser) -> Generator[None, None, None]:
    """Offer `--port` last, and only if it is free: pytest-embedded and many a conftest have their own."""
    yield
    if parser.parse_known_and_unknown_args(["--port=0"])[1]:
        parser.getgroup("cardiolet").addoption("--port", dest="hil_port", metavar="URL", help="--hil-port")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "hil_recording" in metafunc.fixturenames:
        names = metafunc.config.getoption("hil_record") or ["excerpt", "synthetic"]
        metafunc.parametrize("hil_recording", names, indirect=True)
    if "hil_scenario" in metafunc.fixturenames:
        from cardiolet.jobs.hil import board_suite, suite
        from cardiolet.model import load_model
        from cardiolet.model.settings import load_settings

        with _in_one_line():
            model = load_model(metafunc.config.getoption("hil_model"))
            settings = load_settings(metafunc.config.getoption("hil_settings"))
            scenarios = [*suite(model), *board_suite(model, settings)]
        metafunc.parametrize("hil_scenario", scenarios, indirect=True, ids=lambda scenario: scenario.name)


@contextmanager
def _in_one_line() -> Iterator[None]:
    try:
        yield
    except CardioletError as error:
        raise pytest.fail.Exception(f"cardiolet: {error}", pytrace=False) from None


@pytest.fixture(scope="session")
def hil_model(pytestconfig: pytest.Config) -> "Model":
    """The model of --hil-model."""
    from cardiolet.model import load_model

    with _in_one_line():
        return load_model(pytestconfig.getoption("hil_model"))


@pytest.fixture(scope="session")
def hil_settings(pytestconfig: pytest.Config) -> "Settings":
    """The settings of --hil-settings."""
    from cardiolet.model.settings import load_settings

    with _in_one_line():
        return load_settings(pytestconfig.getoption("hil_settings"))


@pytest.fixture(scope="session")
def hil_bench(pytestconfig: pytest.Config, hil_model: "Model", hil_settings: "Settings") -> Iterator["Bench"]:
    """The board on --port, else a virtual board or an emulated CPU, running the model."""
    from cardiolet.jobs.hil import open_bench
    from cardiolet.targets import engines

    port, target, language = (
        pytestconfig.getoption(f"hil_{name}") for name in ("port", "target", "language")
    )
    if not target and language == "micropython" and not engines.available("desktop"):
        target = "rv32"
    with ExitStack() as stack:
        with _in_one_line():
            bench = stack.enter_context(
                open_bench(hil_model, target, port=port, settings=hil_settings, language=language)
            )
        yield bench


@pytest.fixture
def hil_link(hil_bench: "Bench") -> Iterator["Link"]:
    """A connection to the board, which it holds for the whole test. An emulated CPU has none."""
    if hil_bench.port is None:
        pytest.skip(f"{hil_bench.target} is a CPU without a board")
    with hil_bench.connect() as link:
        yield link


@pytest.fixture
def hil_recording(request: pytest.FixtureRequest) -> "Recording":
    """Each --hil-record in turn; else the packaged excerpt, and a synthetic run into VF."""
    from cardiolet import records
    from cardiolet.jobs.synthetic import synthetic_vf

    if not request.config.getoption("hil_record"):
        return records.excerpt() if request.param == "excerpt" else synthetic_vf()
    with _in_one_line():
        return records.read(request.param)


@pytest.fixture
def hil_scenario(request: pytest.FixtureRequest, hil_bench: "Bench") -> "Scenario":
    """Each scenario of `hil --suite` in turn, for assert_hil."""
    scenario: Scenario = request.param
    if reason := hil_bench.why_not(scenario):
        pytest.skip(reason)
    return scenario


@pytest.fixture(scope="session")
def assert_hil(pytestconfig: pytest.Config, hil_bench: "Bench") -> Callable[..., "Run"]:
    """Call it as `Bench.run`. It fails with the table, or gives the run."""
    from cardiolet.reports.hil_text import format_result

    def check(recording: "Recording | Scenario", **options: Any) -> "Run":
        options.setdefault("seconds", pytestconfig.getoption("hil_seconds"))
        with _in_one_line():
            run = hil_bench.run(recording, **options)
        if not run.result.passed:
            pytest.fail(format_result(run.result), pytrace=False)
        return run

    return check
