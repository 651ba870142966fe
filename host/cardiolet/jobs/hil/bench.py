"""Streaming recordings to a target while the host works out what it should answer."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from joblib.externals.loky import ProcessPoolExecutor

from cardiolet.errors import CardioletError
from cardiolet.jobs.hil import closeness
from cardiolet.jobs.hil.exactness import Answer, differences, oracle
from cardiolet.jobs.hil.golden import Golden
from cardiolet.jobs.hil.results import Result, Run, Side, Stage
from cardiolet.jobs.hil.tracing import choose_blocks
from cardiolet.model import Model
from cardiolet.model.settings import Settings
from cardiolet.records import Recording, read
from cardiolet.records.progress import progress_bar
from cardiolet.reference import monitor
from cardiolet.reference.findings import findings
from cardiolet.reference.output import Output, decode
from cardiolet.targets import engines
from cardiolet.targets.board import Link, connect, deploy, virtual_board
from cardiolet_firmware.layout import BLOCK_SAMPLES, SAMPLE_RATE_HZ, TICK_SAMPLES

TARGETS = ("virtual", "rv32", "xtensa")
LONGEST_HOURS = 4  # every stage's values are held in memory
_WORTH_A_PROCESS_S = 600


class Bench:
    """A target that runs a model. `open_bench` makes one."""

    def __init__(self, model: Model, settings: Settings, target: str, port: str | None, stack: ExitStack):
        self.model, self.settings, self.target = model, settings, target
        self.port, self._stack = port, stack
        self._process: Executor | None = None

    def run(
        self,
        recording: Recording,
        *,
        seconds: float | None = None,
        golden: Golden | None = None,
        trace_all: bool = False,
    ) -> Run:
        """Stream from a fresh state, and compare. A target that breaks off is a CardioletError."""
        started = time.perf_counter()
        recording = _first_part(recording, seconds)
        golden_run = golden.find(recording, self.settings) if golden else None
        model, samples, helper = self.model, recording.samples, self._helper(recording)

        floats = helper.submit(monitor.run, model, samples, self.settings.mains_hz)
        traced = np.ones(-(-len(samples) // BLOCK_SAMPLES), bool)
        if self.target not in TARGETS and not trace_all:
            traced = choose_blocks(model.program, floats.result(), len(traced))
        expected = helper.submit(oracle, model.program, samples, traced, self.settings)
        with progress_bar(recording.name, len(samples)) as bar:
            answer, board = self._stream(samples, traced, bar.update)

        output, damage = _decoded(model, answer)
        reference, device = (
            Side(streams, findings(model, streams, len(samples), self.settings))
            for streams in (floats.result(), output)
        )
        found = {"link": damage} if damage else differences(model.program, expected.result(), answer, output)
        stages = [
            _link_stage(len(samples), board.get("samples", len(samples)), output),
            *closeness.compare(model, reference, device),
            _coverage_stage(model, output),
            *([golden_run.check(model, device)] if golden_run else []),
        ]
        stages = [
            replace(stage, exact=not found[stage.name]) if stage.name in found else stage for stage in stages
        ]
        result = Result(
            record=recording.name,
            lead=recording.lead,
            target=self.target,
            model=model.recipe.name,
            fingerprint=model.program.fingerprint,
            samples=len(samples),
            traced_share=float(traced.sum() / max(len(traced), 1)),
            elapsed_s=time.perf_counter() - started,
            stages=stages,
            agreement=closeness.agreement(model, reference, device),
            first_difference=next((f"{name}: {text}" for name, text in found.items() if text), ""),
            notes=recording.notes,
            board=board,
        )
        return Run(result, recording, device, reference)

    @contextmanager
    def connect(self) -> Iterator[Link]:
        """A link to the board, which must run this bench's model."""
        if self.port is None:
            raise CardioletError(f"{self.target} is a CPU without a board")
        with connect(self.port) as link:
            theirs, ours = link.hello.fingerprint, self.model.program.fingerprint
            if theirs != ours:
                raise CardioletError(
                    f"the board on {self.port} runs model {theirs}, not {ours} ({self.model.recipe.name}); "
                    "name its model with --model, or run `cardiolet flash`"
                )
            yield link

    def _stream(
        self, samples: np.ndarray, traced: np.ndarray, progress: Callable[[int], object]
    ) -> tuple[Answer, dict[str, Any]]:
        if self.port is None:
            program, mains_hz = self.model.program, self.settings.mains_hz
            words = engines.run(
                self.target, program, samples, trace=traced, mains_hz=mains_hz, progress=progress
            )
            return Answer(words, None), {}
        with self.connect() as link:
            streamed = link.stream(samples, trace=traced, settings=self.settings, progress=progress)
        totals = {key: value for key, value in vars(streamed).items() if isinstance(value, int)}
        board = {"chip": link.hello.chip, "micropython": link.hello.micropython} | totals
        return Answer(streamed.words, streamed.changes), board

    def _helper(self, recording: Recording) -> Executor:
        """Where the host's own sums run. A process has a core to itself, but takes seconds to start."""
        if self._process is None and recording.duration_s > _WORTH_A_PROCESS_S:
            self._process = process = ProcessPoolExecutor(1)
            self._stack.callback(process.shutdown, kill_workers=True)
        return self._process or _THREAD


