"""A generated signal path: its source, its memory and the records that it emits."""

from dataclasses import dataclass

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

    @property
    def pointer(self) -> str:
        """Its type in viper."""
        return f"ptr{8 * ITEM_BYTES[self.typecode]}"

    @property
    def size_bytes(self) -> int:
        return self.length * ITEM_BYTES[self.typecode]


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

    @property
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
    viper: str
    portable: str
    arrays: tuple[Array, ...]
    streams: tuple[Stream, ...]
    stages: dict[str, str]  # the stage of each kernel, in order of definition
    viper_origins: tuple[str, ...] = ()  # the `template:line` of each line of the source
    portable_origins: tuple[str, ...] = ()
    filters: tuple[ExportedFilter, ...] = ()
    input_hz: int = SAMPLE_RATE_HZ
