"""Streaming recordings to a target while the host works out what it should answer."""

import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib.externals.loky import ProcessPoolExecutor

from cardiolet.errors import CardioletError
from cardiolet.jobs.hil.agreement import agreement, alarm_differences
from cardiolet.jobs.hil.alarms import ANALYSES
from cardiolet.jobs.hil.golden import Golden
from cardiolet.jobs.hil.judging import Answer, Stimulus, judge
from cardiolet.jobs.hil.monitoring import (
    NO_CHIP_ON_A_PORT,
    UNTESTED_ON_A_PORT,
    BoardScenario,
    judge_monitoring,
    on_a_port,
    on_a_virtual_board,
    through,
    unfit,
)
from cardiolet.jobs.hil.recorded import recorded_stages
from cardiolet.jobs.hil.results import Agreement, Result, Run, Side
from cardiolet.jobs.hil.scenario import Scenario
from cardiolet.jobs.hil.tracing import choose_blocks
from cardiolet.model import Model
from cardiolet.model.front_ends import DEFAULT, FRONT_ENDS
from cardiolet.model.settings import Settings
from cardiolet.progress import progress_bar
from cardiolet.records import Recording, read
from cardiolet.reference import monitor
from cardiolet.reference.alarms import announce
from cardiolet.reference.findings import in_seconds
from cardiolet.reference.output import decode
from cardiolet.targets import engines
from cardiolet.targets.board import Link, connect, deploy, virtual_board
from cardiolet.targets.engines import c
from cardiolet.targets.engines.feed import Feed
from cardiolet.targets.engines.oracle import Reach, oracle
from cardiolet_codegen.design.inputs import ratio_of
from cardiolet_firmware.layout import BLOCK_SAMPLES, SAMPLE_RATE_HZ

TARGETS = ("virtual", "rv32", "xtensa")
_TARGETS_OF = {"micropython": TARGETS, "c": c.TARGETS}  # the first is the default
LONGEST_HOURS = 4  # every stage's values are held in memory
_WORTH_A_PROCESS_S = 600


