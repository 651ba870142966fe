import re
from importlib.resources import files

import pytest

from cardiolet.model import load_model
from cardiolet.targets import engines
from cardiolet.targets.board import image
from cardiolet_codegen.mpy.compiler import compile_mpy, compile_program, for_cpu
from cardiolet_codegen.mpy.inlining import inlined


@pytest.fixture(scope="session")
def unlinked_files(require):
    """The firmware as separate modules. Only those with viper have their constants filled in, as it needs."""
    require(engines.available("desktop"), "no desktop MicroPython")
    modules = (each for each in files(image.PACKAGE).iterdir() if each.name.endswith(".py"))
    sources = {f"{image.PACKAGE}.{each.name[:-3]}": each.read_text() for each in modules}
    for name, text in inlined(sources).items():
        if "@micropython.viper" in text:
            sources[name] = "\n".join([text, *re.findall(r"(?m)^[A-Z][A-Z_, ]* = .*$", sources[name])])
    return {"cardiolet_model.mpy": compile_program(load_model().program, "x64")} | {
        name.replace(".", "/") + ".mpy": compile_mpy(for_cpu(text, "x64"), name, "x64")
        for name, text in sources.items()
    }


@pytest.fixture
def unlinked(unlinked_files, tmp_path):
    """A folder with those modules, whose private names a test can reach."""
    (tmp_path / image.PACKAGE).mkdir()
    for path, content in unlinked_files.items():
        (tmp_path / path).write_bytes(content)
    return tmp_path
