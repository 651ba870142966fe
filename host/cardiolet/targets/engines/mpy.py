"""Taking the machine code out of a .mpy file. The format is in MicroPython's docs/reference/mpyfiles.rst."""

import io
from collections.abc import Iterator
from dataclasses import dataclass

_MAGIC = b"M\x06"
_BYTECODE, _VIPER = 0, 2
_STR, _BYTES, _TUPLE = 5, 6, 10  # types of constant; those below _STR have no body


@dataclass(frozen=True)
class Mpy:
    constant_count: int
    viper: tuple[bytes, ...]  # each viper function's code, in order of definition

    @property
    def function_bytes(self) -> list[int]:
        """The executable RAM that each takes, in whole words."""
        return [len(code) + -len(code) % 4 for code in self.viper]

    @property
    def native_code_bytes(self) -> int:
        return sum(self.function_bytes)


def read(content: bytes) -> Mpy:
    """Read what `compile_mpy` made."""
    if not content.startswith(_MAGIC):
        raise ValueError("not a .mpy file of version 6")
    file = io.BytesIO(content[4:])
    name_count, constant_count = _number(file), _number(file)
    for _ in range(name_count):
        length, built_in = divmod(_number(file), 2)
        if not built_in:
            file.read(length + 1)
    for _ in range(constant_count):
        _skip_constant(file)
    return Mpy(constant_count, tuple(_viper_code(file)))


def _number(file: io.BytesIO) -> int:
    value = 0
    while (byte := file.read(1)[0]) & 0x80:
        value = value << 7 | byte & 0x7F
    return value << 7 | byte


def _skip_constant(file: io.BytesIO) -> None:
    kind = file.read(1)[0]
    if kind == _TUPLE:
        for _ in range(_number(file)):
            _skip_constant(file)
    elif kind >= _STR:
        file.read(_number(file) + (kind in (_STR, _BYTES)))


def _viper_code(file: io.BytesIO) -> Iterator[bytes]:
    header = _number(file)
    kind, has_children, code = header & 3, header & 4, file.read(header >> 3)
    if kind == _VIPER:
        _number(file)  # its scope's flags
        yield code
    elif kind != _BYTECODE:
        raise ValueError("only bytecode and viper are understood")
    for _ in range(_number(file) if has_children else 0):
        yield from _viper_code(file)
