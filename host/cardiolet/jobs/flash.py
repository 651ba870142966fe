"""Deploying a model to a board, and checking that the board then computes what the host does."""

import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from cardiolet.errors import CardioletError
from cardiolet.jobs.build import proved
from cardiolet.model import Model
from cardiolet.model.front_ends import DEFAULT
from cardiolet.model.settings import Settings
from cardiolet.targets import engines
from cardiolet.targets.board import Link, connect, find_port
from cardiolet.targets.board.deployment import deploy, roll_back
from cardiolet.targets.board.installer import install_micropython
from cardiolet.targets.board.link import catch_up
from cardiolet.targets.board.self_test import SelfTest, self_test
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_codegen.tree.program import Program
from cardiolet_firmware.layout import FRAME_SAMPLES, SAMPLE_RATE_HZ

KNOWN_ANSWER_S = 12
SLOWEST_HZ = 0.95 * SAMPLE_RATE_HZ  # a timer that is set in whole milliseconds gives 333
_TRIES, _POLL_S, _STOPPED_S = 4, 0.2, 6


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
    passed: bool  # it computes what the host does, and takes its samples
    rolled_back: bool  # it does not compute that, and is back to what it ran before
    known_answer: str  # what the test found
    fault: str  # why the board cannot sample; empty if it can
    samples_per_second: float | None  # by the board's own clock; None if it did not get that far
    warnings: list[str]
    settings: dict[str, Any]  # all that the board now has
    settings_kept: bool  # from the monitor that it ran before
    test_signal_uv: float | None = None  # from peak to peak, of a front end that has one
    test_signal_hz: float | None = None


def flash(
    port: str | None,
    model: Model,
    settings: Settings | None = None,
    *,
    micropython: Path | None = None,
    input_hz: int | None = None,
) -> Flashed:
    """Deploy to `port`, or to the only one there is. `micropython` is an image to install first.

    With no `settings`, a board keeps those that it has. `input_hz` replaces the rate of either.
    """

    @cache
    def program_at(rate_hz: int) -> Program:
        proved(built := model.at(rate_hz))
        return built.program

    port = find_port(port)
    program_at(input_hz or (settings or Settings()).input_hz)  # a model that is refused stops no board
    if micropython:
        port = install_micropython(port, micropython)
    with tqdm(desc="upload", unit="B", unit_scale=True, leave=False, disable=None) as bar:

        def progress(written_bytes: int, total_bytes: int) -> None:
            bar.total = total_bytes
            bar.update(written_bytes - bar.n)

        deployment = deploy(port, program_at, settings, progress, input_hz)
    settings, program = deployment.settings, deployment.program
    tested = SelfTest("") if settings.front_end == DEFAULT else self_test(port, deployment.slot, settings)
    computes, rate_hz, fault, warnings = False, None, "", settings.warnings(deployment.board) + model.warnings
    try:
        with connect(port) as link:
            computes, known_answer = _known_answer_test(link, program, settings)
            fault, warnings = link.hello.fault, warnings + link.hello.warnings
            rate_hz = _sampling_rate_hz(link) if computes else None
    except CardioletError as error:
        known_answer, fault = (known_answer, str(error)) if computes else (str(error), "")
    if rate_hz is not None and rate_hz < SLOWEST_HZ * settings.input_hz / SAMPLE_RATE_HZ and not fault:
        source = "timer" if settings.front_end == DEFAULT else "front end"
        fault = f"its {source} gives {rate_hz:.0f} samples a second, not {settings.input_hz}"
    fault = tested.fault or fault
    if not computes:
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
        passed=computes and not fault,
        rolled_back=not computes,
        known_answer=known_answer,
        fault=fault,
        samples_per_second=tested.samples_per_second or rate_hz,
        warnings=warnings,
        settings=settings.model_dump(mode="json", exclude={"version"}, exclude_none=True),
        settings_kept=deployment.settings_kept,
        test_signal_uv=tested.size_uv,
        test_signal_hz=tested.wave_hz,
    )


def known_signal(rate_hz: int = SAMPLE_RATE_HZ) -> np.ndarray:
    """Synthetic beats at 100 a minute, every fifth of them wide and inverted, on a wandering baseline."""
    time_s = np.arange(KNOWN_ANSWER_S * rate_hz) / rate_hz
    beat, phase_s = np.divmod(time_s, 0.6)
    wide = beat % 5 == 4
    qrs_uv = np.where(wide, -1500, 1000) * np.exp(-(((phase_s - 0.2) / np.where(wide, 0.04, 0.012)) ** 2))
    t_wave_uv = 250 * np.exp(-(((phase_s - 0.42) / 0.06) ** 2))
    return np.rint(qrs_uv + t_wave_uv + 100 * np.sin(2 * time_s)).astype(np.int16)


def _known_answer_test(link: Link, program: Program, settings: Settings) -> tuple[bool, str]:
    if link.hello.fingerprint != program.fingerprint:
        return False, f"the board started model {link.hello.fingerprint} instead"
    samples = known_signal(program.input_hz)
    streamed = link.stream(samples, trace=True, settings=settings, analyses=1)
    expected = engines.run("portable", program, samples, trace=True, settings=settings, analyses=1)
    consumed = ratio_of(program.input_hz).outputs_of(len(samples)) // FRAME_SAMPLES * FRAME_SAMPLES
    passed = streamed.samples == consumed and np.array_equal(streamed.words, expected)
    verdict = "equal" if passed else "differ from"
    return passed, f"{len(streamed.words)} words from {KNOWN_ANSWER_S} s of signal {verdict} the host's"


def _sampling_rate_hz(link: Link) -> float:
    """The best of a few seconds, since a write to the log loses some. The board's clock counts lost ones."""
    first, moved_at, rates_hz = catch_up(link)[-1], time.monotonic(), [0.0]
    input_hz = link.hello.input_hz
    while len(rates_hz) <= _TRIES and max(rates_hz) < input_hz - 1:
        time.sleep(_POLL_S)
        updates = catch_up(link)
        if len(updates[0].samples):
            moved_at = time.monotonic()
        last = updates[-1]
        if "NO_SAMPLES" in last.active or time.monotonic() - moved_at > _STOPPED_S:
            return 0
        if (count := last.next_sample - first.next_sample) >= SAMPLE_RATE_HZ:
            rates_hz.append(input_hz - (last.lost_samples - first.lost_samples) * SAMPLE_RATE_HZ / count)
            first = last
    return round(max(rates_hz), 1)