_THREAD = ThreadPoolExecutor(1)


@contextmanager
def open_bench(
    model: Model, target: str = "virtual", *, port: str | None = None, settings: Settings | None = None
) -> Iterator[Bench]:
    """One of TARGETS, or else the board on `port`, which must have been flashed with `model`."""
    settings = settings or Settings()
    with ExitStack() as stack:
        if port is not None:
            target = port
        elif target not in TARGETS:
            raise CardioletError(f"no target named {target!r}; choose from {', '.join(TARGETS)}")
        elif target == "virtual":
            if not engines.available("desktop"):
                raise CardioletError("this platform has no desktop MicroPython; use --target rv32")
            port = stack.enter_context(virtual_board()).port
            deploy(port, model.program, settings)
        elif not engines.available(target):
            raise CardioletError("--target xtensa needs qemu-system-xtensa (Debian: qemu-system-misc)")
        bench = Bench(model, settings, target, port, stack)
        if port is not None:
            with bench.connect():  # refuse another model before any long work
                pass
        yield bench


def hil(
    model: Model,
    recording: Recording | str | Path,
    target: str = "virtual",
    *,
    port: str | None = None,
    settings: Settings | None = None,
    seconds: float | None = None,
) -> Result:
    """Compare one recording. For several, `open_bench` sets the target up only once."""
    if not isinstance(recording, Recording):
        recording = read(recording)
    with open_bench(model, target, port=port, settings=settings) as bench:
        return bench.run(recording, seconds=seconds).result


def _first_part(recording: Recording, seconds: float | None) -> Recording:
    if seconds is not None and seconds < recording.duration_s:
        recording = replace(recording, samples=recording.samples[: max(0, round(seconds * SAMPLE_RATE_HZ))])
    if recording.duration_s > LONGEST_HOURS * 3600:
        raise CardioletError(f"{recording.name}: hil takes up to {LONGEST_HOURS} hours; give --seconds")
    return recording


def _decoded(model: Model, answer: Answer) -> tuple[Output, str]:
    """The target's streams, or else empty ones and the reason. Nonsense is a failed check, not bad input."""
    try:
        output = decode(model.program, answer.words)
    except CardioletError as error:
        damage = str(error)
    else:
        heads = model.recipe.heads.items()
        if all(np.isin(output[name].values[:, 0], range(len(head.classes))).all() for name, head in heads):
            return output, ""
        damage = "the target named a class that the model does not have"
    return decode(model.program, answer.words[:0]), damage


def _link_stage(sent: int, consumed: int, output: Output) -> Stage:
    """The target's own count, and the ticks that came back, must both match what was sent."""
    unanswered = abs(sent // TICK_SAMPLES - len(output["quality"].times)) * TICK_SAMPLES
    return Stage("link", "lost samples", sent, max(abs(sent - consumed), unanswered), 0)


def _coverage_stage(model: Model, output: Output) -> Stage:
    decisions = sum(len(output[name].times) for name in model.recipe.heads)
    empty = not (decisions and output["ecg"].values.any())
    note = "the signal is flat, or too short for any decision" if empty else ""
    return Stage("coverage", "empty run", decisions, int(empty), 0, note)
