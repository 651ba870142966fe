"""Imports run one way, as docs/architecture.md lays out."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("firmware/cardiolet_firmware", "codegen/cardiolet_codegen", "host/cardiolet")
HOST_PARTS = (
    *("version", "errors", "files", "progress"),
    *("records", "model", "reference", "training", "scoring", "targets", "jobs", "reports", "cli"),
    *("pytest_plugin", "__main__", "__init__"),
)
# Each may import only itself and those before it.
ORDER = ["cardiolet_firmware", "cardiolet_codegen", *(f"cardiolet.{part}" for part in HOST_PARTS)]


def layer(name):
    """None for a module from outside the project. The public API's names belong to `__init__`."""
    package, part, *_ = *name.split("."), ""
    if package == "cardiolet":
        return f"cardiolet.{part if part in HOST_PARTS else '__init__'}"
    return package if package in ORDER else None


def upward_imports(module, source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            home = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            names += [f"{home}.{alias.name}" for alias in node.names]
    return [name for name in names if layer(name) in ORDER[ORDER.index(layer(module)) + 1 :]]


@pytest.mark.parametrize("package", PACKAGES)
def test_imports_run_one_way(package):
    folder = ROOT / package
    sources = {
        ".".join(path.relative_to(folder.parent).with_suffix("").parts): path.read_text(encoding="utf-8")
        for path in folder.rglob("*.py")
    }
    assert sources
    assert [(module, name) for module, text in sources.items() for name in upward_imports(module, text)] == []


def test_every_part_of_the_host_has_its_place():
    modules = (ROOT / "host/cardiolet").glob("*.py")
    packages = (path.parent for path in (ROOT / "host/cardiolet").glob("*/__init__.py"))
    assert {path.stem for path in (*modules, *packages)} == set(HOST_PARTS)


@pytest.mark.parametrize(
    ("module", "source"),
    [
        ("cardiolet.records.signals.reading", "def late():\n    from cardiolet import jobs"),
        ("cardiolet.records.signals.reading", "from ...model import Model"),
        ("cardiolet.jobs.demo", "from cardiolet import analyze"),
        ("cardiolet_codegen.design", "import cardiolet.errors"),
        ("cardiolet_firmware.app", "from cardiolet_codegen.design import STEP_SAMPLES"),
    ],
)
def test_an_upward_import_is_caught(module, source):
    assert upward_imports(module, source)


def test_help_loads_no_scientific_library():
    script = (
        "import importlib, sys; from cardiolet.cli import COMMANDS\n"
        "for name in COMMANDS: importlib.import_module('cardiolet.cli.' + name.replace('-', '_'))\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert not {"numpy", "pydantic", "jinja2"} & set(loaded.split())
