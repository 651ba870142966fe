"""Deploying a model to a board, and checking that the board then computes what the host does."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from cardiolet.errors import CardioletError
from cardiolet.jobs.build import proved
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.board import connect, find_port
from cardiolet.targets.board.deployment import deploy, roll_back
from cardiolet.targets.board.installer import install_micropython
from cardiolet_codegen.program import Program
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

KNOWN_ANSWER_S = 12


@dataclass(frozen=True)
class Flashed:
    port: str
    board: str
    machine: str
    micropython: str
    fingerprint: str
    flash_bytes: int
    free_bytes: int
    saved_main: str | None  # where the user's main.py went
    passed: bool  # if not, the board is back to what it ran before
    known_answer: str  # what the test found
    fault: str  # why the board cannot sample; empty if it can


def flash(
    port: str | None, model: Model, settings: Settings | None = None, *, micropython: Path | None = None
) -> Flashed:
    """Deploy to `port`, or to the only one there is. `micropython` is an image to install first."""
    port, program, settings = find_port(port), model.program, settings or Settings()
    proved(program)
    if micropython:
        install_micropython(port, micropython)
    with tqdm(desc="upload", unit="B", unit_scale=True, leave=False, disable=None) as bar:

        def progress(written_bytes: int, total_bytes: int) -> None:
            bar.total = total_bytes
            bar.update(written_bytes - bar.n)

        deployment = deploy(port, program, settings, progress)
    try:
        passed, known_answer, fault = _known_answer_test(port, program, settings)
    except CardioletError as error:
        passed, known_answer, fault = False, str(error), ""
    if not passed:
        roll_back(port, deployment)
    return Flashed(
        port=port,
        board=deployment.board,
        machine=deployment.machine,
        micropython=deployment.micropython,
        fingerprint=program.fingerprint,
        flash_bytes=deployment.size_bytes,
        free_bytes=deployment.free_bytes,
        saved_main=deployment.saved_main,
        passed=passed,
        known_answer=known_answer,
        fault=fault,
    )


def known_signal() -> np.ndarray:
    """Synthetic beats at 100 a minute, every fifth of them wide and inverted, on a wandering baseline."""
    time_s = np.arange(KNOWN_ANSWER_S * SAMPLE_RATE_HZ) / SAMPLE_RATE_HZ
    beat, phase_s = np.divmod(time_s, 0.6)
    wide = beat % 5 == 4
    qrs_uv = np.where(wide, -1500, 1000) * np.exp(-(((phase_s - 0.2) / np.where(wide, 0.04, 0.012)) ** 2))
    t_wave_uv = 250 * np.exp(-(((phase_s - 0.42) / 0.06) ** 2))
    return np.rint(qrs_uv + t_wave_uv + 100 * np.sin(2 * time_s)).astype(np.int16)


def _known_answer_test(port: str, program: Program, settings: Settings) -> tuple[bool, str, str]:
    samples = known_signal()
    expected = engines.run("portable", program, samples, trace=True, mains_hz=settings.mains_hz)
    with connect(port) as link:
        hello = link.hello
        if hello.fingerprint != program.fingerprint:
            return False, f"the board started model {hello.fingerprint} instead", hello.fault
        streamed = link.stream(samples, trace=True, settings=settings)
    passed = streamed.samples == len(samples) and np.array_equal(streamed.words, expected)
    verdict = "equal" if passed else "differ from"
    return (
        passed,
        f"{len(streamed.words)} words from {KNOWN_ANSWER_S} s of signal {verdict} the host's",
        hello.fault,
    )
