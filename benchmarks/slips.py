"""How many planted slips `hil` catches: python benchmarks/slips.py [--count 200] [--seed 0] [RECORD...]

Each slip changes one token of the default model's templates, the alarms' included. The portable
flavour stands in for the device, so that only the float reference and the known answers can catch it. A slip
counts if it changes any word on the suite or on the records, by default three from CARDIOLET_DATA.
"""

import argparse
import multiprocessing
import random
import re
import signal
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

import jinja2
import numpy as np
from tabulate import tabulate

import cardiolet_codegen
from cardiolet import records
from cardiolet.errors import CardioletError
from cardiolet.jobs.hil import Scenario, suite
from cardiolet.jobs.hil.alarms import ANALYSES
from cardiolet.jobs.hil.judging import Answer, Stimulus, judge
from cardiolet.model import Model, load_model
from cardiolet.model.settings import Settings
from cardiolet.targets import engines

TEMPLATES = Path(cardiolet_codegen.__file__).with_name("templates")
ALARMS = TEMPLATES / "alarms"
RECORDS = ("mitdb/208", "cudb/cu01", "cudb/cu30")
RECORD_S, TIME_LIMIT_S = 510, 120
UNCHANGED, BROKEN, SURVIVED = "changes no output", "does not build or run", "survived"

_FLIPS = {
    "<": (">", "<="),
    ">": ("<", ">="),
    "<=": (">=", "<"),
    ">=": ("<=", ">"),
    "==": ("!=",),
    "!=": ("==",),
}
_TOKEN = re.compile(r"(?<![\w.%])(?:0x[0-9A-F]+|\d+)(?![\w.])|(?<= )(?:[<>=!]=|[<>])(?= )")
_PROSE = re.compile(r'""".*?"""|\{#.*?#\}|(?<!\{)#[^\n]*|"[A-Z][^"\n]* [^"\n]*"', re.DOTALL)
_DECLARATION = re.compile(r"(?m)^\{\{ (?:array|ring|slot)\(.*$")  # the range proof checks these


@dataclass(frozen=True)
class Slip:
    path: Path
    start: int
    old: str
    new: str

    @property
    def text(self) -> str:
        source = self.path.read_text()
        return source[: self.start] + self.new + source[self.start + len(self.old) :]

    def __str__(self) -> str:
        number = self.text.count("\n", 0, self.start)
        line = self.text.splitlines()[number].strip()
        return f"{self.path.name}:{number + 1} {self.old} to {self.new}: {line}"


def slips_in(path: Path) -> Iterator[list[Slip]]:
    """For each number and comparison, the ways to get it wrong."""
    code = path.read_text()
    for ignored in (_PROSE, _DECLARATION):
        code = ignored.sub(lambda match: " " * len(match[0]), code)
    for token in _TOKEN.finditer(code):
        if token[0] in _FLIPS:
            changes = _FLIPS[token[0]]
        else:
            value = int(token[0], 0)
            changes = tuple(map(str, sorted({value + 1, max(value - 1, 0), 2 * value} - {value})))
        yield [Slip(path, token.start(), token[0], new) for new in changes]


def draw(seed: int) -> list[Slip]:
    """One slip of every token, in random order."""
    used = {origin.partition(":")[0] for origin in load_model().program.portable_origins}
    paths = [TEMPLATES / name for name in sorted(used - {"", "module.py.j2"} | {"macros.j2"})]
    chance = random.Random(seed)
    slips = [chance.choice(ways) for path in paths for ways in slips_in(path)]
    chance.shuffle(slips)
    return slips


@contextmanager
def planted(slip: Slip) -> Iterator[Model]:
    """The default model as if that file held the slip."""
    real = jinja2.PackageLoader.get_source

    def get_source(loader: jinja2.PackageLoader, environment: jinja2.Environment, name: str) -> tuple:
        return (slip.text, None, None) if TEMPLATES / name == slip.path else real(loader, environment, name)

    with mock.patch.object(jinja2.PackageLoader, "get_source", get_source):
        yield load_model()


@cache
def signals(names: tuple[str, ...]) -> list[tuple[Scenario | None, Stimulus]]:
    scenarios = [
        (each, Stimulus(each.recording.samples, each.settings, each.clock)) for each in suite(load_model())
    ]
    real = (Stimulus(records.read(name, span_s=(0, RECORD_S)).samples, Settings()) for name in names)
    return [*scenarios, *((None, stimulus) for stimulus in real)]


def words_of(model: Model, stimulus: Stimulus) -> np.ndarray:
    return engines.run(
        "portable",
        model.program,
        stimulus.samples,
        trace=True,
        settings=stimulus.settings,
        clock=stimulus.clock,
        analyses=ANALYSES,
    )


@cache
def right_answers(names: tuple[str, ...]) -> list[np.ndarray]:
    model = load_model()
    return [words_of(model, each) for _, each in signals(names)]


def outcome(slip: Slip, names: tuple[str, ...] = ()) -> tuple[str, str]:
    """What became of it, and for one that was caught, at which stage."""
    cases, changed = zip(signals(names), right_answers(names), strict=True), False
    try:
        with planted(slip) as model:
            for (scenario, stimulus), right_words in cases:
                words = words_of(model, stimulus)
                differs = not np.array_equal(words, right_words)
                changed |= differs
                if not differs and not (scenario and scenario.drill):
                    continue
                stages, _, device = judge(model, stimulus, words.copy, Answer(words, np.ones(1, bool)))
                stages += scenario.check(model, device.findings, device.findings) if scenario else []
                if failed := next((stage for stage in stages if not stage.passed), None):
                    return f"caught by {'the suite' if scenario else 'a record'}", failed.name
    except (
        CardioletError,
        jinja2.TemplateError,
        ArithmeticError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
        TimeoutError,
    ) as error:
        return BROKEN, repr(error)
    return SURVIVED if changed else UNCHANGED, ""


def _timed(job: tuple[Slip, tuple[str, ...]]) -> tuple[str, str]:
    def give_up(*_: object) -> None:
        raise TimeoutError("it never ends")

    signal.signal(signal.SIGALRM, give_up)
    signal.alarm(TIME_LIMIT_S)
    return outcome(*job)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("records", nargs="*", default=RECORDS, metavar="RECORD")
    parser.add_argument("--count", type=int, default=200, help="of slips that change an output")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="list every slip, and not only the survivors")
    args = parser.parse_args()
    slips, names = draw(args.seed), tuple(args.records)
    right_answers(names)  # once, before the workers are forked
    tally: Counter[tuple[str, str]] = Counter()
    with multiprocessing.get_context("fork").Pool() as pool:
        for slip, (fate, detail) in zip(
            slips, pool.imap(_timed, [(slip, names) for slip in slips]), strict=True
        ):
            tally[fate, "alarms" if slip.path.parent == ALARMS else "templates"] += 1
            if args.verbose or fate == SURVIVED:
                print(f"{fate}{f' ({detail})' * bool(detail)}: {slip}", flush=True)
            counted = sum(count for (fate, _), count in tally.items() if fate not in (UNCHANGED, BROKEN))
            if counted == args.count:
                break
    fates = sorted({fate for fate, _ in tally})
    rows = [(fate, tally[fate, "templates"], tally[fate, "alarms"]) for fate in fates]
    print(f"\n{tabulate(rows, ('slips', 'in templates', 'in alarms'))}")
    caught = counted - tally[SURVIVED, "templates"] - tally[SURVIVED, "alarms"]
    print(f"\nCaught {caught} of the {counted} that change an output: {caught / counted:.1%}")


if __name__ == "__main__":
    main()
