"""The portable flavour in CPython, whose integers never wrap: an overflow is an error or a difference."""

import ast
import traceback
from array import array
from functools import lru_cache
from types import CodeType
from typing import Any

import numpy as np

from cardiolet.errors import CardioletError
from cardiolet.targets.engines.feed import BLOCK_HEADER, ENDLESS, MOST_STEPS, Feed
from cardiolet_codegen.tree.program import MODULE_NAME, Program
from cardiolet_codegen.tree.syntax import StatementTransformer
from cardiolet_firmware.layout import IO_COUNT, IO_CURSOR, IO_EVENT_WORDS, IO_TRACE

_MOST_TURNS = 100_000  # of a `while`, which would keep a board busy for seconds


class _Bounded(StatementTransformer):
    """Nothing can stop CPython from outside, so each `while` counts its turns."""

    def visit_While(self, node: ast.While) -> ast.stmt:
        self.generic_visit(node)
        test = ast.unparse(node.test)
        text = f"for _ in range({_MOST_TURNS}):\n if not ({test}): break\nelse: raise TimeoutError"
        (loop,) = ast.parse(text).body
        for each in ast.walk(loop):
            ast.copy_location(each, node)
        loop.body += node.body  # type: ignore[attr-defined]
        return loop


def load(source: str | ast.Module) -> dict[str, Any]:
    """The globals of a fresh copy of the module."""
    module: dict[str, Any] = {"__name__": MODULE_NAME, "const": lambda value: value}
    exec(_compiled(source), module)
    return module


@lru_cache(maxsize=16)
def _compiled(source: str | ast.Module) -> CodeType:
    tree: ast.Module = _Bounded().visit(ast.parse(source) if isinstance(source, str) else source)
    return compile(tree, MODULE_NAME, "exec")


def run(program: Program, feed: Feed) -> np.ndarray:
    return drive(load(program.portable), feed)


def drive(module: dict[str, Any], feed: Feed) -> np.ndarray:
    block, io, events, step = module["block"], module["io"], module["events"], module["step"]
    for slot, value in feed.io.items():
        io[slot] = value
    words = array("i")
    try:
        for rows in feed.chunks():
            for row in rows:
                block[: feed.block_samples] = array("H", row[BLOCK_HEADER:].tolist())
                io[IO_COUNT], io[IO_TRACE], io[IO_CURSOR] = int(row[0]), int(row[1]), 0
                for _ in range(MOST_STEPS):
                    if not step():
                        break
                    words.extend(events[: io[IO_EVENT_WORDS]])
                else:
                    raise TimeoutError
    except TimeoutError as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        raise CardioletError(f"portable flavour: {ENDLESS}, in {place.name}, line {place.lineno}") from error
    except (ArithmeticError, IndexError) as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        cause = "stored a value that its array cannot hold" if isinstance(error, OverflowError) else error
        raise CardioletError(f"portable flavour: {place.name}, line {place.lineno}: {cause}") from error
    return np.array(words, np.int32)
