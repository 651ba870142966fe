"""Checking the files that a command will write, before it does any work."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cardiolet.errors import CardioletError
from cardiolet.files import check_writable, real_path

if TYPE_CHECKING:
    from cardiolet.records.labels.labelled import Labelled

_INPUTS = {
    "model": "model",
    "old": "model",
    "new": "model",
    "settings": "settings",
    "recipe": "recipe",
    "golden": "golden run",
}


def check_outputs(
    args: argparse.Namespace,
    *outputs: Path | None,
    also_read: Iterable[str] = (),
    recordings: Iterable["Labelled"] = (),
) -> None:
    """Each must be writable, and be neither another of them nor a file that the command reads.

    `recordings` are those that a TOML file names, and not the command line.
    """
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
    if existing := [path for path in outputs if path and path.exists()]:
        _spare_recordings(existing, given, recordings)


def _spare_recordings(existing: list[Path], given: dict[str, Any], listed: Iterable["Labelled"]) -> None:
    """And their labels, whether or not this command reads those."""
    from cardiolet.records.labels.labelled import Labelled
    from cardiolet.records.physionet.locating import with_extension
    from cardiolet.records.signals.writing import spare_inputs

    data, annotator = given.get("data"), given.get("annotator") or "atr"
    recordings = [*(Labelled(name, annotator=annotator) for name in given.get("records", ())), *listed]
    spare_inputs(existing, [each.name for each in recordings], data)
    for each in recordings:
        try:
            labels = each.label_path(data)
        except CardioletError:
            continue
        if labels.suffix == ".hea":
            labels = with_extension(labels.with_suffix(""), each.annotator)
        for path in existing:
            if labels.exists() and labels.samefile(path):
                raise CardioletError(
                    f"writing {path} would destroy the labels of {each.name}; choose another name"
                )
