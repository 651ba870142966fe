"""Which line of which template each generated line came from.

While the templates render, every line of text ends in a mark with its place. Macros paste and indent the
marks along with the code, and `separate` takes them out again.
"""

import re
import textwrap
from collections.abc import Iterator

from jinja2.ext import Extension
from jinja2.lexer import Token, TokenStream

_MARK = re.compile("\0(.*?)\0")
_STEP = "step.py.j2"  # whose nesting comes from `when`, and not from its margins
_CALL_ALONE = re.compile(r"(?m)^( *)\{\{ ((?:(?!\}\}).)+) \}\}\n")


def _mark(template: str | None, line: int) -> str:
    return f"\0{template}:{line}\0"


def _block(text: str, indentation: str, template: str, line: int) -> str:
    lines = textwrap.indent(textwrap.dedent(str(text)).strip("\n"), indentation).splitlines()
    return "".join(f"{each}{_mark(template, line) if each else ''}\n" for each in lines)


class MarkedLines(Extension):
    """It also indents all that a `{{ macro() }}` alone on its line gives, so templates read like code."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        def as_block(call: re.Match[str]) -> str:
            line = source.count("\n", 0, call.start()) + 1
            indentation = "" if name == _STEP else call[1]
            return f'{{{{ ({call[2]}) | block("{indentation}", {name!r}, {line}) }}}}{{% do 0 %}}\n'

        return _CALL_ALONE.sub(as_block, source)

    def filter_stream(self, stream: TokenStream) -> Iterator[Token]:
        after_expression = False
        for token in stream:
            if token.type == "data":
                *lines, rest = token.value.split("\n")
                marked = [
                    line + _mark(stream.name, token.lineno + number)
                    if line.strip() or (after_expression and not number)
                    else line
                    for number, line in enumerate(lines)
                ]
                token = Token(token.lineno, "data", "\n".join([*marked, rest]))
            after_expression = token.type == "variable_end"
            yield token


FILTERS = {"block": _block}


def separate(marked: str) -> tuple[str, tuple[str, ...]]:
    """The source, and each line's `template:line`. An idiom, such as a clamp, has its user's line."""
    places = (_MARK.findall(line) for line in marked.split("\n"))
    return _MARK.sub("", marked), tuple(next((at for at in line if ".py.j2:" in at), "") for line in places)
