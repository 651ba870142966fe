"""A generated signal path: its kernels, its memory and the records that it emits."""

from array import array
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cardiolet_codegen.tree.function import Function
from cardiolet_firmware.layout import SAMPLE_RATE_HZ

MODULE_NAME, COUNTS_MODULE_NAME = "cardiolet_model", "cardiolet_counts"
ITEM_BYTES = {"B": 1, "H": 2, "i": 4}  # by typecode
# What the alarms say. The rate closes each tick, and the firmware passes the others on.
RATE_STREAM, REPORTED_STREAMS = "alarms.rate", ("alarms.beats", "alarms.episodes", "alarms.advice")
ALARM_STREAMS = (RATE_STREAM, *REPORTED_STREAMS)


@dataclass(frozen=True)
class Slot:
    """A named element of an array, with a range of its own."""

    name: str
    low: int
    high: int
    note: str = ""

    @property
    def description(self) -> str:
        return f"{self.low} to {self.high}" + f": {self.note}" * bool(self.note)


@dataclass(frozen=True)
class Array:
    """State that starts as zeros and stays within `low` to `high`, or a read-only table of `values`."""

    name: str
    length: int
    low: int
    high: int
    typecode: str = "i"
    slots: tuple[Slot, ...] = ()  # where given, one for each element
    values: tuple[int, ...] | None = None
    note: str = ""
    row_length: int = 0  # of a table that has rows

    @property
    def description(self) -> str:
        whole_words = self.low == -(2**31)
        return (
            self.note if self.slots or whole_words else f"{self.note} From {self.low} to {self.high}.".strip()
        )

    @property
    def pointer(self) -> str:
        """Its type in viper."""
        return f"ptr{8 * ITEM_BYTES[self.typecode]}"

    @property
    def size_bytes(self) -> int:
        return self.length * ITEM_BYTES[self.typecode]

    @property
    def content(self) -> bytes:
        """What its memory starts as."""
        return bytes(self.size_bytes) if self.values is None else array(self.typecode, self.values).tobytes()


@dataclass(frozen=True)
class Stream:
    """One kind of record in `events`. Its number is its place in `Program.streams`."""

    name: str
    columns: tuple[str, ...]  # a part's name, and after a dot the column's where the part has several
    scales: tuple[float, ...]  # times the integers, these give the reference's units
    traced: bool  # sent only on request
    most: int = 1  # of its records in one frame

    @property
    def width(self) -> int:
        return len(self.columns)

    @cached_property
    def parts(self) -> dict[str, list[int]]:
        """The places of each part's columns."""
        parts: dict[str, list[int]] = {}
        for place, column in enumerate(self.columns):
            parts.setdefault(column.partition(".")[0], []).append(place)
        return parts


@dataclass(frozen=True)
class ExportedFilter:
    """An FIR filter as it was designed, and as the kernels have it: whole taps, then a shift."""

    name: str
    rate_hz: float  # of its input, where it is first used
    exact: tuple[float, ...]
    taps: tuple[int, ...]
    shift: int


@dataclass(frozen=True)
class Program:
    fingerprint: str  # 16 hex digits that change with the model and with the generated code
    kernels: tuple[Function, ...]
    step: Function
    arrays: tuple[Array, ...]
    constants: dict[str, int] = field(default_factory=dict, hash=False)  # other than slots
    streams: tuple[Stream, ...] = ()
    filters: tuple[ExportedFilter, ...] = ()
    summary: str = ""
    facts: dict[str, object] = field(default_factory=dict, hash=False)  # what the firmware needs of the model
    input_hz: int = SAMPLE_RATE_HZ

    @property
    def names(self) -> dict[str, Any]:
        """Those that a module gives the firmware."""
        return {"FINGERPRINT": self.fingerprint.encode(), **self.facts} if self.facts else {}

    @property
    def numbers(self) -> dict[str, int]:
        """Every constant, and every slot's index."""
        slots = {slot.name: number for array in self.arrays for number, slot in enumerate(array.slots)}
        return self.constants | slots

    @property
    def stages(self) -> dict[str, str]:
        """The stage of each kernel, in order of definition."""
        return {kernel.name: kernel.stage for kernel in self.kernels}

    @property
    def viper(self) -> str:
        from cardiolet_codegen.flavours.python import source  # which imports this module

        return source(self, True).text

    @property
    def portable(self) -> str:
        from cardiolet_codegen.flavours.python import source

        return source(self, False).text
