"""From a trained model to fixed-point MicroPython."""

from cardiolet_codegen.errors import GeneratorError
from cardiolet_codegen.generator import generate
from cardiolet_codegen.program import Program

__all__ = ["GeneratorError", "Program", "generate"]
