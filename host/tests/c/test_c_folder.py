"""The folder that `build --language c` writes, and what compilers make of it."""

import hashlib
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import cardiolet
from cardiolet.cli import main
from cardiolet.jobs.synthetic import synthetic_vf
from cardiolet_codegen.flavours import c_library

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[3]
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
BUILD = ["build", "--language", "c", "--model", "himabindu", "--input-hz", "250", "--out"]


def test_it_needs_no_board_or_compiler_and_can_be_written_again(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert main([*BUILD, str(tmp_path), "--json"]) == 0
    said, manifest = json.loads(capsys.readouterr().out), json.loads((tmp_path / "manifest.json").read_text())
    assert (said["language"], said["fingerprint"], manifest["input_hz"]) == (
        "c",
        manifest["fingerprint"],
        250,
    )
    (tmp_path / "src/cardiolet.h").write_text("edited")
    assert main([*BUILD, str(tmp_path)]) == 0
    for path, its in manifest["files"].items():
        assert hashlib.sha256((tmp_path / path).read_bytes()).hexdigest() == its["sha256"]
    assert main(["build", "--board", "esp32", "--model", "himabindu", "--out", str(tmp_path)]) == 2
    assert "--language c" in capsys.readouterr().err


def test_it_refuses_a_users_files_and_settings_that_it_would_ignore(tmp_path, capsys):
    (tmp_path / "README.md").write_text("mine")
    assert main([*BUILD, str(tmp_path)]) == 2
    assert [path.name for path in tmp_path.iterdir()] == ["README.md"]
    (tmp_path / "board.toml").write_text("mains_hz = 50")
    assert main([*BUILD, str(tmp_path / "out"), "--settings", str(tmp_path / "board.toml")]) == 2
    assert main(["build", "--out", str(tmp_path / "out")]) == 2
    causes = "README.md is not from", "these have mains_hz", "give --board"
    assert all(
        cause in line for cause, line in zip(causes, capsys.readouterr().err.splitlines(), strict=True)
    )
    with pytest.raises(cardiolet.CardioletError, match="no language"):
        cardiolet.build(cardiolet.load_model(), out=tmp_path, language="rust")


def test_the_manifests_agree(small):
    def text(path):
        return (small.folder / path).read_text()

    arduino = dict(line.split("=", 1) for line in text("library.properties").splitlines())
    assert arduino.keys() >= {"name", "version", "author", "maintainer", "sentence", "paragraph", "url"}
    assert arduino["version"] == json.loads(text("library.json"))["version"] == cardiolet.__version__
    assert f'version: "{cardiolet.__version__}"' in text("idf_component.yml")
    assert re.findall(r"src/(\w+\.c)", text("CMakeLists.txt")) == [path.name for path in small.sources]
    assert text("LICENSE") == (ROOT / "LICENSE").read_text()


def test_clang_has_no_warning_in_c_or_cpp(library, require):
    """gcc has had the same flags from the fixture."""
    require(shutil.which("clang"), "no clang")
    library.call("clang", "-std=c99", *STRICT, "-fsyntax-only", *library.sources)
    library.call(
        "clang", "-xc++", "-std=c++11", *STRICT, "-fsyntax-only", library.folder / "src/cardiolet_hil.h"
    )


@pytest.mark.parametrize(
    "compiler",
    [
        "gcc -fno-stack-protector -U_FORTIFY_SOURCE -O2",
        "riscv64-unknown-elf-gcc -march=rv32imc -mabi=ilp32 -ffreestanding -Os",
    ],
)
def test_it_has_no_variable_and_calls_only_memset_and_memcpy(small, compiler, require, tmp_path):
    """This RV32 has no floating point, so any float would be a call too."""
    require(shutil.which(compiler.split()[0]), f"no {compiler.split()[0]}")
    small.call(*compiler.split(), "-std=c99", *STRICT, "-c", *small.sources, cwd=tmp_path)
    listing = small.call("nm", "-fsysv", *tmp_path.glob("*.o")).decode()
    rows = [[cell.strip() for cell in line.split("|")] for line in listing.splitlines() if "|" in line]
    exported = {name for name, _, kind, *_ in rows if kind.isupper() and kind != "U"}
    assert "cardiolet_feed" in exported and all(name.startswith("cardiolet_") for name in exported)
    assert {name for name, _, kind, *_ in rows if kind == "U"} - exported <= {"memset", "memcpy"}
    assert all(re.match(r"\*UND\*|\.text|\.s?rodata", row[-1]) for row in rows)


def test_a_models_own_names_become_constants(small, tmp_path, monkeypatch):
    program = small.model.program
    own = {"TREMOR": "high", "vt": "low", "COUNT": "silent", 'a"??/\\é': "medium"}
    names = program.facts | {"LABELS": ("N", "V", "Paced")}
    names |= {"KINDS": (*names["KINDS"], *own), "PRIORITIES": (*names["PRIORITIES"], *own.values())}
    monkeypatch.setattr(c_library, "sources", lambda *_: {})  # the path would not change
    for path, text in c_library.library(replace(program, facts=names)).items():
        (tmp_path / Path(path).name).write_text(text)
    (tmp_path / "names.c").write_text(
        '#include <stdio.h>\n#include "cardiolet.h"\nint main(void) {\n'
        "    puts(cardiolet_label_name(CARDIOLET_LABEL_PACED));\n"
        "    puts(cardiolet_kind_name(CARDIOLET_KIND_VT_));\n"
        "    for (int kind = 0; kind < CARDIOLET_KIND_COUNT; kind++)\n"
        '        printf("%s %d\\n", cardiolet_kind_name(kind), cardiolet_kind_priority(kind));\n}\n'
    )
    include = f"-I{small.folder / 'src'}"
    small.call("gcc", "-std=c99", *STRICT, include, "names.c", "cardiolet_names.c", cwd=tmp_path)
    ranks = ["silent", "low", "medium", "high"]
    kinds = [
        f"{name} {ranks.index(its)}" for name, its in zip(names["KINDS"], names["PRIORITIES"], strict=True)
    ]
    assert small.call(tmp_path / "a.out").decode().splitlines() == ["Paced", "vt", *kinds]


def test_the_manuals_example_raises_vf(default):
    source = default.work / "manual.c"
    source.write_text(re.findall(r"```c\n(.*?)```", (ROOT / "docs/c-library.md").read_text(), re.DOTALL)[0])
    assert b"VF starts" in default.call(default.program(source), stdin=synthetic_vf().samples.tobytes())