class Bench:
    """A target that runs a model. `open_bench` makes one."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        target: str,
        port: str | None,
        stack: ExitStack,
        language: str | None,
    ):
        self.model, self.settings, self.target, self.language = model, settings, target, language
        self.port, self._stack = port, stack
        self._process: Executor | None = None
        self._samples = 0  # of every run so far
        self._monitors, self._front_end = False, DEFAULT
        if port is not None:
            with self.connect() as link:  # refuse another model before any long work
                self._monitors = link.hello.monitors and link.hello.protocol > 2
                self._front_end = link.hello.front_end

    def why_not(self, scenario: Scenario) -> str:
        """Empty if this target can run it."""
        if (limit := scenario.input_limit) and self.model.input_hz not in limit.rates_hz:
            return limit.reason
        if not isinstance(scenario, BoardScenario):
            return ""
        if self.target == "virtual":
            return unfit(scenario, self.settings)
        if not self._monitors:
            return "this firmware takes only streamed samples" if self.port else "a CPU alone is no board"
        if self._front_end != DEFAULT:
            return NO_CHIP_ON_A_PORT.format(
                self._front_end.upper() if self._front_end in FRONT_ENDS else "front end"
            )
        if self.settings.front_end != DEFAULT:
            return "the board has an AD8232, and the settings another front end"
        return "it needs simulated hardware" * scenario.needs_simulation

    def run(
        self,
        recording: Recording | Scenario,
        *,
        seconds: float | None = None,
        golden: Golden | None = None,
        trace_all: bool = False,
    ) -> Run:
        """Stream from a fresh state, and compare. A target that breaks off is a CardioletError.

        A scenario runs whole, with its own settings, and must also give its known answer.
        """
        if isinstance(recording, BoardScenario):
            return self._monitor(recording)
        started, model, scenario = time.perf_counter(), self.model, None
        if isinstance(recording, Scenario):
            scenario, recording = recording, recording.recording
            stimulus = Stimulus(recording.samples_at(model.input_hz), scenario.settings, scenario.clock)
        else:
            recording = _first_part(recording, seconds)
            stimulus = Stimulus(recording.samples_at(model.input_hz), self.settings)
        samples, settings = stimulus.samples, stimulus.settings
        golden_run = golden.find(recording, settings) if golden else None

        host = self._oracle(stimulus)
        ratio = ratio_of(model.input_hz)
        traced, count = (
            np.ones(len(ratio.blocks(len(samples), BLOCK_SAMPLES)), bool),
            ratio.outputs_of(len(samples)),
        )
        if self.target == self.port and not trace_all:
            traced = choose_blocks(model.program, decode(model.program, host()[0]), len(traced))
        with progress_bar(recording.name, count) as bar:
            answer = self._stream(
                stimulus, traced, lambda done: bar.update(round(done * ratio.up / ratio.down))
            )
        floats = monitor.run(model, samples, settings.mains_hz)
        reference = Side(floats, in_seconds(announce(model, floats, settings, ANALYSES), count))

        stages, first_difference, device = judge(model, stimulus, lambda: host()[0], answer)
        stages += scenario.check(model, device.findings, reference.findings) if scenario else []
        stages += recorded_stages(model, stimulus, host()[0]) if scenario else []
        stages += [golden_run.check(model, device)] if golden_run else []
        result = Result(
            record=recording.name,
            lead=recording.lead,
            target=self.target,
            language=self.language,
            model=model.recipe.name,
            fingerprint=model.program.fingerprint,
            samples=len(recording.samples),
            input_hz=model.input_hz,
            traced_share=float(traced.sum() / max(len(traced), 1)),
            elapsed_s=time.perf_counter() - started,
            stages=stages,
            agreement=agreement(model, reference, device),
            reach=host()[1],
            alarm_differences=alarm_differences(reference.findings.episodes, device.findings.episodes),
            first_difference=first_difference,
            notes=(
                *recording.notes,
                *["Before this run, the watchdog restarted the board."]
                * answer.board.get("watchdog_reset", False),
            ),
            board=answer.board,
            known_answer=scenario.answer if scenario else "",
            cannot_raise=model.cannot_raise,
        )
        return Run(result, recording, device, reference)

    def _monitor(self, scenario: BoardScenario) -> Run:
        if reason := self.why_not(scenario):
            raise CardioletError(f"{scenario.name} cannot run on {self.target}: {reason}")
        scenario = through(scenario, self.settings)
        started, model, notes, board = time.perf_counter(), self.model, tuple[str, ...](), {}
        if self.target == "virtual":
            seen = on_a_virtual_board(model, scenario)
        else:
            with self.connect() as link:
                seen, notes, board = (
                    on_a_port(link, scenario),
                    (UNTESTED_ON_A_PORT,),
                    {"chip": link.hello.chip},
                )
        stages, device, host = judge_monitoring(model, scenario, seen)
        result = Result(
            record=scenario.name,
            lead=scenario.recording.lead,
            target=self.target,
            language=self.language,
            model=model.recipe.name,
            fingerprint=model.program.fingerprint,
            samples=seen.updates[-1].next_sample,
            input_hz=model.input_hz,
            traced_share=0,
            elapsed_s=time.perf_counter() - started,
            stages=stages,
            agreement=Agreement(),
            reach=Reach(0, ()),
            alarm_differences=[],
            notes=notes,
            board=board,
            known_answer=scenario.answer,
            monitored=True,
            cannot_raise=model.cannot_raise,
        )
        return Run(result, scenario.recording, device, host)

    @contextmanager
    def connect(self) -> Iterator[Link]:
        """A link to the board, which must run this bench's model."""
        if self.port is None:
            raise CardioletError(f"{self.target} is a CPU without a board")
        with connect(self.port) as link:
            theirs, ours = link.hello.fingerprint, self.model.program.fingerprint
            if (theirs_hz := link.hello.input_hz) != self.model.input_hz:
                raise CardioletError(
                    f"the board on {self.port} samples at {theirs_hz} Hz, not {self.model.input_hz}; "
                    f"give --input-hz {theirs_hz}, or its --settings"
                )
            if theirs != ours:
                raise CardioletError(
                    f"the board on {self.port} runs model {theirs}, not {ours} ({self.model.recipe.name}); "
                    "name its model with --model, or run `cardiolet flash`"
                )
            yield link

    def _stream(self, stimulus: Stimulus, traced: np.ndarray, progress: Callable[[int], object]) -> Answer:
        samples, settings = stimulus.samples, stimulus.settings
        options: dict[str, Any] = {
            "trace": bool(traced.all()) or traced,
            "clock": stimulus.clock,
            "analyses": ANALYSES,
            "progress": progress,
        }
        if self.language == "c":
            ran = c.run(self.target, self.model.program, Feed.of(samples, settings=settings, **options))
            return Answer(
                ran.words, traced, board={"compiler": c.find(self.target).version}, callbacks=ran.callbacks
            )
        if self.port is None:
            words = engines.run(self.target, self.model.program, samples, settings=settings, **options)
            return Answer(words, traced)
        with self.connect() as link:
            streamed = link.stream(samples, settings=settings, **options)
        totals = {key: value for key, value in vars(streamed).items() if isinstance(value, int)}
        board = {
            "chip": link.hello.chip,
            "micropython": link.hello.micropython,
            "watchdog_reset": link.hello.watchdog_reset,
        } | totals
        return Answer(streamed.words, traced, streamed.changes, board)

    def _oracle(self, stimulus: Stimulus) -> Callable[[], tuple[np.ndarray, Reach]]:
        """A call for the host's own run. A process has a core to itself, but takes seconds to start."""
        job = partial(
            oracle, self.model.program, stimulus.samples, stimulus.settings, stimulus.clock, ANALYSES
        )
        self._samples += len(stimulus.samples)
        if self._process is None and self._samples > _WORTH_A_PROCESS_S * SAMPLE_RATE_HZ:
            self._process = process = ProcessPoolExecutor(1, initializer=_give_way)
            self._stack.callback(process.shutdown, kill_workers=True)
        return self._process.submit(job).result if self._process else cache(job)


