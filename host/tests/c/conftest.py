"""The C library as `build` writes it, compiled once under the address and undefined-behaviour sanitisers."""

import json
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import cardiolet
from cardiolet.model.settings import Settings

HERE = Path(__file__).parent
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
# Optimising instrumented code takes ten times as long, and hides accesses from the checks.
SANITISED = ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
os.environ.setdefault("ASAN_OPTIONS", "detect_leaks=0")  # there is no heap, and the search is slow


class Library:
    def __init__(self, name, input_hz, folder):
        self.model, self.work, self.folder = cardiolet.load_model(name).at(input_hz), folder, folder / "built"
        cardiolet.build(self.model, out=self.folder, settings=Settings(input_hz=input_hz), language="c")
        self.sources = sorted(self.folder.glob("src/*.c"))
        self.call("gcc", "-std=c99", *STRICT, *SANITISED, "-c", *self.sources)
        self.objects = sorted(folder.glob("*.o"))
        self.program = cache(self._program)

    def call(self, *command, stdin=b"", cwd=None):
        command = [str(each) for each in command]
        done = subprocess.run(command, input=stdin, capture_output=True, cwd=cwd or self.work, timeout=300)
        assert (done.returncode, done.stderr.decode()) == (0, "")
        return done.stdout

    def _program(self, source):
        """From a file beside the tests, or a whole path. A sketch is C++."""
        source = HERE / "programs" / source
        compiler = ["g++", "-std=c++11", "-xc++"] if source.suffix == ".ino" else ["gcc", "-std=c99"]
        includes, made = [f"-I{self.folder / 'src'}", f"-I{HERE / 'stand_ins'}"], self.work / source.stem
        self.call(*compiler, source, "-xnone", *self.objects, *STRICT, *SANITISED, *includes, "-o", made)
        return made

    def command(self, settings=None, *, block=128, clock=0, analyses=0, advise_at=-1, scale_pv=0):
        its = settings or Settings()
        limits = (
            its.mains_hz,
            its.brady_bpm,
            its.tachy_bpm,
            round(1000 * its.pause_s),
            its.vt_bpm,
            its.vt_beats,
        )
        return [self.program("feed.c"), *map(str, (block, clock, analyses, advise_at, scale_pv, *limits))]

    def feed(self, samples, settings=None, **options):
        """The callbacks, then the scale's slots; and the records."""
        lines = self.call(*self.command(settings, **options), stdin=samples.tobytes()).splitlines()
        return [json.loads(line) for line in lines], np.fromfile(self.work / "words", np.int32)


@pytest.fixture(scope="session")
def built(require, tmp_path_factory):
    require(all(map(shutil.which, ("gcc", "g++", "nm"))), "no gcc and g++")
    return cache(lambda name, input_hz: Library(name, input_hz, tmp_path_factory.mktemp("c")))


@pytest.fixture
def default(built):
    return built("default", 360)


@pytest.fixture
def small(built):
    """It resamples, and has no analysis on demand."""
    return built("himabindu", 250)


@pytest.fixture(params=["default", "small"])
def library(request):
    return request.getfixturevalue(request.param)
