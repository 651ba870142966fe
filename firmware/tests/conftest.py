import pytest

from cardiolet.model import load_model
from cardiolet.targets import engines
from cardiolet.targets.board import image
from cardiolet_codegen.compiler import compile_mpy, for_cpu
from cardiolet_codegen.inlining import inlined


@pytest.fixture
def unlinked(require, tmp_path):
    """A folder with the firmware as separate modules, whose private names a test can reach."""
    require(engines.available("desktop"), "no desktop MicroPython")
    program = load_model().program
    files = image.slot_files(program, "virtual")
    sources = {path.replace("/", "."): text for path, text in image.sources(program, "virtual").items()}
    for name, text in inlined(sources).items():
        if name.startswith(image.PACKAGE):
            files[name.replace(".", "/") + ".mpy"] = compile_mpy(for_cpu(text, "x64"), name, "x64")
    (tmp_path / image.PACKAGE).mkdir()
    for path, content in files.items():
        (tmp_path / path).write_bytes(content)
    return tmp_path
