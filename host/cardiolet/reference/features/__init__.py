"""Features, by what they describe. Every module here is imported, and so registers its own."""

from importlib import import_module
from pkgutil import iter_modules

from cardiolet.reference.features.registry import FEATURES, measure
from cardiolet_codegen.design import former_names

for _module in iter_modules(__path__):
    former_names.add_to(vars(import_module(f"{__name__}.{_module.name}")))

__all__ = ["FEATURES", "measure"]
