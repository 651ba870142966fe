"""From a trained model to fixed-point MicroPython."""

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.render.generator import generate
from cardiolet_codegen.tree.program import Program

__all__ = ["GeneratorError", "Program", "generate"]
