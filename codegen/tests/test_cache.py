"""What is kept on disk saves work, and never stands in for another result."""

import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from cardiolet_codegen import cache, proof
from cardiolet_codegen.mpy import compiler
from cardiolet_codegen.mpy.firmware import prepared
from cardiolet_codegen.tree.function import Function
from cardiolet_codegen.tree.program import Array, Program

KERNEL = Function("work", "A test.", "ring[_LAST] = table[0] + 1\nreturn 0")
RING, TABLE = Array("ring", 4, 0, 9), Array("table", 1, 0, 0, values=(8,))
PROGRAM = Program("0" * 16, (KERNEL,), Function("step", "A test.", "work()"), (RING, TABLE), {"_LAST": 3})
CHANGES = {
    "text": {"kernels": (replace(KERNEL, text=KERNEL.text.replace("+ 1", "+ 2")),)},
    "length": {"arrays": (replace(RING, length=3), TABLE)},
    "values": {"arrays": (RING, replace(TABLE, values=(9,)))},
    "number": {"constants": {"_LAST": 4}},
}
prove, compile_program = proof.prove.__wrapped__, compiler.compile_program.__wrapped__  # as in a new process


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CARDIOLET_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_kept_proof_has_the_same_ranges(monkeypatch):
    first = prove(PROGRAM)
    monkeypatch.delattr(proof, "KernelProver")
    assert prove(PROGRAM).ranges == first.ranges != {}


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_changed_program_is_proved_and_compiled_again(change):
    prove(PROGRAM)
    changed = replace(PROGRAM, **change)
    for _ in range(2):
        with pytest.raises(proof.ProofError):
            prove(changed)
    assert compile_program(PROGRAM, "rv32imc") != compile_program(changed, "rv32imc")


def test_changed_firmware_is_linked_again():
    assert [prepared({"app": f"print({n})"}, ("app",), (), None) for n in (1, 2)] == [
        {"app": f"print({n})\n"} for n in (1, 2)
    ]


def test_a_change_to_the_generator_leaves_nothing_that_was_kept(tmp_path):
    copy = shutil.copytree(Path(cache.__file__).parent, tmp_path / "cardiolet_codegen")
    (copy / "__init__.py").write_text("")  # so that it starts at once

    def answer(fresh):
        script = f"from cardiolet_codegen.cache import kept; print(kept('a', 1, lambda: b'{fresh}').decode())"
        return subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True).strip()

    assert [answer("first"), answer("second")] == ["first", "first"]
    with (copy / "proof/values.py").open("a") as file:
        file.write("#")
    assert answer("third") == "third"


@pytest.mark.parametrize("damage", [lambda old: b"", lambda old: old[:-1], lambda old: old[:-1] + b"?"])
def test_a_damaged_entry_is_made_again(damage, folder):
    cache.kept("a", 1, lambda: b"first")
    (entry,) = (folder / "a").iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert [cache.kept("a", 1, made.encode) for made in ("second", "third")] == [b"second"] * 2


def test_a_cache_that_cannot_be_written_only_costs_time(folder):
    folder.touch()
    assert [cache.kept("a", 1, made.encode) for made in ("first", "second")] == [b"first", b"second"]