@contextmanager
def open_bench(
    model: Model,
    target: str | None = None,
    *,
    port: str | None = None,
    settings: Settings | None = None,
    language: str = "micropython",
) -> Iterator[Bench]:
    """One of the language's targets, or else the board on `port`, which must run `model`."""
    settings = settings or Settings()
    model = model.at(settings.input_hz)
    if not (targets := _TARGETS_OF.get(language)):
        raise CardioletError(f"no language named {language!r}; choose from {', '.join(_TARGETS_OF)}")
    target = target or targets[0]
    with ExitStack() as stack:
        if port is not None:
            target = port
        elif target not in targets:
            other = "".join(
                f", or give --language {name}" for name, each in _TARGETS_OF.items() if target in each
            )
            raise CardioletError(f"no target named {target!r}; choose from {', '.join(targets)}{other}")
        elif language == "c":
            c.driver.build(target, model.program)  # a failure is then said once, and not for each record
        elif target == "virtual":
            if not engines.available("desktop"):
                raise CardioletError("this platform has no desktop MicroPython; use --target rv32")
            port = stack.enter_context(
                virtual_board(circuit=settings if settings.sensor.gains else None)
            ).port
            deploy(port, model.program, settings)
        elif not engines.available(target):
            raise CardioletError("--target xtensa needs qemu-system-xtensa (Debian: qemu-system-misc)")
        yield Bench(model, settings, target, port, stack, None if target == port else language)


def hil(
    model: Model,
    recording: Recording | str | Path,
    target: str | None = None,
    *,
    port: str | None = None,
    settings: Settings | None = None,
    seconds: float | None = None,
    language: str = "micropython",
) -> Result:
    """Compare one recording. For several, `open_bench` sets the target up only once."""
    if not isinstance(recording, Recording):
        recording = read(recording, input_hz=(settings or Settings()).input_hz)
    with open_bench(model, target, port=port, settings=settings, language=language) as bench:
        return bench.run(recording, seconds=seconds).result


def _give_way() -> None:
    """The stream needs both ends awake, and the host's own run is not wanted until after it."""
    if hasattr(os, "nice"):
        os.nice(3)  # any more, and it starves on a busy machine


def _first_part(recording: Recording, seconds: float | None) -> Recording:
    if seconds is not None and seconds < recording.duration_s:
        recording = replace(recording, samples=recording.samples[: max(0, round(seconds * SAMPLE_RATE_HZ))])
    if recording.duration_s > LONGEST_HOURS * 3600:
        raise CardioletError(f"{recording.name}: hil takes up to {LONGEST_HOURS} hours; give --seconds")
    return recording
