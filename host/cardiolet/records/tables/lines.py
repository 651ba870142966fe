"""Getting rows of text out of a file, in any encoding, a block at a time."""

import gzip
import io
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TextIO

from cardiolet.errors import CardioletError
from cardiolet.records.signals.leads import is_ecg
from cardiolet.records.signals.unpacking import PIECE_BYTES, unpacked_bytes

BLOCK_CHARACTERS = 1 << 19
FORMATS = "WFDB, EDF, BDF, WAV, MATLAB, NumPy, HL7 aECG, JSON, .xlsx and tables in text"
_LABEL = re.compile(r"([A-Za-z]\w*): ?(?=[-\d])")
_LONG_LINE = re.compile(r"^(?:[ \t,;]*[-+!\d.eE]+(?![^ \t,;\n])){100}", re.M)
_FOREIGN = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an old or locked workbook; save it as .xlsx or CSV",
    b"%PDF": "a PDF; export the samples as CSV",
    b"ISHNE1.0": "an ISHNE Holter recording; export it as EDF or CSV",
    b"\x89HDF": "HDF5; export the samples as CSV",
    b"\x89PNG": "a picture; export the samples as CSV",
    b"\xff\xd8\xff": "a picture; export the samples as CSV",
    **dict.fromkeys(
        (b"BZh", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"), "compressed, and not by gzip; unpack it"
    ),
}
_BINARY = f"binary, in no known format; those are {FORMATS}"
_CONTROL_BYTES = bytes((*range(1, 9), *range(14, 27), *range(28, 32)))
# Its first section, which lists itself first. Early versions leave the name out.
_SCP = re.compile(rb".{16}SCPECG|.{8}\0\0(.{4}).{8}\0\0\1\x07\0\0\0", re.S)
_DICOM = re.compile(rb".{128}DICM|\x02\0\0\0UL|\x08\0[\0\x05\x08\x12\x16]\0([A-Z]{2}.|.\0\0)\0", re.S)


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == b"\x1f\x8b"


@contextmanager
def _opened(path: Path) -> Iterator[gzip.GzipFile | io.BufferedReader]:
    try:
        with gzip.open(path) if _is_gzip(path) else path.open("rb") as file:
            yield file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise CardioletError(f"the gzip file is damaged or cut short ({error})") from error


def text_bytes(path: Path) -> int:
    """Once unpacked. What gzip itself notes of that is only the last 32 bits, of its last part."""
    if not _is_gzip(path):
        return path.stat().st_size
    with _opened(path) as file:
        return unpacked_bytes(path, map(len, iter(lambda: file.read(PIECE_BYTES), b"")))


@contextmanager
def open_as_text(path: Path) -> Iterator[TextIO]:
    with _opened(path) as file:
        encoding = _encoding(file.read(1 << 16), _is_gzip(path))
        file.seek(0)
        # Digits are the same in every code page, and the one other byte that matters is the micro sign.
        yield io.TextIOWrapper(file, encoding, "surrogateescape" if encoding == "utf-8-sig" else "replace")


def _encoding(start: bytes, packed: bool) -> str:
    for signature, description in _FOREIGN.items():
        if start.startswith(signature):
            raise CardioletError(f"the file is {description}")
    for pattern, name in ((_SCP, "SCP-ECG"), (_DICOM, "DICOM")):
        if pattern.match(start):
            raise CardioletError(f"the file is {name}; export the samples as EDF or CSV")
    if start[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return "utf-32" if start[2:4] == b"\0\0" else "utf-16"
    wide = next(
        (
            name
            for name, high in (("utf-16-le", start[1:64:2]), ("utf-16-be", start[:64:2]))
            if high and not any(high)
        ),
        None,
    )
    # A serial log may start with a little noise, and a logger may pad its file with zeros.
    body = start.replace(b"\0", b"")
    if len(body) - len(body.translate(None, _CONTROL_BYTES)) > max(len(body) / 25, 16):
        raise CardioletError(f"the file is {'compressed, and no text; unpack it' if packed else _BINARY}")
    return wide or "utf-8-sig"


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
