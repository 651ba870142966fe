"""Checking the files that a command will write, before it does any work."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from cardiolet.errors import CardioletError
from cardiolet.files import check_writable, real_path

_INPUTS = {
    "model": "model",
    "old": "model",
    "new": "model",
    "settings": "settings",
    "recipe": "recipe",
    "golden": "golden run",
}


def check_outputs(args: argparse.Namespace, *outputs: Path | None, also_read: Iterable[str] = ()) -> None:
    """Each must be writable, and be neither another of them nor a file that the command reads."""
    given = vars(args)
    inputs = {real_path(given[flag]): what for flag, what in _INPUTS.items() if given.get(flag)}
    inputs |= {real_path(path): f"input {path}" for path in (*given.get("labels", ()), *also_read)}
    taken: set[Path] = set()
    for path in filter(None, outputs):
        check_writable(path)
        target = real_path(path)
        if target in taken:
            raise CardioletError(f"two outputs would both be written to {path}")
        taken.add(target)
        what = inputs.get(target) if target.exists() else None
        renewed = what == _INPUTS["golden"] and path is given.get("save_golden")  # only after it has passed
        if what and not renewed:
            raise CardioletError(f"writing {path} would destroy the {what}; choose another name")
    if given.get("records"):
        from cardiolet.records.signals.writing import spare_inputs

        spare_inputs(outputs, args.records, args.data)
