"""Getting rows of text out of a file, in any encoding, a block at a time."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TextIO

from cardiolet.errors import CardioletError
from cardiolet.records.leads import is_ecg

BLOCK_CHARACTERS = 1 << 19
_LABEL = re.compile(r"([A-Za-z]\w*): ?(?=[-\d])")
_LONG_LINE = re.compile(r"^(?:[ \t,;]*[-+!\d.eE]+(?![^ \t,;\n])){100}", re.M)
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\x1f\x8b": "compressed; unpack it",
    b"%PDF": "a PDF; export the samples as CSV",
    b"MATLAB": "a MATLAB file with no WFDB header beside it",
    b"\x93NUMPY": "a NumPy array; write it with numpy.savetxt",
}


def open_as_text(path: Path) -> TextIO:
    with path.open("rb") as file:
        start = file.read(64)
    for signature, description in _FOREIGN.items():
        if start.startswith(signature):
            raise CardioletError(f"the file is {description}")
    if start[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return path.open(encoding="utf-32" if start[2:4] == b"\0\0" else "utf-16", errors="replace")
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes and not any(high_bytes):
            return path.open(encoding=encoding, errors="replace")
    # Digits are the same in every code page, and the one other byte that matters is the micro sign.
    return path.open(encoding="utf-8-sig", errors="surrogateescape")


def _whole_lines(text: str, file: TextIO) -> Iterator[str]:
    while text:
        yield text + file.readline(BLOCK_CHARACTERS)
        text = file.read(BLOCK_CHARACTERS)


def _unfolded(text: str, file: TextIO, spaced: bool) -> Iterator[str]:
    """Samples that are all on one line, one to a line. Among spaces, a comma can be a decimal one."""
    separator, breaks = (r",?[ \t;]+", " \t;\n") if spaced else (",", ",\n")
    ended = False
    while text:
        more = file.read(BLOCK_CHARACTERS)
        cut = (max(map(text.rfind, breaks)) + 1 if more else 0) or len(text)
        if re.search(r"\d" if ended else r"\n[^\n]*\d", text[:cut]):
            raise CardioletError("the samples run along several lines; put each signal in a column")
        ended = ended or "\n" in text[:cut]
        yield re.sub(separator, "\n", text[:cut])
        text = text[cut:] + more


def _plotter_labels(text: str) -> tuple[str, ...]:
    """The names in lines such as "ecg:512,hr:70", which Arduino's plotter takes."""
    lines = text.split("\n")[:1000]
    found = Counter(tuple(_LABEL.findall(line)) for line in lines if _LABEL.match(line))
    common = [labels for labels, count in found.most_common() if count > max(5, len(lines) / 5)]
    return max(common, key=lambda labels: any(map(is_ecg, labels)), default=())


def line_blocks(file: TextIO) -> Iterator[str]:
    """Blocks of whole lines, with a serial plotter's output rewritten as a table."""
    text = file.read(BLOCK_CHARACTERS)
    if long_line := _LONG_LINE.search(text):
        above = text[: long_line.start()]
        blocks = _unfolded(text[len(above) :], file, spaced=bool(re.search(r"[\d!][ \t;]", long_line[0])))
    elif labels := _plotter_labels(text):
        above = "\t".join(labels) + "\n"
        row = re.compile(
            "^" + r"[,; \t]+".join(rf"{label}: ?([-\d.]+)" for label in labels) + r"[,; \t]*$", re.M
        )
        blocks = (
            row.sub(lambda found: "\t".join(found.groups()), block) for block in _whole_lines(text, file)
        )
    else:
        above, blocks = "", _whole_lines(text, file)
    return chain([above + next(blocks, "")], blocks)
