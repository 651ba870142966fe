"""Features that users wrote: a function in NAME.py, and its macro in NAME.py.j2 beside it.

Their code runs only once the user has named or installed it. A model or a recipe never does that.
"""

import os
import sys
import traceback
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.metadata import entry_points
from importlib.util import module_from_spec, spec_from_file_location
from itertools import chain
from pathlib import Path

from cardiolet.errors import CardioletError

HOW_TO_NAME = "give its folder with --features or CARDIOLET_FEATURES, or install its package"
loaded: dict[str, list[Path]] = {}  # the templates of each folder, file or package


def load_features(source: str | Path) -> None:
    """Run the features in a folder, a file or an importable package, for recipes and models to use."""
    path = Path(source)
    is_path = os.path.exists(path)  # noqa: PTH110 (never raises)
    name = str(path.resolve()) if is_path else str(source)
    if name in loaded:
        return
    if not is_path and not all(map(str.isidentifier, name.split("."))):
        raise CardioletError(f"the features {source}: no such folder")
    try:
        templates = _run_files(Path(name)) if is_path else _import_package(name)
    except Exception as error:  # it is the user's code
        frames = [
            each
            for each in traceback.extract_tb(error.__traceback__)
            if Path(each.filename + ".j2").is_file()
        ]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else source
        raise CardioletError(f"cannot load the features {place}: {type(error).__name__}: {error}") from error
    if not templates:
        raise CardioletError(f"{source} holds no feature; each is a NAME.py with a NAME.py.j2 beside it")
    loaded[name] = templates


def templates() -> Iterator[list[Path]]:
    """Those that are loaded; then, only for a caller that asks for more, the installed ones too."""
    yield list(chain(*loaded.values()))
    load_installed()
    yield list(chain(*loaded.values()))


@cache
def load_installed() -> None:
    """Those of CARDIOLET_FEATURES, and of packages with an entry point. For when a feature is missing."""
    named = filter(None, os.environ.get("CARDIOLET_FEATURES", "").split(os.pathsep))
    for source in (*named, *(each.module for each in entry_points(group="cardiolet.features"))):
        load_features(source)


def _templates(path: Path) -> list[Path]:
    found = sorted(path.glob("*.py.j2")) if path.is_dir() else [Path(f"{path}.j2")]
    return [each for each in found if each.is_file()]


def _run_files(path: Path) -> list[Path]:
    """A folder may hold other scripts too, and they are left alone."""
    templates = _templates(path)
    for file in filter(Path.is_file, (each.with_suffix("") for each in templates)):
        spec = spec_from_file_location(f"cardiolet_own_{file.stem}", file)
        assert spec and spec.loader
        module = sys.modules[spec.name] = module_from_spec(spec)
        spec.loader.exec_module(module)
    return templates


def _import_package(name: str) -> list[Path]:
    module = import_module(name)
    if not hasattr(module, "__path__"):
        return _templates(Path(module.__file__ or name))
    templates = [each for folder in module.__path__ for each in _templates(Path(folder))]
    for file in filter(Path.is_file, (each.with_suffix("") for each in templates)):
        import_module(f"{name}.{file.stem}")
    return templates
