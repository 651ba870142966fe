"""How many planted slips `hil --suite` catches: python benchmarks/slips.py [--count 200] [--seed 0]

Each slip changes one token in a copy of the source: of a template, the design, the firmware, or a pass on the
way to the `.mpy`. It counts if the virtual board then does anything else on the suite or on three records
from CARDIOLET_DATA; slips_trial.py finds that out.
"""

import argparse
import json
import os
import random
import re
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, zip_longest
from multiprocessing.pool import ThreadPool
from pathlib import Path

from tabulate import tabulate

from cardiolet.model import load_model

ROOT = Path(__file__).parents[1]
HOST, CODEGEN, FIRMWARE = (
    ROOT / path for path in ("host/cardiolet", "codegen/cardiolet_codegen", "firmware/cardiolet_firmware")
)
TEMPLATES = CODEGEN / "templates"
PASSES = (
    "generator",
    "inlining",
    "linking",
    "namespaces",
    "packing",
    "python",
    "quantise",
    "shortening",
    "shrinking",
    "syntax",
    "views",
)
FOR_OTHER_TARGETS = ("playback.py", "responder.py")  # which the virtual board's suite does not load
TIME_LIMIT_S, FILE_LIMIT_BYTES = 240, 200_000_000
UNCHANGED, BROKEN, SURVIVED = "changes nothing", "does not build or run", "survived"

_SWAPS = {
    "<": (">", "<="),
    ">": ("<", ">="),
    "<=": (">=", "<"),
    ">=": ("<=", ">"),
    **{
        one: (other,)
        for pair in (
            ("==", "!="),
            ("+", "-"),
            ("<<", ">>"),
            ("|", "&"),
            ("and", "or"),
            ("min", "max"),
            ("True", "False"),
        )
        for one, other in (pair, pair[::-1])
    },
}
_TOKEN = re.compile(
    r"(?<![\w.%])(?:0x[0-9A-F]+|\d[\d_]*(?:\.\d+)?)(?![\w.])"
    r"|(?<= )(?:[<>=!]=|<<|>>|[-+<>|&]|and|or)(?= )|(?<![\w.])(?:min|max)(?=\()|\b(?:True|False)\b"
)
_PROSE = re.compile(r'""".*?"""|\{#.*?#\}|(?<!\{)#[^\n]*|"[A-Za-z][^"\n]* [a-z]{3,} [^"\n]*"', re.DOTALL)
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
    """For each number and operator, the ways to get it wrong."""
    code = path.read_text()
    for ignored in (_PROSE, _DECLARATION):
        code = ignored.sub(lambda match: " " * len(match[0]), code)
    for token in _TOKEN.finditer(code):
        changes = _SWAPS.get(token[0])
        if not changes:
            value = float(token[0]) if "." in token[0] else int(token[0], 0)
            changes = tuple(map(str, sorted({value + 1, max(value - 1, 0), 2 * value} - {value})))
        yield [Slip(path, token.start(), token[0], new) for new in changes]


def areas() -> dict[str, list[Path]]:
    used = {origin.partition(":")[0] for kernel in load_model().program.kernels for origin in kernel.origins}
    return {
        "templates": [TEMPLATES / name for name in sorted(used - {""} | {"macros.j2", "step.py.j2"})],
        "design": [CODEGEN / "design/__init__.py", CODEGEN / "design/alarms.py"],
        "firmware": [path for path in sorted(FIRMWARE.glob("*.py")) if path.name not in FOR_OTHER_TARGETS],
        "passes": [path for name in PASSES for path in CODEGEN.glob(f"*/{name}.py")],
    }


def draw(seed: int) -> list[tuple[str, Slip]]:
    """One slip of every token, at random from each area in turn."""
    chance, drawn = random.Random(seed), []
    for area, paths in areas().items():
        drawn.append([(area, chance.choice(ways)) for path in paths for ways in slips_in(path)])
        chance.shuffle(drawn[-1])
    return [each for each in chain(*zip_longest(*drawn)) if each]


def trial(slip: Slip | None, right: str = "") -> str:
    """What slips_trial.py prints with the slip in place, or nothing if it broke off."""
    with tempfile.TemporaryDirectory() as folder:
        for package in (HOST, CODEGEN, FIRMWARE):
            copy = shutil.copytree(package, Path(folder, package.name))
            if slip and slip.path.is_relative_to(package):
                (copy / slip.path.relative_to(package)).write_text(slip.text)
        with subprocess.Popen(
            [sys.executable, Path(__file__).with_name("slips_trial.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if slip else None,
            env=os.environ | {"PYTHONPATH": folder, "TMPDIR": folder},
            text=True,
            start_new_session=True,
        ) as process:
            try:
                return process.communicate(right, TIME_LIMIT_S)[0]
            except subprocess.TimeoutExpired:
                return ""
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def fate(slip: Slip, right: str) -> tuple[str, str]:
    """What became of it, and in which scenario."""
    if not (answer := trial(slip, right)):
        return BROKEN, ""
    changed, stage = json.loads(answer)
    if stage:
        return "caught by the recorded run" if stage == "recorded run" else "caught", f"{changed}: {stage}"
    return SURVIVED if changed else UNCHANGED, changed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, help="of slips to plant")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="list every slip, and not only the survivors")
    args = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_FSIZE, (FILE_LIMIT_BYTES, FILE_LIMIT_BYTES))
    slips, right = draw(args.seed)[: args.count], trial(None)
    if trial(None) != right or not right:
        sys.exit("with no slip, two runs must give the same")
    tally: Counter[tuple[str, str]] = Counter()
    with ThreadPool() as pool:
        fates = pool.imap(lambda each: fate(each[1], right), slips)
        for (area, slip), (its, detail) in zip(slips, fates, strict=True):
            tally[its, area] += 1
            if args.verbose or its == SURVIVED:
                print(f"{its}{f' ({detail})' * bool(detail)}: {slip}", flush=True)
    names = list(areas())
    rows = {its: [tally[its, area] for area in names] for its, _ in sorted(tally)}
    print(f"\n{tabulate([(its, *counts) for its, counts in rows.items()], ('slips', *names))}")
    counted = sum(sum(counts) for its, counts in rows.items() if its not in (UNCHANGED, BROKEN))
    caught = counted - sum(rows.get(SURVIVED, ()))
    print(f"\nCaught {caught} of the {counted} that change what the board does: {caught / counted:.1%}")


if __name__ == "__main__":
    main()
