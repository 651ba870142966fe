"""The portable flavour in CPython, whose integers never wrap: an overflow is an error or a difference."""

import ast
import re
import traceback
from array import array
from collections.abc import Callable, Iterator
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


def compiled(tree: ast.Module) -> CodeType:
    return compile(_Bounded().visit(tree), MODULE_NAME, "exec")


@lru_cache(maxsize=512)
def plain(part: str) -> CodeType:
    """Only functions have loops, and the opening's tables would make a large tree."""
    return compiled(ast.parse(part)) if part.startswith("def ") else compile(part, MODULE_NAME, "exec")


def parts_of(source: str) -> Iterator[tuple[int, str]]:
    """The opening and each function, with the count of lines above. Models have most of them in common."""
    lines_above = 0
    for part in re.split(r"(?m)^(?=def )", source):
        yield lines_above, part
        lines_above += part.count("\n")


def load(source: str, code_of: Callable[[str], CodeType] = plain) -> dict[str, Any]:
    """The globals of a fresh copy of the module."""
    module: dict[str, Any] = {"__name__": MODULE_NAME, "const": lambda value: value}
    for lines_above, part in parts_of(source):
        code = code_of(part)
        moved = (  # so that an error names the module's line
            each.replace(co_firstlineno=each.co_firstlineno + lines_above)
            if isinstance(each, CodeType)
            else each
            for each in code.co_consts
        )
        exec(code.replace(co_consts=tuple(moved)), module)
    return module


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
