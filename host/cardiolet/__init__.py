"""Train an ECG arrhythmia monitor, run it on an ESP32 and check it against its float reference.

The names here are the public API; see docs/python.md. Everything in the sub-packages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cardiolet.errors import CardioletError
from cardiolet.version import __version__

if TYPE_CHECKING:
    from cardiolet.jobs.advise import advise
    from cardiolet.jobs.analyze import analyze
    from cardiolet.jobs.build import build
    from cardiolet.jobs.hil import hil
    from cardiolet.model import load_model, load_recipe
    from cardiolet.model.own_features import load_features
    from cardiolet.model.settings import load_settings
    from cardiolet.records import from_array, read
    from cardiolet.training import examples, train
    from cardiolet.training.estimators import with_estimator

__all__ = [
    "CardioletError",
    "__version__",
    "advise",
    "analyze",
    "build",
    "examples",
    "from_array",
    "hil",
    "load_features",
    "load_model",
    "load_recipe",
    "load_settings",
    "read",
    "train",
    "with_estimator",
]

# Imported on first use: the scientific libraries take seconds, and `--help` needs none of them.
_HOMES = {
    "advise": "jobs.advise",
    "analyze": "jobs.analyze",
    "build": "jobs.build",
    "examples": "training",
    "from_array": "records",
    "hil": "jobs.hil",
    "load_features": "model.own_features",
    "load_model": "model",
    "load_recipe": "model",
    "load_settings": "model.settings",
    "read": "records",
    "train": "training",
    "with_estimator": "training.estimators",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'cardiolet' has no attribute {name!r}")
    return getattr(import_module(f"cardiolet.{_HOMES[name]}"), name)
